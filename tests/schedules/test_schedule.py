import re

import numpy as np
import polars as pl
import pytest

from stagestack import GoalError, InputError, find_schedule, load_machine, save_machine, solve_map
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.schedules.words import schedule_verdict
from support.schedules import BLEED, GANG, IGV, MARGIN, exhaustive, fresh, small

BLEEDS = np.linspace(0, 0.3, 61)
ROWS = [IGV | {"limits": [-5, 30]}, {"name": "s1", "before_stage": 2, "angle": 0, "limits": [-5, 30]}]


def misrigged(machine, **errors):
    data = machine_to_data(machine)
    for vane in data["vane"]:
        error, angle = errors.get(vane["name"], 0), vane["angle"]
        vane["angle"] = (
            angle | {"value": [v + error for v in angle["value"]]} if isinstance(angle, dict) else angle + error
        )
    return machine_from_data(data)


@pytest.fixture(scope="module")
def robust():
    machine = small(bleed=[BLEED], vane=ROWS)
    goal = {"min_surge_margin": {92: 38, 100: 25}, "speeds": [88, 92], "keep": ["handling"], "vane_error": 2}
    return machine, find_schedule(machine, robust=True, hold_design=True, **goal)


def test_a_robust_schedule_holds_with_its_vanes_off_singly_and_together(robust, tmp_path):
    result = robust[1]
    save_machine(result.machine, tmp_path / "new.toml")
    machine, goal = load_machine(tmp_path / "new.toml"), np.interp(np.arange(88, 100.1, 0.5), [92, 100], [38, 25])
    errors = [{"igv": -2}, {"s1": -2}, {"igv": 2, "s1": 2}, {"igv": -2, "s1": -2}]
    margins = np.array([fresh(misrigged(machine, **error), 88, 100, 0.5)[MARGIN] for error in errors])
    assert 0 <= (margins - goal).min() < 0.3
    together = result["failures"].filter(name="all vanes", failure="2 deg too open")["least_surge_margin"].item()
    assert together == pytest.approx(margins[3, ::2].min(), abs=1e-3)
    for name in ("igv", "s1"):
        values = result["schedule"][f"{name}_angle"].to_numpy()
        assert values.min() >= -5 and values.max() <= 30 and (np.diff(values) <= 0).all()


def test_a_held_design_point_stays_though_it_is_not_among_the_speeds(robust):
    machine, result = robust
    before, after = (fresh(each, 100).select("flow", "pressure_ratio").row(0) for each in (machine, result.machine))
    assert after == pytest.approx(before, rel=1e-6)
    assert "flow and pressure ratio are as before" in " ".join(schedule_verdict(result))


def test_a_design_point_that_moves_is_told_with_its_size():
    machine = small(bleed=[BLEED])
    result = find_schedule(machine, min_surge_margin=33, speeds=[80])
    before, after = (fresh(each, 100)["flow"].item() for each in (machine, result.machine))
    told = f"The design point moved: at 100 % speed, flow changes by {100 * (after / before - 1):+.1f} %"
    assert told in " ".join(schedule_verdict(result))
    assert result["comparison"]["flow_after"].item() == pytest.approx(fresh(result.machine, 80, 80)["flow"].item())


def test_a_design_point_is_held_by_other_settings_if_its_own_are_not_allowed():
    machine = small(vane=[IGV | {"limits": [0.3, 10]}, ROWS[1]])
    result = find_schedule(machine, min_surge_margin=20, speeds=[100], hold_design=True)
    before, after = (fresh(each, 100).select("flow", "pressure_ratio").row(0) for each in (machine, result.machine))
    assert result.machine.controls["igv"].angle >= 0.3
    assert after == pytest.approx(before, rel=0.002)


def test_a_least_flow_binds_only_at_its_own_speeds():
    machine = small(vane=[IGV])
    free, held = (
        fresh(find_schedule(machine, min_surge_margin=10, speeds=[60, 70], min_flow=flow).machine, 60, 70, 10)["flow"]
        for flow in (None, {70: 26.5})
    )
    assert free[1] < 26 and 26.5 <= held[1] < 26.6
    assert held[0] < 23


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hold_design": True}, "binds at 100 % speed is holding the design point"),
        ({"min_flow": "99 %"}, "binds at 100 % speed is the least flow"),
        (
            {"robust": True, "vane_error": 20},
            "with igv 20 deg too open(?s:.*)binds at 100 % speed is the error of the vanes",
        ),
    ],
)
def test_the_part_of_an_impossible_goal_that_binds_is_named(options, message):
    with pytest.raises(GoalError, match=message):
        find_schedule(small(vane=[IGV | {"limits": [0, 20]}]), min_surge_margin=34, speeds=[100], **options)


def test_a_rate_that_binds_is_named():
    with pytest.raises(GoalError, match="binds is max_rate, at which 'igv'"):
        find_schedule(small(vane=[IGV]), min_surge_margin={98: 38, 100: 0}, speeds=[98], hold_design=True, max_rate=2)


def test_one_bleed_comes_within_half_a_point_of_brute_force():
    machine, speeds = small(bleed=[BLEED]), [50, 60, 70]
    margin, efficiency = exhaustive(machine, speeds, BLEEDS)
    assert margin[0].min() < 28  # so the bleed is needed
    found = fresh(find_schedule(machine, min_surge_margin=30, speeds=speeds).machine, 50, 70, 10)
    # Brute force is free at each speed; the schedule must also be monotonic, and hold between speeds.
    assert np.where(margin >= 30, efficiency, 0).max(axis=0).mean() - found["efficiency_with_bleed"].mean() < 0.005


def test_an_impossible_goal_names_speeds_stage_and_the_best_margin():
    machine = small(bleed=[BLEED])
    with pytest.raises(GoalError, match="falls short at 80 to 85 % speed") as caught:
        find_schedule(machine, min_surge_margin=200, speeds=[80, 85])
    told = re.findall(r"at 8[05] % speed, ([\d.]+) % against 200 %, limited by stage \d", str(caught.value))
    best, _ = exhaustive(machine, [80, 85], BLEEDS)
    assert [float(margin) for margin in told] == pytest.approx(best.max(axis=0), abs=0.3)
    assert "'handling' at its greatest fraction, 0.3" in str(caught.value)


def test_a_varying_margin_no_stall_and_a_slow_actuator_are_all_held_with_ganged_vanes():
    machine = small(bleed=[BLEED], vane=GANG, surge_criterion="first-stall")
    result = find_schedule(machine, min_surge_margin={60: 10, 70: 20}, no_stall_above=60, speeds=[60, 70], max_rate=1)
    line, schedule = fresh(result.machine, 60, 70), result["schedule"]
    assert (line[MARGIN] >= np.linspace(10, 20, 11)).all()
    assert set(line["status"]) == {"ok"}
    assert schedule["igv_angle"].diff().abs().max() <= 0.1 * 45 + 1e-9
    assert schedule["s1_angle"].to_numpy() == pytest.approx(0.6 * schedule["igv_angle"])
    assert result.machine.controls["s1"].follows == "igv"


def test_a_valve_holds_a_constant_flow_margin_and_a_choke_margin():
    machine = small(bleed=[{"name": "valve", "after_stage": 1, "area": 0.0}])
    result = find_schedule(
        machine, min_surge_margin=35, margin_definition="constant-flow", min_choke_margin=1, speeds=[88, 89]
    )
    line = fresh(result.machine, 88, 89, 0.5)
    assert result["comparison"]["surge_margin_before"].min() < 35 <= line["surge_margin_constant_flow"].min() < 36
    assert line["choke_margin"].min() >= 1


def test_a_bleed_that_is_needed_only_at_high_speed_may_rise():
    values = find_schedule(small(bleed=[BLEED]), min_surge_margin={90: 0, 100: 36}, speeds=[90, 100])["schedule"]
    assert values["handling_fraction"][0] == 0 and values["handling_fraction"][1] > 0.05


def test_a_later_spools_control_is_scheduled_on_its_own_speed():
    relation = {"speed": [50, 100], "value": [70, 100]}
    rear = {"name": "hp", "first_stage": 2, "rpm": small().design.rpm, "speed": relation}
    machine = small(spool=[{"name": "lp", "first_stage": 1}, rear], bleed=[BLEED | {"after_stage": 2}])
    result = find_schedule(machine, min_surge_margin={85: 36, 87: 33.6}, speeds=[85, 87])
    assert (fresh(result.machine, 85, 87, 0.4)[MARGIN] >= np.tile(np.linspace(36, 33.6, 6), 2)).all()
    assert result.machine.controls["handling"].fraction.speed == pytest.approx((91, 92.2))


def test_a_failure_leaves_the_margin_of_the_machine_with_its_controls_held_there():
    result = find_schedule(small(bleed=[BLEED], vane=GANG), min_surge_margin=30, speeds=[70, 73], keep=["igv"])
    assert result.machine.controls["igv"].angle == 0
    for name, failure, hold in (
        ("handling", "stuck shut", {"handling": 0}),
        ("igv", "3 deg too closed", {"igv": 3}),
        ("s1", "3 deg too open, its own row only", {"s1": -3}),
        ("all vanes", "3 deg too open", {"igv": -3, "s1": -3}),
    ):
        expected = fresh(load_machine(result.machine, hold=hold), 70, 73)[MARGIN].min()
        found = result["failures"].filter(pl.col("name") == name, failure=failure)["least_surge_margin"].item()
        assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_surge_margin": float("nan")}, "finite"),
        ({"min_surge_margin": -5}, "between 0 and 1000"),
        ({"min_surge_margin": {}}, "from 1 to"),
        ({"min_surge_margin": {0.5: 10}}, "percent of design"),
        ({"margin_definition": "constant-flw"}, "did you mean 'constant-flow'"),
        ({"keep": ["handlin"]}, "did you mean 'handling'"),
        ({"keep": ["handling"]}, "nothing to schedule"),
        ({"no_stall_above": 120}, "above the last speed"),
        ({"max_rate": -1}, "max_rate"),
        ({"min_flow": {40: 10}}, "below the first speed"),
        ({"min_flow": "3 m"}, "not a unit of mass flow"),
        ({"speeds": []}, "at least one speed"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        find_schedule(small(bleed=[BLEED]), **{"min_surge_margin": 10, **options})


def test_a_stage_that_is_stalled_and_choked_together_is_told():
    data = machine_to_data(small(bleed=[BLEED | {"after_stage": 2, "limits": [0.8, 0.8]}]))
    for stage in data["stage"]:
        stage["stall_phi"] = 1.05
    result = find_schedule(machine_from_data(data), min_surge_margin=5, speeds=[150])
    stages = solve_map(result.machine, speeds=[150], points=2)["working_stages"]
    both = stages.filter(pl.col("stall_room") < 0, state="choked")["stage"].min()
    assert f"At 150 % speed the result rests on stage {both} being stalled and choked" in " ".join(
        schedule_verdict(result)
    )
