"""Designs, written to a file, read back and analysed."""

import math
import os
from functools import cache
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from stagestack.design import design_compressor
from stagestack.design.design_file import write_design
from stagestack.errors import GoalError, InputError
from stagestack.files.machine_file import load_machine
from stagestack.maps.points import solve_points
from stagestack.maps.tabulate import overall_columns
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line

SEEDS = range(int(os.environ.get("STAGESTACK_SEEDS", 3)))
DUTY = {"flow": 20, "pressure_ratio": 2.5, "rpm": 14000}


@cache
def _designed(options):
    return design_compressor(**DUTY | dict(options))


def designed(**options):
    return _designed(frozenset(options.items()))


def random_duty(seed):
    """The two ends of the range, and then anywhere between, at speeds that give usual tip speeds."""
    rng = np.random.default_rng(seed)
    scale, rise = (seed, seed) if seed < 2 else rng.uniform(size=2)
    flow = 4 * 105**scale
    return {"flow": flow, "pressure_ratio": 3 * (17 / 3) ** rise, "rpm": rng.uniform(50e3, 80e3) / math.sqrt(flow)}


def read_back(result, folder):
    """The working point at 100 % speed of the machine in the written file."""
    write_design(result, folder / "design.toml")
    compressor = size(load_machine(folder / "design.toml"))
    point = operate(compressor, size_working_line(compressor), compressor.conditions(100.0))
    found = {name: values.item() for name, values in overall_columns(point.state).items()}
    return found | {"status": point.status().item(), "surge_margin_constant_speed": point.constant_speed_margin.item()}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_design_meets_its_duty(seed, tmp_path):
    duty = random_duty(seed)
    result = design_compressor(**duty)
    point = read_back(result, tmp_path)
    assert point["status"] == "ok"
    assert point["flow"] == pytest.approx(duty["flow"], rel=0.005)
    assert point["pressure_ratio"] == pytest.approx(duty["pressure_ratio"], rel=0.01)
    assert 15 <= point["surge_margin_constant_speed"] < 45
    assert 0.25 < result["stages"]["psi"].mean() < 0.45
    assert 0.85 < point["polytropic_efficiency"] < 0.94
    assert 1.08 < duty["pressure_ratio"] ** (1 / len(result.machine.stage)) < 1.4
    assert result["broken_limits"].is_empty()


@pytest.mark.parametrize(
    "options",
    [
        {"reaction": 0.5, "axial_velocity": 150, "work_done_factor": 0.88, "annulus": "constant-tip"},
        {"vortex": "constant-reaction", "annulus": "constant-hub", "hub_tip_ratio": 0.6},
    ],
)
def test_the_blade_model_gives_the_triangles_that_were_drawn(options):
    result = designed(**options)
    solved = solve_points(result.machine, speed=100, pressure_ratio=2.5)
    drawn = result["sections"].filter(section="mean")
    assert solved["points"]["flow"].item() == pytest.approx(20, rel=0.005)
    for name in ("inlet_angle", "exit_angle"):
        found = solved["rows"].filter(pl.col("row").is_in(["rotor", "stator"]))[name]
        assert found.to_numpy() == pytest.approx(drawn[name].to_numpy(), abs=0.2)
    for name in ("pressure_ratio", "efficiency", "psi"):
        assert solved["stages"][name].to_numpy() == pytest.approx(result["stages"][name].to_numpy(), rel=0.005)


def test_an_actual_duty_is_stored_corrected_and_met_at_its_own_inlet(tmp_path):
    """16 sqrt(365 / 288.15) 101325 / 230000 = 7.933 kg/s, and 15500 sqrt(288.15 / 365) = 13772 rpm."""
    result = designed(
        flow=16, pressure_ratio=5, rpm=15500, inlet_temperature=365, inlet_pressure=230000, bleed_after=(4,)
    )
    assert (result.machine.design.flow, result.machine.design.rpm) == pytest.approx((7.933, 13772), rel=1e-4)
    point = read_back(result, tmp_path)
    assert (point["flow"], point["pressure_ratio"]) == pytest.approx((7.933, 5), rel=2e-3)
    machine = load_machine(tmp_path / "design.toml")
    assert (machine.inlet.temperature, machine.bleed[0].after_stage) == (365, 4)
    assert machine.provenance.blades == "generated"


def test_given_figures_are_kept():
    result = designed(reaction=0.5, axial_velocity=150, work_done_factor=0.88, annulus="constant-tip")
    mean = result["sections"].filter(section="mean", row="rotor")
    assert mean["reaction"].to_numpy() == pytest.approx(0.5)
    assert mean["inlet_axial_velocity"].to_numpy() == pytest.approx(150)
    assert np.ptp(result["stages"]["tip_radius"].to_numpy()) < 1e-9
    assert result.machine.igv is not None

    result = designed(vortex="constant-reaction", annulus="constant-hub", hub_tip_ratio=0.6)
    assert result["stages"]["hub_radius"].to_numpy() == pytest.approx(0.6 * result["stages"]["tip_radius"][0])
    first = result["sections"].filter(stage=1, row="rotor")
    assert np.ptp(first["reaction"].to_numpy()) < 0.03


def test_a_free_vortex_design_has_one_angular_momentum_and_usual_blades():
    result = designed()
    sections = result["sections"]
    stator = sections.filter(stage=2, row="stator")
    momentum = stator["radius"] * stator["inlet_axial_velocity"] * stator["inlet_angle"].radians().tan()
    assert momentum.to_numpy() == pytest.approx(momentum[1], rel=0.01)
    assert result.machine.igv is None
    assert sections["incidence"].is_between(-8, 10).all()
    assert sections.filter(section="mean")["deviation"].is_between(0, 15).all()
    counts = sections.filter(section="mean")["blades"].to_list()
    assert all(math.gcd(one, other) == 1 for one, other in pairwise(counts))


def test_tighter_limits_take_more_stages_and_are_kept():
    result = designed(min_de_haller=0.8, max_diffusion_factor=0.35, max_tip_mach=1.05)
    sections = result["sections"]
    assert len(result.machine.stage) > len(designed().machine.stage)
    assert sections["de_haller"].min() >= 0.8
    assert sections["diffusion_factor"].max() <= 0.35
    assert sections["inlet_mach"].max() <= 1.05


def test_fewer_stages_raise_the_blade_speed_or_else_break_a_limit():
    usual, fewer = designed(), len(designed().machine.stage) - 1
    assert designed(stages=fewer)["summary"]["tip_speed"].item() > usual["summary"]["tip_speed"].item()
    held = designed(stages=fewer, hub_tip_ratio=usual["summary"]["hub_tip_ratio"].item())
    broken = held["broken_limits"].filter(quantity="de Haller number")
    assert broken["value"].min() == held["sections"]["de_haller"].min() < 0.72


def test_idle_controls_are_ready_for_a_schedule(tmp_path):
    result = designed(bleeds=2, variable_rows=3)
    write_design(result, tmp_path / "design.toml")
    machine = load_machine(tmp_path / "design.toml", hold={"igv": 20, "handling-1": 0.1})
    assert [vane.before_stage for vane in machine.vane] == [1, 2, 3]
    closed, idle = (solve_points(m, speed=80, exit_flow=9)["points"] for m in (machine, result.machine))
    assert closed["pressure_ratio"].item() < 0.95 * idle["pressure_ratio"].item()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pressure_ratio": 12, "stages": 2}, "diffusion factor"),
        ({"rpm": 60000}, "Mach"),
        ({"rpm": 1500, "pressure_ratio": 20}, "more than 40 stages"),
        ({"flow": 0.2, "rpm": 140000, "pressure_ratio": 15}, "mm high"),
    ],
)
def test_an_impossible_duty_gives_its_reason(options, words):
    with pytest.raises(GoalError, match=words):
        designed(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"flow": -1},
        {"flow": "20 m"},
        {"rpm": math.nan},
        {"pressure_ratio": 1},
        {"stages": 0},
        {"stages": 2.5},
        {"stages": 2, "bleeds": 3},
        {"reaction": 50},
        {"annulus": "constant-tips"},
        {"name": "two\nlines"},
    ],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} = "):
        designed(**options)
