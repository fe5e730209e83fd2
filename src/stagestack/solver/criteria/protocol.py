"""What the solver asks of a surge criterion."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.solver.lines import Lines, Measure


@dataclass(frozen=True)
class Surge:
    """What a surge criterion finds on each line."""

    throttle: Array
    """NaN where the line has no surge point."""
    never_stable: Mask
    """Where the criterion is broken along the whole line; `throttle` is then 1, the start of choke."""
    stage: Array | None = None
    """The stage that sets it. Unless given, it is the one deepest in stall, or nearest to it."""
    columns: dict[str, Any] = field(default_factory=dict)
    """More columns for the `limits` table."""


@dataclass(frozen=True)
class Criterion:
    """A rule that places the surge point on a speed line."""

    meaning: str
    """A clause for the report, which begins "surge is"."""
    find: Callable[[Lines], Surge]
    measures: tuple[Measure, ...] = ()
    """Those whose `Lines.crossings` it asks for. They are solved in the same passes as the working line."""
    steps: Callable[[Lines, Array], Mask] | None = None
    """Given the throttle at surge, where a slight change to the machine could move the surge point far."""

    @classmethod
    def crossing(cls, meaning: str, measure: Measure) -> "Criterion":
        """Surge is where a measure of the state, positive while stable, first falls to zero on throttling."""
        return cls(meaning, lambda lines: first_zero(lines, measure), (measure,))


def first_zero(lines: Lines, measure: Measure) -> Surge:
    """Where a measure first falls to zero on throttling from choke."""
    never = lines.never_positive(measure)
    return Surge(np.where(never, 1.0, lines.crossings([measure])[0]), never)
