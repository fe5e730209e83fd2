"""Where the parts of a centrifugal stage stall, and where the stage surges. Angles are in radians from radial."""

import numpy as np

from stagestack.arrays import Points, Values


def inducer_stall_margin(throat_speed: Points, tip_speed: Values) -> Points:
    """Kosuge, Ito and Nakanishi (1982): an inducer stalls at `W1t / W_throat = 1.75`. This is 1.75 over that, less 1.

    Both are relative speeds. It marks the start of backflow at the shroud, which a slow stage runs through.

    >>> round(inducer_stall_margin(160, 250), 2)
    0.12
    """
    return 1.75 * throat_speed / tip_speed - 1


def surge_over_choke_flow(tip_mach: Values) -> Values:
    """Casey and Robinson (2013): `0.225 + 0.61 / (1 + exp(-4.75 (M - 1.25)))`, with `M = U2 / a01`.

    It is the mean of many turbocharger stages with vaneless diffusers, from `M` of about 0.6 to 1.8.

    >>> round(float(surge_over_choke_flow(1.25)), 2)
    0.53
    """
    return 0.225 + (0.835 - 0.225) / (1 + np.exp(-4.75 * (tip_mach - 1.25)))


def vaneless_stall_cosine(width_ratio: Values) -> Values:
    """The cosine of the inlet flow angle at which a vaneless diffuser stalls, `sqrt(b / r)` and at most 0.4.

    It is a rule of thumb with the trend of Senoo and Kinoshita (1977), in which a narrow diffuser stalls later, for
    `b / r` from 0.02 to 0.2.

    >>> round(float(np.degrees(np.arccos(vaneless_stall_cosine(0.05)))))
    77
    """
    return np.minimum(np.sqrt(width_ratio), 0.4)


def pinch_stall_shift(width_ratio: Values, pinch: Values) -> Values:
    """Kobayashi, Nishida and others (1990): a pinch brings stall on by `(17.02 - 74.2 b / r) (1 - b / b2)` degrees.

    So it gains less range than its turning of the flow suggests. `pinch` is `b / b2`; the tests had `b / r` under 0.1.

    >>> round(float(np.degrees(pinch_stall_shift(0.05, 0.7))), 1)
    4.0
    """
    return np.radians(np.maximum(17.02 - 74.2 * width_ratio, 0.0) * np.maximum(1 - pinch, 0.0))
