"""The findings of an audit, of tests, of a change of margin, and of what a result was made for."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from stagestack.findings.kinds import (
    Audit,
    ChangeBasis,
    Day,
    Gain,
    Held,
    Margin,
    OtherMachine,
    OtherRelease,
    TestedAt,
    Uncounted,
)
from stagestack.machine.fields import Schedule
from stagestack.machine.marks import valid_tests
from stagestack.machine.provenance import MODEL_RELEASES, MODEL_VERSION
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_to_data
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import Margins, share_errors
from stagestack.maps.margins import MARGIN, least_of
from stagestack.results.result import Result
from stagestack.results.text import spans

_LEAST_GAIN = 0.05
"""Points of margin."""
_NO_PREDICTION = {"name", "description", "measured", "provenance"}


def audit_findings(result: Result, *, assumed: bool) -> list[Audit | Uncounted | Gain]:
    """From an audit's tables. `assumed` says whether any threat has its default size."""
    table, threats = result["audit"], result["threats"]
    costs = {name: f"{name}_margin_cost" for name in threats["threat"]}

    def speeds(test: pl.Expr) -> str:
        return spans(table.filter(test)["speed"].round(1), table["speed"].round(1))

    least, before, worst = None, None, None
    if row := least_of(table, "remaining_margin"):
        least, before = Margin(row["remaining_margin"], row["speed"], spool=row.get("spool")), row[MARGIN]
        cost, name = max((row[column] or 0.0, name) for name, column in costs.items())
        worst = (name, cost) if cost > 0 else None
    remaining = pl.col("remaining_margin")
    found: list[Audit | Uncounted | Gain] = [
        Audit(least, before, worst, speeds(remaining < 0), speeds(remaining.is_null()), assumed)
    ]
    if "threat_status" in threats.columns:
        skipped = threats.filter(~pl.col("threat_status").is_in(["counted", "does-not-apply"]))
    else:
        skipped = threats.filter(~pl.col("applied")).with_columns(reason=None)
    if skipped.height:
        found.append(Uncounted(tuple(skipped.select("threat", "reason").rows())))
    for name, column in costs.items():
        if where := speeds(pl.col(column) < -_LEAST_GAIN):
            found.append(Gain(name, where, -min(table[column].drop_nulls())))
    return found


def conditions_of(machine: Machine) -> list[Held | Day]:
    """How a machine is run, where a reader might assume otherwise."""
    found: list[Held | Day] = []
    level = {
        name: (control.key, control.setting, control.setting != getattr(control, f"design_{control.key}", 0.0))
        for name, control in machine.controls.items()
        if not isinstance(control.setting, Schedule) and getattr(control, "follows", None) is None
    }
    if level:
        moved = tuple((name, key, value) for name, (key, value, off) in level.items() if off)
        found.append(Held(moved, tuple(name for name, (*_, off) in level.items() if not off)))
    if not machine.inlet.standard or machine.gas.relative_humidity:
        found.append(Day(machine.inlet.temperature, machine.inlet.pressure, machine.gas.relative_humidity))
    return found


def other_release(result: Result) -> list[OtherRelease]:
    """If other stage models made a result."""
    if result.model_version == MODEL_VERSION:
        return []
    return [OtherRelease(result.kind, MODEL_RELEASES.get(result.model_version))]


def differences(first: Machine, second: Machine) -> tuple[str, ...]:
    """The keys of the machine file in which two machines differ, of those that change a prediction."""
    one, other = machine_to_data(first), machine_to_data(second)
    return tuple(key for key in {**one, **other} if key not in _NO_PREDICTION and one.get(key) != other.get(key))


def other_machine(result: Result, reported: list[Machine]) -> list[OtherMachine]:
    """If a result was made for none of the machines that are reported."""
    nearest = min((differences(result.machine, machine) for machine in reported), key=len, default=())
    return [OtherMachine(result.kind, nearest)] if nearest else []


def tested_at(machine: Machine) -> list[TestedAt]:
    """The tests on which a machine's intervals rest, if it has both."""
    if (tests := valid_tests(machine)) is None or not measured_errors(machine):
        return []
    speeds, stable = np.round(tests.speed), np.array(tests.stable)
    surge = np.unique(speeds[~stable])
    return [TestedAt(tuple(surge.tolist()), tuple(np.setdiff1d(speeds[stable], surge).tolist()))]


def change_basis(pairs: Sequence[tuple[Margins, Margins]]) -> list[ChangeBasis]:
    """What the intervals of some changes rest on, if they have any."""
    if not pairs or not all(measured_errors(each.machine) for pair in pairs for each in pair):
        return []
    if not all(share_errors(before.machine, after.machine) for before, after in pairs):
        return [ChangeBasis(shared=False)]

    def differ(*names: str) -> bool:
        return any(
            not np.allclose(getattr(before.places, name), getattr(after.places, name))
            for before, after in pairs
            for name in names
        )

    vane = max(error.surge_vane for error in measured_errors(pairs[0][0].machine)) if differ("resets") else None
    return [ChangeBasis(True, vane, differ("bleeds"), differ("temperature", "pressure"), differ("speed"))]
