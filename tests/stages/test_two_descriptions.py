"""A machine's design figures stand in for its blades, and hold at the speed for which they were given."""

import numpy as np
import pytest

from stagestack import load_machine, solve_map, solve_points
from support.machines import matched_data


def design_figures(machine):
    """The keys of `design-point` stages that do what a machine's blades do on its working line at 100 % speed."""
    solved = solve_map(machine, speeds=[100], points=2)
    stages = []
    for spec, stage, rotor in zip(
        machine.stage,
        solved["working_stages"].iter_rows(named=True),
        solved["working_rows"].filter(row="rotor").iter_rows(named=True),
        strict=True,
    ):
        hub, tip = spec.rotor.by_section("inlet_radius")[[0, -1]].tolist()
        swirl = np.degrees(np.arctan(1 / stage["phi"] - np.tan(np.radians(rotor["inlet_angle"]))))
        figures = {name: stage[name] for name in ("pressure_ratio", "efficiency")}
        stages.append(
            {"model": "design-point", "hub_radius": hub, "tip_radius": tip, "inlet_swirl": round(swirl), **figures}
        )
    design = {"rpm": machine.design.rpm, "flow": solved["working_line"]["flow"].item()}
    return {"name": "Figures", "design": design, "stage": stages}


@pytest.mark.parametrize("name", ["naca-ten-stage", "nasa-two-stage-fan", "pw-3s1"])
def test_both_descriptions_agree_at_70_percent_speed_as_at_100(name):
    """To the accuracy that is asked of design figures against measurement: 3 % and 3 points."""
    blades = load_machine(name)
    first, second = (
        solve_map(machine, speeds=[70, 85, 100], points=2)["working_line"]
        for machine in (blades, load_machine(design_figures(blades)))
    )
    assert second["flow"].to_list() == pytest.approx(first["flow"].to_list(), rel=0.03)
    assert second["efficiency"].to_list() == pytest.approx(first["efficiency"].to_list(), abs=0.03)


@pytest.mark.parametrize("model", ["design-point", "table"])
def test_matching_at_90_percent_is_the_same_machine_with_its_speeds_renamed(model):
    data = matched_data(4, model)
    renamed = data | {"design": data["design"] | {"rpm": data["design"]["rpm"] / 0.9, "matched_speed": 90}}
    first, second = (
        solve_map(load_machine(keys), speeds=speeds, points=2)["working_line"]
        for keys, speeds in ((data, [80, 100]), (renamed, [72, 90]))
    )
    assert second["flow"][1] == pytest.approx(data["design"]["flow"], rel=2e-3)
    for name in ("flow", "pressure_ratio", "efficiency"):
        assert second[name].to_list() == pytest.approx(first[name].to_list(), rel=2e-3)


def test_with_a_matched_flow_the_design_flow_is_the_rating():
    data = matched_data(4)
    flow = data["design"]["flow"]
    design = {"rpm": data["design"]["rpm"] / 0.95, "flow": 1.05 * flow, "matched_speed": 95, "matched_flow": flow}
    machine = load_machine(data | {"design": design})
    assert solve_map(machine, speeds=[100], points=2)["working_line"]["flow"].item() == pytest.approx(1.05 * flow)
    stages = solve_points(machine, speed=95, flow=flow)["stages"]
    assert stages["pressure_ratio"].to_list() == pytest.approx([stage["pressure_ratio"] for stage in data["stage"]])
