"""Names for the array types used throughout."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = float | Array
"""A float or an array of floats, where either broadcasts."""
Flags: TypeAlias = bool | Mask
"""The same for booleans."""
Columns: TypeAlias = dict[str, Any]
"""A table's columns by name. Each holds numbers, flags or text: one value for all rows, or one for each."""

Like = TypeVar("Like", float, Array, Values)
"""`Values`, in a function that gives a float for a float and an array for an array."""
Points = TypeVar("Points", Array, Values)
"""`Values`, in a function that gives an array if this argument is one. Its other arguments may make it one too."""


def is_nothing(values: Values) -> bool:
    """Whether this is one plain zero for every point, so that the term which it scales need not be worked out."""
    return not isinstance(values, np.ndarray) and not values


def add_up(total: Points, *terms: Values) -> Points:
    """The sum, with no work spent on a plain zero."""
    for term in terms:
        if not is_nothing(term):
            total = total + term
    return total


def times_exp(values: Points, log: Values) -> Points:
    """The values times `exp(log)`, with no work spent on a plain zero."""
    return values if is_nothing(log) else values * np.exp(log)


def single(values: Values) -> float:
    """The value at the only point. It is an error if there are more."""
    return np.asarray(values).item()
