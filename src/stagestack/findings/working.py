"""The findings of working points: their least margin, how far to trust it, and the start."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.findings.kinds import Change, Evidence, LeastMargin, Margin, Start, State, StateName, Unsized
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import CHANGE, MarginInterval, margin_interval, surge_band
from stagestack.maps.margins import MARGIN, least_of, on_first_spool, whole_line
from stagestack.maps.startup import run_up
from stagestack.results.lines import spool_tables
from stagestack.results.result import Result
from stagestack.results.text import spans
from stagestack.solver import working_line
from stagestack.solver.operation import margin_at_flow
from stagestack.solver.sizing import size

_AT_FLOW = "surge_margin_constant_flow"
_DIP = 0.1
"""Points of margin. A lesser dip between the speed lines is not told."""
_MISSING: tuple[StateName, ...] = ("no-working-point", "no-surge-point", "never-stable", "no-surge-point-at-this-flow")


def margin_of(row: Mapping[str, Any]) -> Margin:
    """A table row's margin at constant speed."""
    ends = row.get(f"{MARGIN}_low"), row.get(f"{MARGIN}_high")
    interval = None if ends[0] is None or ends[1] is None else (ends[0], ends[1])
    evidence = row.get("evidence") if interval else None
    return Margin(row[MARGIN], row["speed"], "speed", row.get("spool"), row.get("surge_stage"), interval, evidence)


def change_of(row: Mapping[str, Any], where: str) -> Change | None:
    """A table row's change of margin, if it has one."""
    value, low, high = (row[name] for name in CHANGE)
    return None if value is None else Change(value, where, None if low is None else (low, high))


def least_margin_of(line: pl.DataFrame) -> Margin | None:
    """Among some working points."""
    row = least_of(line)
    return margin_of(row) if row else None


def design_margin(machine: Machine, value: float) -> tuple[Margin, Evidence]:
    """A margin at 100 % speed, with its interval and the evidence for that."""
    found = margin_interval(machine, 100.0, value)
    interval = found.low.item(), found.high.item()
    return Margin(value, 100.0, interval=interval, evidence=str(found.evidence[0])), evidence_of(found)


def _from_idle(line: pl.DataFrame) -> pl.DataFrame:
    """The points from idle up, unless all are slower."""
    running = line.filter(on_first_spool(line)["speed"] >= chosen.IDLE_SPEED)
    return running if running.height else line


def running_line(result: Result) -> pl.DataFrame:
    """A map's working line at its own speeds and at every percent between: from idle up, unless all are slower."""
    return _from_idle(whole_line(result))


def least_margin(result: Result) -> LeastMargin:
    """On a map's `running_line`."""
    line, asked = running_line(result), _from_idle(result["working_line"])

    def least(column: str) -> tuple[dict[str, Any] | None, dict[str, Any] | None]:
        """The least of all, and that on the speed lines if it is clearly more."""
        anywhere, on_lines = least_of(line, column), least_of(asked, column)
        if anywhere and on_lines and anywhere[column] > on_lines[column] - _DIP:
            return on_lines, None
        return anywhere, on_lines

    (row, on_lines), at_flow = least(MARGIN), least(_AT_FLOW)[0]
    return LeastMargin(
        margin_of(row) if row else None,
        _margin_at_flow(result, at_flow) if at_flow else None,
        margin_of(on_lines) if on_lines else None,
    )


def _margin_at_flow(result: Result, row: Mapping[str, Any]) -> Margin:
    """Its interval is to the two edges of the band round the surge line."""
    band, interval = surge_band(result.machine, spool_tables(result.tables)[row.get("spool")], whole=True), None
    if band is not None:
        point = [np.array([row[name]]) for name in ("speed", "flow", "pressure_ratio")]
        edges = (("speed", f"{end}_flow", f"{end}_pressure_ratio") for end in ("low", "high"))
        low, high = (margin_at_flow(*point, *(band[name].to_numpy() for name in edge)).item() for edge in edges)
        interval = (low, high) if low < high else None
    return Margin(row[_AT_FLOW], row["speed"], "flow", row.get("spool"), row["surge_stage"], interval)


def extent_of(evidence: list[str]) -> Literal["within", "partly", "outside"]:
    """From the `evidence` of some points."""
    return "within" if "outside" not in evidence else "partly" if "within" in evidence else "outside"


def evidence_of(interval: MarginInterval) -> Evidence:
    """For the points of an interval."""
    return Evidence(extent_of(interval.evidence.tolist()), tuple(interval.outside))


def evidence_on(machine: Machine, line: pl.DataFrame) -> list[Evidence]:
    """For those of some points that have a margin. Their own column decides, so that the two cannot disagree."""
    if "evidence" not in line.columns:
        return [Evidence("unstored")]
    line = line.drop_nulls(MARGIN)
    if line.is_empty():
        return []
    if not measured_errors(machine):
        return [Evidence("tables")]
    extent = extent_of(line["evidence"].to_list())
    if extent == "within":
        return [Evidence(extent)]
    reasons = margin_interval(machine, line["speed"].to_numpy(), line[MARGIN].to_numpy()).outside
    otherwise = ("the settings of these points, or what was measured when they were stored",)
    return [Evidence(extent, tuple(reasons) or otherwise)]


def speeds_of(rows: pl.DataFrame, line: pl.DataFrame) -> str:
    """The speeds of some of a line's rows, with neighbours joined, spool by spool."""
    if "spool" not in rows.columns:
        return f"{spans(rows['speed'].round(1), line['speed'].round(1))} % speed"
    return " and ".join(
        f"{spans(own['speed'].round(), line.filter(spool=name)['speed'].round())} % speed on spool {name}"
        for (name,), own in rows.group_by("spool", maintain_order=True)
    )


def _rows_where(line: pl.DataFrame, test: pl.Expr) -> pl.DataFrame:
    """No row passes a test of a column that is not there. Releases before 0.3.0 stored only some of the columns."""
    return line.filter(test if set(test.meta.root_names()) <= {*line.columns} else False)


def states_on(line: pl.DataFrame) -> list[State]:
    """All that is amiss at some working points."""
    tests: dict[StateName, pl.Expr] = {
        "surge": pl.col("status") == "surge",
        "doubtful": (pl.col(MARGIN) >= 0) & (pl.col(f"{MARGIN}_low") < 0),
        "steps": pl.col("surge_steps"),
        "extrapolated": pl.col("extrapolated"),
        "stalled": pl.col("status") == "stalled",
        **{name: pl.col("limit_status") == name for name in _MISSING},
    }
    found = {name: _rows_where(line, test) for name, test in tests.items()}
    return [State(name, speeds_of(rows, line)) for name, rows in found.items() if rows.height]


def unsized(machine: Machine) -> list[Unsized]:
    """If the working line cannot be sized."""
    if not isinstance(working_line.size_working_line(size(machine)), working_line.Unsized):
        return []
    if getattr(machine.working_line, "exit_flow", None) is not None:
        return [Unsized("exit_flow")]
    return [Unsized("flow" if machine.design.pressure_ratio is None else "pressure_ratio")]


def start_of(result: Result, *, below_idle: bool = False) -> Start:
    """From a result with a working line. It is a steady finding: an acceleration needs margin in hand."""
    line = run_up(result["fine_working_line"])
    stages = run_up(result["fine_startup" if "fine_startup" in result else "startup"]).filter(pl.col("speed") % 5 == 0)
    slow = pl.col("speed") < chosen.IDLE_SPEED

    def where(test: pl.Expr) -> pl.Series:
        return _rows_where(line, test)["speed"]

    full_span = where(pl.col("stall_regime") == "full-span")
    blocked = pl.concat([where(pl.col("status") == "surge"), full_span])
    deep, missing = where(pl.col("deep_stages") >= chosen.DEEP_STALL[1]), where(pl.col("status") == "unreachable")
    unsure = where(slow & (pl.col(f"{MARGIN}_low") < 0))
    depth = pl.col("stall_depth") if "stall_depth" in stages.columns else -pl.col("stall_room")
    if len(blocked):
        stages = stages.filter(pl.col("speed").is_in(blocked.implode()), depth > 0)
    else:
        stages = stages.filter(depth > chosen.DEEP_STALL[0])
    stalled, speeds = where(pl.col("stall_regime") != "none"), line["speed"]
    return Start(
        outcome="blocked" if len(blocked) else "doubtful" if len(deep) + len(missing) + len(unsure) else "clear",
        blocked=spans(blocked, speeds),
        full_span=bool(len(full_span)),
        deep=spans(deep, speeds),
        stages=spans(stages["stage"], range(1, len(result.machine.stage) + 1)),
        unreachable=spans(missing, speeds),
        unsure=spans(unsure, speeds),
        clears_at=max(stalled) + 1 if len(stalled) > 0 and max(stalled) < 100 else None,
        least=least_margin_of(line.filter(slow) if below_idle else line),
        below_idle=below_idle,
    )
