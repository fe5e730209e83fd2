"""Published limits on the loading of a blade row or a stage. Angles are in degrees; all were taken at second hand."""

import numpy as np

from stagestack.arrays import Values


def koch_clearance_factor(clearance_ratio: Values) -> Values:
    """Koch's (1981) factor on a stage's stalling pressure rise, for tip gap over staggered gap from 0 to 0.15.

    Beyond that it goes on falling, at about half the slope.

    >>> [float(koch_clearance_factor(ratio)) for ratio in (0, 0.055, 0.15)]
    [1.22, 1.0, 0.87]
    """
    return np.interp(clearance_ratio, (0, 0.055, 0.15, 0.5), (1.22, 1, 0.87, 0.6))


def koch_reynolds_factor(reynolds: Values) -> Values:
    """His factor for Reynolds number: a smooth curve through 0.80 at 1e4, 1 at 1.3e5 and 1.05 at 1e6.

    >>> [round(float(koch_reynolds_factor(number)), 2) for number in (1e4, 1.3e5, 1e6)]
    [0.8, 1.0, 1.05]
    """
    return 1.08 - 0.08 * (1.3e5 / np.maximum(reynolds, 1e3)) ** 0.488


def koch_dynamic_head_factor(axial: Values, whirl: Values, blade_speed: Values) -> Values:
    """Koch's `(V^2 + 2.5 Vmin^2 + 0.5 U^2) / (4 V^2)`: how well a row re-energises the wakes that enter it.

    `V` is the inlet velocity in the row's frame, of which `axial` and `whirl` are the parts. `Vmin` is the least
    velocity that a wake from the row ahead can have in that frame.

    >>> float(koch_dynamic_head_factor(100.0, 100.0, 200.0))  # 45 degrees in both frames: Vmin = V
    1.125
    """
    along, blade, other = axial**2, blade_speed**2, blade_speed - whirl
    square = along + whirl**2
    least = np.where(whirl * other > along, square, blade * along / (along + np.maximum(other, 0.0) ** 2))
    return 0.25 + (2.5 / 4 * least + 0.5 / 4 * blade) / square
