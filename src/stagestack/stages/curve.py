"""One speed's characteristic from a table: shape-preserving between its rows, and extended by physics beyond them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values


@dataclass(frozen=True)
class Curve:
    """`head` is `psi_isentropic`, and `loss` is `psi - psi_isentropic`. Both stay finite for any `phi`."""

    rows: tuple[tuple[float, float, float], ...]
    """(phi, head, loss) by rising phi; the last phi repeats if the stage chokes there."""
    stall: float
    best: float = field(compare=False)
    """The phi of best efficiency."""
    spline: Any = field(compare=False)
    end_slopes: Array = field(compare=False)
    vertical: Array = field(compare=False)
    """How far head has fallen and loss has risen at each row of the choked end."""

    @classmethod
    def through(cls, rows: list[tuple[float, float, float]], stall: float | None) -> "Curve":
        """The curve through some rows. It stalls at the peak of head unless told otherwise."""
        from scipy.interpolate import PchipInterpolator

        table = np.array(rows)
        count = int(np.argmax(table[:, 0])) + 1
        phi, head, loss = table[:count].T
        spline = PchipInterpolator(phi, table[:count, 1:])
        if stall is None:
            # The first peak met from high flow, ignoring scatter, so that a rise in deep stall is not taken for it.
            back = head[::-1]
            fallen = back < np.maximum.accumulate(back) - chosen.TABLE_SCATTER * np.abs(head.max())
            stall = float(phi[::-1][np.argmax(back[: np.argmax(fallen) if fallen.any() else count])])
        efficiency = np.where(head > 0, head / np.maximum(head + loss, 1e-12), -np.inf)
        best = max(float(phi[np.argmax(efficiency)]), chosen.TABLE_LEAST_RANGE * stall)
        vertical = (table[count - 1 :, 1:] - table[count - 1, 1:]).T * [[-1], [1]]
        return cls(tuple(rows), max(stall, 1e-3), best, spline, spline(phi[[0, -1]], 1), vertical)

    @property
    def low(self) -> float:
        """The least phi in the table."""
        return self.rows[0][0]

    @property
    def high(self) -> float:
        """The greatest phi in the table."""
        return self.rows[-1][0]

    @property
    def choked(self) -> bool:
        """Whether the table ends vertical."""
        return self.vertical.shape[1] > 1

    def at(self, phi: Array) -> tuple[Array, Array]:
        """Head and loss."""
        inside = np.minimum(np.maximum(phi, self.low), self.high)
        head, loss = self.spline(inside).T
        excess = phi - inside
        if not excess.any():
            return head, loss
        # Euler's line runs through the end of the table and through psi = 1 at no flow.
        euler = np.maximum(1 - head - loss, chosen.TABLE_GUARDS[0]) / np.maximum(inside, 1e-3)
        above, below = np.maximum(excess, 0), np.maximum(-excess, 0)
        extra = max(self.end_slopes[1, 1], 0) * above + chosen.TABLE_INCIDENCE_LOSS * (above / self.high) ** 2
        gain = self._stalled_head(below, head)
        return head - euler * above - extra + gain, loss + extra + np.maximum(0.5 * euler * below - gain, 0)

    def _stalled_head(self, below: Array, head: Array) -> Array:
        """The change of head below the table: up to a peak at the stall point, if that lies there, and then down."""
        reach = max(self.low - self.stall, 0)
        climb = np.minimum(below, reach)
        rise = max(-self.end_slopes[0, 0], 0) * climb * (1 - climb / (2 * reach)) if reach else 0.0
        depth = (below - climb) / max(self.low - reach, 1e-3)
        return rise - chosen.TABLE_SHUT_OFF[0] * np.abs(head) * depth**2 / (depth + chosen.TABLE_SHUT_OFF[1])

    def down_vertical(self, fall: Values) -> tuple[Values, Values]:
        """For a wanted fall of head in choke: how much of it the table covers, and how much loss comes with that."""
        return np.minimum(fall, self.vertical[0, -1]), np.interp(fall, *self.vertical)
