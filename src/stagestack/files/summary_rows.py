"""Rows that sum up the others, as spreadsheets have them: a total, an average and the like."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

_KINDS = (
    r"(?:sub|grand)? ?totals?|sums?|summary|σ|overall|all|averages?|avg|ave|mean|median|std?\.? ?dev\w*|std"
    r"|standard deviation|count|summe|gesamt|mittel(?:wert)?|durchschnitt|moyenne|somme|promedio"
)
_LABEL = rf"(?i)^\W*(?:\w+ )?(?:{_KINDS})(?: (?:of|for|over|at) .*| values?| stages| ?\(.*\))?\W*$"
_REMARK = rf"(?i)^\W*(?:{_KINDS})\W*$"
_EXTREME = r"(?i)^\W*(?:min|max)(?:imum)?\W*$"


def summary_rows(columns: Iterable[pl.Series]) -> dict[int, str]:
    """The label of each such row, by its place.

    In a column of names, `Max` may name a duty, and beside `Hub` or `Tip`, `Mean` names a section of a blade.
    """
    found: dict[int, str] = {}
    for index, column in enumerate(columns):
        rows = column.str.contains(r"^[^0-9]*\pL").arg_true()
        words = column[rows]
        labelled, extreme = words.str.contains(_LABEL if index < 2 else _REMARK), words.str.contains(_EXTREME)
        if words.str.contains(r"(?i)^(hub|root|tip)$").any():
            labelled &= ~words.str.contains("(?i)^mean$")
        if 2 * labelled.sum() > len(column):  # it tells how each row was logged
            continue
        if labelled.any() or (extreme.all() and index < 2):
            labelled |= extreme
        found |= zip(rows.filter(labelled), words.filter(labelled), strict=True)
    return dict(sorted(found.items()))


def ends_in_summary(columns: Iterable[pl.Series]) -> bool:
    """Whether the last row holds the sums or means of those above, to the places shown. One column may differ."""
    fits = []
    for column in columns:
        texts = column.str.replace(",", ".", literal=True)
        values = texts.cast(pl.Float64, strict=False).to_numpy()
        above = values[:-1][np.abs(values[:-1]) < 1e12]
        if len(above) > 2 and np.ptp(above) and abs(values[-1]) < 1e12 and (np.diff(values) != 1).any():
            rounding = 0.51 * 0.1 ** len(re.sub(r"^[^.]*\.?", "", texts[-1])[:9])
            fit = min(abs(values[-1] - above.mean()), abs(values[-1] - above.sum())) <= rounding
            fits += [fit] * (not fit or bool(np.ptp(above) > 4 * rounding))
    return sum(fits) >= max(2, len(fits) - (len(fits) > 3))
