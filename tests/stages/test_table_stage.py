"""Table stages, against the definitions of phi and psi."""

import math

import numpy as np
import pytest

from stagestack import load_machine, solve_map, solve_points
from support.machines import matched_data, parabola

SHORT = {"phi": [0.45, 0.5, 0.55, 0.6], "psi_isentropic": [0.33, 0.34, 0.31, 0.25], "eta": [0.8, 0.87, 0.89, 0.85]}


def single(characteristic, vane=None, **keys):
    data = matched_data(1, "table")
    data["stage"][0] |= {"characteristic": characteristic, **keys}
    if vane is not None:
        data["vane"] = [{"name": "igv", "before_stage": 1, "angle": vane}]
    return load_machine(data)


def flow_at(machine, phi, speed=100, swirl=10):
    """Continuity at the rotor inlet, worked by hand."""
    stage = machine.stage[0]
    axial = phi * 260 * speed / 100
    static = 288.15 - (axial / math.cos(math.radians(swirl))) ** 2 / (7 * 287.05)
    area = math.pi * (stage.tip_radius**2 - stage.hub_radius**2) * (1 - stage.blockage)
    return 101325 * (static / 288.15) ** 3.5 / (287.05 * static) * axial * area


def stage_at(machine, phi, speed=100, swirl=10):
    return solve_points(machine, speed=speed, flow=flow_at(machine, np.array(phi), speed, swirl))["stages"]


@pytest.mark.parametrize("columns", [("psi", "eta"), ("psi", "psi_isentropic"), ("eta", "psi_isentropic")])
def test_any_two_columns_give_the_tables_own_rows(columns):
    full = SHORT | {"psi": (np.array(SHORT["psi_isentropic"]) / SHORT["eta"]).tolist()}
    stages = stage_at(single({name: full[name] for name in ("phi", *columns)}, blockage=0.05), full["phi"])
    for ours, theirs in (("phi", "phi"), ("psi", "psi"), ("efficiency", "eta")):
        assert stages[ours].to_list() == pytest.approx(full[theirs], rel=1e-5)


def test_stall_is_at_the_peak_unless_given():
    for keys, phi in (({}, 0.5), ({"stall_phi": 0.52}, 0.52)):
        machine = single(SHORT, **keys)
        limits = solve_map(machine, speeds=[80], points=2)["limits"]
        assert limits["stall_onset_flow"].item() == pytest.approx(flow_at(machine, phi, 80), rel=1e-6)


def test_beyond_the_table_points_are_flagged_and_run_on_into_stall_and_turbining():
    stages = stage_at(single(SHORT), [0.15, 0.44, 0.46, 0.59, 0.61, 1.6], speed=30)
    assert stages["extrapolated"].to_list() == [True, True, False, False, True, True]
    assert stages["state"].gather([0, 3, 5]).to_list() == ["stalled", "normal", "turbining"]
    assert (stages["psi"] > stages["psi_isentropic"]).all()


def test_a_table_by_speed_is_blended_and_flagged_outside_its_speeds():
    slow, fast = parabola(psi=0.3), parabola(psi=0.4)
    table = {name: slow[name] + fast[name] for name in slow} | {"speed": [60] * 91 + [100] * 91}
    stages = [stage_at(single(table), [0.5], speed).row(0, named=True) for speed in (40, 60, 70, 100)]
    assert [stage["psi"] for stage in stages] == pytest.approx([0.3, 0.3, 0.325, 0.4], rel=1e-5)
    assert [stage["extrapolated"] for stage in stages] == [True, False, False, False]


def test_tip_speed_coefficients_give_the_same_stage():
    ratio = single(SHORT).stage[0].tip_radius / 0.25
    by_tip = SHORT | {
        "phi": [phi / ratio for phi in SHORT["phi"]],
        "psi_isentropic": [head / ratio**2 for head in SHORT["psi_isentropic"]],
    }
    stages = stage_at(single(by_tip, reference_radius="tip", stall_phi=0.52 / ratio), [0.5, 0.55])
    assert stages["psi_isentropic"].to_list() == pytest.approx([0.34, 0.31], rel=1e-5)
    assert stages["state"].to_list() == ["stalled", "normal"]


def test_a_table_that_ends_vertical_chokes_there_and_any_other_at_mach_one():
    vertical = single({name: [*SHORT[name], last] for name, last in zip(SHORT, (0.6, 0.1, 0.5), strict=True)})
    result = solve_map(vertical, speeds=[100], points=30)
    assert result["limits"]["choke_flow"].item() == pytest.approx(flow_at(vertical, 0.6), rel=1e-6)
    assert result["points"]["status"][-1] == "choked"
    assert result["points"]["pressure_ratio"][-1] == pytest.approx(1)
    foot = (1 + 0.1 * 260**2 / (3.5 * 287.05 * 288.15)) ** 3.5
    assert solve_points(vertical, speed=100, pressure_ratio=foot)["points"]["efficiency"].item() == pytest.approx(
        0.5, abs=0.02
    )
    sonic = math.sqrt(2.8 * 287.05 * 288.15 / 2.4) * math.cos(math.radians(10)) / 260
    limits = solve_map(single(SHORT), speeds=[100], points=2)["limits"]
    assert limits["choke_flow"].item() == pytest.approx(flow_at(vertical, sonic), rel=1e-6)


def test_a_reset_vane_changes_work_as_eulers_equation_says():
    turned = math.tan(math.radians(30)) - math.tan(math.radians(10))
    stages = stage_at(single(parabola(), vane=20), [0.4, 0.45], swirl=30)
    assert stages["phi"].to_list() == pytest.approx([0.4, 0.45], rel=1e-6)
    assert stages["psi"].to_list() == pytest.approx([1 - phi * (1.3 + turned) for phi in (0.4, 0.45)], rel=1e-4)
