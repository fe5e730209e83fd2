"""Published limits on the loading of a blade row or a stage. Angles are in degrees; all were taken at second hand."""

import numpy as np

from stagestack.arrays import Values


def diffusion_length(camber: Values, solidity: Values, exit_angle: Values) -> Values:
    """Koch's `L / g2`: the camber line's length over the staggered gap at the trailing edge.

    >>> round(float(diffusion_length(0, 1.0, 60)), 2)
    2.0
    """
    return solidity / (np.sinc(camber / 360) * np.cos(np.radians(exit_angle)))


def koch_stalling_rise(length_ratio: Values, reynolds: Values = 1.3e5, clearance_ratio: Values = 0.055) -> Values:
    """The effective static-pressure rise coefficient at which a stage stalls, from rough fits to Koch's (1981) figures.

    `length_ratio` is `diffusion_length`, tested from 0.65 to 3.5, and `clearance_ratio` is tip gap over staggered gap.

    >>> round(float(koch_stalling_rise(1.0)), 2)
    0.35
    """
    base = np.clip(0.35 + 0.145 * np.log(length_ratio), 0.2, 0.58)
    return base * koch_reynolds_factor(reynolds) * np.interp(clearance_ratio, (0, 0.055, 0.15), (1.22, 1, 0.87))


def koch_reynolds_factor(reynolds: Values) -> Values:
    """A smooth curve through 0.80 at 1e4, 1 at 1.3e5 and 1.05 at 1e6, held level below 1e3.

    >>> [round(float(koch_reynolds_factor(number)), 2) for number in (1e4, 1.3e5, 1e6)]
    [0.8, 1.0, 1.05]
    """
    return 1.08 - 0.08 * (1.3e5 / np.maximum(reynolds, 1e3)) ** 0.488


def koch_dynamic_head_factor(inlet_angle: Values, upstream_angle: Values) -> Values:
    """Koch's `(V^2 + 2.5 Vmin^2 + 0.5 U^2) / (4 V^2)`: how well a row re-energises the wakes that enter it.

    `inlet_angle` is the flow's in the row's frame, and `upstream_angle` the same flow's in the other frame.
    """
    own, other = np.radians(inlet_angle), np.radians(upstream_angle)
    blade = np.sin(own + other) / np.cos(other)
    least = np.where(other < 0, blade, np.sin(np.minimum(own + other, np.pi / 2)))
    return (1 + 2.5 * least**2 + 0.5 * blade**2) / 4


def aungier_stall_range(inlet_angle: Values, camber: Values) -> Values:
    """Degrees of incidence from minimum loss to positive stall at low speed, for the inlet flow angle at stall.

    >>> round(aungier_stall_range(55, 25), 1)
    8.5
    """
    return 10.3 + (2.92 - inlet_angle / 15.6) * camber / 8.2
