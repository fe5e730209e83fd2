"""Small machines with bleeds and vanes, for the tests of schedules."""

import numpy as np

from stagestack import solve_map
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from support.machines import matched

BLEED = {"name": "handling", "after_stage": 1, "fraction": 0.0, "limits": [0.0, 0.3]}
VALVE = BLEED | {"positions": [0, 0.12]}
IGV = {"name": "igv", "before_stage": 1, "angle": 0}
GANG = [IGV, {"name": "s1", "before_stage": 2, "follows": "igv", "ratio": 0.6}]
MARGIN = "surge_margin_constant_speed"


def small(stages=2, **extra):
    """With its controls at nothing, two stages have 24 % of margin at half speed, rising to 29 % at full speed."""
    return matched(stages, "table", blade_speed=330.0, **extra)


def fresh(machine, first=50, last=100, step=1.0):
    """The working line of a new map."""
    return solve_map(machine, speeds=np.arange(first, last + step / 2, step), points=2)["working_line"]


def exhaustive(machine, speeds, bleeds):
    """Margin and efficiency for each of some bleeds (rows) at each speed (columns)."""
    compressor = size(machine)
    conditions = compressor.conditions(np.tile(speeds, len(bleeds)), {"handling": np.repeat(bleeds, len(speeds))})
    points = operate(compressor, size_working_line(compressor), conditions)
    return (v.reshape(len(bleeds), -1) for v in (points.constant_speed_margin, points.state.efficiency_with_bleed))
