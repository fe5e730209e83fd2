"""A stage from its design figures: it meets them, and behaves as blades do."""

import numpy as np
import pytest

from stagestack import load_machine, solve_map, solve_points
from support.machines import PERFECT


def stage(pressure_ratio=1.3, efficiency=0.88, rpm=12000, flow=18.0, **keys):
    keys = {"hub_radius": 0.17, "tip_radius": 0.25, "pressure_ratio": pressure_ratio, "efficiency": efficiency} | keys
    data = {"design": {"rpm": rpm, "flow": flow}, "gas": PERFECT, "stage": [{"model": "design-point", **keys}]}
    return load_machine(data)


def design_margin(machine):
    return solve_map(machine, speeds=[100], points=2)["working_line"]["surge_margin_constant_speed"].item()


@pytest.mark.parametrize("seed", range(12))
def test_any_duty_is_met_exactly_and_is_neither_stalled_nor_choked(seed):
    random = np.random.default_rng(seed)
    rpm, efficiency = random.uniform(7000, 19000), random.uniform(0.6, 1.0)
    work = random.uniform(0.1, 0.55) * (rpm * np.pi / 30 * 0.2138) ** 2
    ratio = (1 + efficiency * work / (3.5 * 287.05 * 288.15)) ** 3.5
    machine = stage(ratio, efficiency, rpm, random.uniform(11, 20), inlet_swirl=random.uniform(-10, 30))
    point = solve_points(machine, speed=100, flow=machine.design.flow)["points"].row(0, named=True)
    assert (point["pressure_ratio"], point["efficiency"]) == pytest.approx((ratio, efficiency), rel=1e-9)
    assert point["status"] == "ok"


def test_heavier_loading_leaves_less_margin():
    light, usual, heavy = (design_margin(stage(ratio)) for ratio in (1.2, 1.3, 1.42))
    assert light > usual + 2 > heavy + 4


def test_a_given_stall_phi_is_where_it_stalls():
    machine = stage(stall_phi=0.5)
    flow = solve_map(machine, speeds=[100], points=2)["limits"]["stall_onset_flow"].item()
    assert solve_points(machine, speed=100, flow=flow)["stages"]["phi"].item() == pytest.approx(0.5, rel=1e-4)


def test_the_two_descriptions_of_the_e3_agree_on_design_margin():
    blades, figures = (design_margin(load_machine(name)) for name in ("ge-e3-hpc", "ge-e3-hpc-design-point"))
    assert figures == pytest.approx(blades, abs=6)
