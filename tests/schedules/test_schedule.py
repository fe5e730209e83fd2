import re

import numpy as np
import polars as pl
import pytest

from stagestack import GoalError, InputError, load_machine, solve_map
from stagestack.files.machine_edit import save_machine
from stagestack.schedules.schedule import find_schedule
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from support.machines import matched

BLEED = {"name": "handling", "after_stage": 2, "fraction": 0.0, "limits": [0.0, 0.3]}
GANG = [
    {"name": "igv", "before_stage": 1, "angle": 0},
    {"name": "s1", "before_stage": 2, "follows": "igv", "ratio": 0.6},
]
MARGIN = "surge_margin_constant_speed"


def small(stages=4, model="design-point", **extra):
    return matched(stages, model, blade_speed=330.0, **extra)


def fresh(machine, first=50, last=100, step=1.0):
    return solve_map(machine, speeds=np.arange(first, last + step / 2, step), points=2)


def brute_force(machine, speeds):
    """Margin and efficiency for 121 bleeds (rows) at each speed (columns)."""
    compressor, bleeds = size(machine), np.linspace(0, 0.3, 121)
    conditions = compressor.conditions(np.tile(speeds, 121), {"handling": np.repeat(bleeds, len(speeds))})
    points = operate(compressor, size_working_line(compressor), conditions)
    return points.constant_speed_margin.reshape(121, -1), points.state.efficiency_with_bleed.reshape(121, -1)


def test_the_e3_holds_15_percent_at_every_speed_once_its_file_is_read_back(tmp_path):
    result = find_schedule(load_machine("ge-e3-hpc-design-point"), min_surge_margin=15, speeds=range(50, 101, 10))
    save_machine(result.machine, tmp_path / "e3.toml", source="ge-e3-hpc-design-point")
    machine = load_machine(tmp_path / "e3.toml")
    margins = fresh(machine, step=0.5)["working_line"][MARGIN]
    assert margins.null_count() == 0 and margins.min() >= 15
    assert result["comparison"]["surge_margin_before"].min() < 0
    for name, control in machine.controls.items():
        values, (low, high) = result["schedule"][f"{name}_{control.key}"].to_numpy(), control.limits
        assert low <= values.min() and values.max() <= high
        assert (np.diff(values) <= 0).all()


def test_the_bundled_schedule_holds_15_percent():
    margins = fresh(load_machine("ge-e3-hpc-scheduled"))["working_line"][MARGIN]
    assert margins.null_count() == 0 and margins.min() >= 15


def test_one_bleed_comes_within_half_a_point_of_brute_force():
    machine, speeds = small(6, "design-point", bleed=[BLEED]), np.arange(50.0, 101.0, 5.0)
    margin, efficiency = brute_force(machine, speeds)
    assert margin[0].min() < 28  # so the bleed is needed
    result = find_schedule(machine, min_surge_margin=30)
    found = solve_map(result.machine, speeds=speeds, points=2)["working_line"]["efficiency_with_bleed"].to_numpy()
    # Brute force is free at each speed; the schedule must also be monotonic, and hold between speeds.
    assert np.where(margin >= 30, efficiency, 0).max(axis=0).mean() - found.mean() < 0.005


def test_an_impossible_goal_names_speeds_stage_and_the_best_margin():
    machine = small(bleed=[BLEED])
    with pytest.raises(GoalError, match="falls short at 80 to 90 % speed") as caught:
        find_schedule(machine, min_surge_margin=200, speeds=[80, 90])
    told = re.findall(r"at [89]0 % speed, ([\d.]+) % against 200 %, limited by stage \d", str(caught.value))
    assert [float(best) for best in told] == pytest.approx(brute_force(machine, [80, 90])[0].max(axis=0), abs=0.3)


def test_a_varying_margin_no_stall_and_a_slow_actuator_are_all_held_with_ganged_vanes():
    machine = small(bleed=[BLEED], vane=GANG, surge_criterion="first-stall")
    result = find_schedule(
        machine, min_surge_margin={60: 10, 100: 20}, no_stall_above=60, speeds=[60, 80, 100], max_rate=1
    )
    line, schedule = fresh(result.machine, 60)["working_line"], result["schedule"]
    assert (line[MARGIN] >= np.linspace(10, 20, 41)).all()
    assert set(line["status"]) == {"ok"}
    assert schedule["igv_angle"].diff().abs().max() <= 0.2 * 45 + 1e-9
    assert schedule["s1_angle"].to_numpy() == pytest.approx(0.6 * schedule["igv_angle"])
    assert result.machine.controls["s1"].follows == "igv"


def test_a_valve_holds_a_constant_flow_margin_and_a_choke_margin():
    machine = small(bleed=[{"name": "valve", "after_stage": 2, "area": 0.0}])
    result = find_schedule(
        machine, min_surge_margin=33, margin_definition="constant-flow", min_choke_margin=1, speeds=[70, 80]
    )
    line = fresh(result.machine, 70, 80)["working_line"]
    assert result["comparison"]["surge_margin_before"].min() < 33 <= line["surge_margin_constant_flow"].min() < 34
    assert line["choke_margin"].min() >= 1


def test_a_bleed_that_is_needed_only_at_high_speed_may_rise():
    machine = small(2, bleed=[BLEED])
    values = find_schedule(machine, min_surge_margin={50: 0, 100: 60}, speeds=[50, 75, 100])["schedule"]
    assert values["handling_fraction"][0] == 0 and values["handling_fraction"][2] > 0.05


def test_a_later_spools_control_is_scheduled_on_its_own_speed():
    rpm = small().design.rpm
    relation = {"speed": [50, 100], "value": [70, 100]}
    spools = [{"name": "lp", "first_stage": 1}, {"name": "hp", "first_stage": 3, "rpm": rpm, "speed": relation}]
    machine = small(spool=spools, bleed=[BLEED, BLEED | {"name": "rear", "after_stage": 3}])
    result = find_schedule(machine, min_surge_margin={80: 45, 90: 40}, speeds=[80, 90])
    line = fresh(result.machine, 80, 90)["working_line"]
    assert (line[MARGIN] >= np.tile(np.linspace(45, 40, 11), 2)).all()
    assert result.machine.controls["rear"].fraction.speed == pytest.approx((88, 94))


def test_a_failed_bleed_leaves_the_margin_of_the_machine_with_it_held_there():
    result = find_schedule(small(bleed=[BLEED], vane=GANG), min_surge_margin=35, speeds=[70, 80], keep=["igv"])
    assert result.machine.controls["igv"].angle == 0
    for failure, hold in (("stuck shut", {"handling": 0}), ("3 deg too closed", {"igv": 3})):
        expected = fresh(load_machine(result.machine, hold=hold), 70, 80)["working_line"][MARGIN].min()
        found = result["failures"].filter(pl.col("failure") == failure)["least_surge_margin"].item()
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
        ({"speeds": []}, "at least one speed"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        find_schedule(small(2, bleed=[BLEED]), **{"min_surge_margin": 10, **options})
