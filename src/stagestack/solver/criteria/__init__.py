"""Surge criteria. Each is a module with a `CRITERION`, and one line here."""

from stagestack.errors import InputError, suggest
from stagestack.solver.criteria import dynamic, first_stall, loading, peak_pressure
from stagestack.solver.criteria.protocol import Criterion

CRITERIA: dict[str, Criterion] = {
    "first-stall": first_stall.CRITERION,
    "peak-pressure": peak_pressure.CRITERION,
    "dynamic": dynamic.CRITERION,
    "loading": loading.CRITERION,
}


def criterion_named(name: str) -> Criterion:
    """One of the `CRITERIA`."""
    if name not in CRITERIA:
        raise InputError(f'surge_criterion = "{name}": unknown surge criterion; {suggest(name, CRITERIA)}')
    return CRITERIA[name]
