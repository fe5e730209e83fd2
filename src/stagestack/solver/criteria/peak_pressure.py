"""The `peak-pressure` surge criterion."""

import numpy as np

from stagestack.solver.criteria.protocol import Criterion, Surge
from stagestack.solver.lines import Lines


def _surge(lines: Lines) -> Surge:
    return Surge(lines.pressure_peak, np.zeros(len(lines), dtype=bool))


CRITERION = Criterion("surge is the first peak of overall pressure ratio that is met on throttling", _surge)
