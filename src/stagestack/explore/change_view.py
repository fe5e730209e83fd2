"""The change of margin from the pinned case, as the page shows it."""

from typing import Any

import numpy as np

from stagestack.explore.settings import Case
from stagestack.explore.solve import solve_case
from stagestack.findings.learning import change_basis
from stagestack.findings.words import say
from stagestack.findings.working import change_of
from stagestack.maps.intervals import Margins, change_columns
from stagestack.maps.margins import MARGIN


def _margins(case: Case) -> Margins:
    """One for each spool."""
    solved = solve_case(case)
    points, controls = solved.result["points"], solved.operation.lines.conditions.controls
    settings = {name: np.repeat(value, points.height) for name, value in controls.items()}
    return Margins.at(case.machine, points["speed"].to_numpy(), points[MARGIN].to_numpy(), settings)


def change_view(pinned: Case, case: Case) -> dict[str, Any]:
    """For each spool, the change with its interval and its words; and what the intervals rest on."""
    before, after = _margins(pinned), _margins(case)
    rows = change_columns(before, after).iter_rows(named=True)
    changes = [change_of(row, "from the pinned case") for row in rows]
    return {
        "spools": [each and {"change": each.value, "interval": each.interval, "words": say(each)} for each in changes],
        "basis": [say(each) for each in change_basis([(before, after)])],
    }
