"""The `loading` criterion on long machines."""

import re

import numpy as np
import pytest

from stagestack import infer_machine, load_machine, solve_map
from stagestack.findings.verdicts import map_verdict
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.validation.scores import GANG


def ganged(machine, angle):
    return {vane.name: share * angle for vane, share in zip(machine.vane, GANG, strict=True)}


def closing(name, speed):
    """The E3's limits as its vanes close by tenths of a degree."""
    compressor, angles = size(load_machine(name)), np.arange(0, 45, 0.1)
    conditions = compressor.conditions(np.full(len(angles), speed), ganged(compressor.machine, angles))
    return angles, Limits(Lines(compressor, conditions))


@pytest.mark.parametrize("speed", [70.0, 85.0, 100.0])
@pytest.mark.parametrize("name", ["ge-e3-hpc", "ge-e3-hpc-design-point"])
def test_a_tenth_of_a_degree_of_vane_moves_the_surge_point_by_less_than_3_percent(name, speed):
    surge = closing(name, speed)[1].at_surge
    assert np.abs(np.diff(np.log(surge.pressure_ratio / surge.flow))).max() < 0.03


def test_where_the_surge_point_does_step_the_map_says_so():
    angles, limits = closing("ge-e3-hpc-design-point", 50.0)
    steps = np.abs(np.diff(np.log(limits.at_surge.pressure_ratio / limits.at_surge.flow)))
    at = steps.argmax()
    assert steps[at] > 0.03 and limits.surge_steps[at : at + 2].all() and limits.surge_steps.mean() < 0.15
    machine = limits.lines.compressor.machine
    result = solve_map(load_machine(machine, hold=ganged(machine, angles[at])), speeds=[50, 80], points=2)
    assert result["limits"]["surge_steps"].to_list() == [True, False]
    assert re.search("At 50[^%]* % speed the surge point is loosely placed", " ".join(map_verdict(result)))


def test_fixed_geometry_starts_at_a_pressure_ratio_of_6_but_not_of_12():
    """The NACA ten-stage and the J47 ran with no bleed. Power-station compressors need theirs to start."""
    j47 = infer_machine(flow=42.8, pressure_ratio=5.17, efficiency=0.788, rpm=7950, stages=12).machine
    station = infer_machine(flow=292, pressure_ratio=12.3, efficiency=0.872, rpm=3600, stages=17).machine
    statuses = [
        set(solve_map(machine, speeds=[30, 50, 70], points=2)["working_line"]["status"])
        for machine in (load_machine("naca-ten-stage"), j47, station)
    ]
    assert ["surge" in each for each in statuses] == [False, False, True]
