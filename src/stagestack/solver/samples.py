"""Points that have been solved on some speed lines, kept so that no search solves them again."""

from collections.abc import Callable

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.solver import batch
from stagestack.solver.stack import State


class Samples:
    """Solved points, any number to a line."""

    def __init__(self, lines: int) -> None:
        self._lines = lines
        self.throttle: Array = np.empty(0)
        self._line: Index = np.empty(0, dtype=np.intp)
        self._states: list[State] = []
        self._places: Index | None = None

    def add(self, throttle: Array, line: Index, state: State) -> None:
        """Keep more points."""
        self.throttle, self._line = np.append(self.throttle, throttle), np.append(self._line, line)
        self._states.append(state)
        self._places = None

    @property
    def _state(self) -> State:
        self._states = [batch.concatenate(self._states)]
        return self._states[0]

    @property
    def places(self) -> Index:
        """A row for each line, of its points by rising throttle. A short row begins by repeating its first point."""
        if self._places is None:
            counts = np.bincount(self._line, minlength=self._lines)
            ends = np.cumsum(counts)[:, None]
            columns = np.maximum(ends + np.arange(-counts.max(), 0), ends - counts[:, None])
            self._places = np.lexsort((self.throttle, self._line))[columns]
        return self._places

    @property
    def grid(self) -> Array:
        """The throttle at each of the `places`."""
        return self.throttle[self.places]

    def table(self, measure: Callable[[State], Array]) -> Array:
        """A measure at each of the `places`."""
        return measure(self._state)[self.places]

    def take(self, places: Index) -> State:
        """Some of the points."""
        return batch.take(self._state, places)

    def find(self, throttle: Array, line: Index) -> State | None:
        """These very points, if every one of them is kept."""
        if not self._states:
            return None
        kept, wanted = self._line + 1j * self.throttle, line + 1j * throttle
        order = np.argsort(kept)
        places = order[np.minimum(np.searchsorted(kept[order], wanted), len(kept) - 1)]
        return self.take(places) if np.array_equal(kept[places], wanted) else None
