"""Findings put in order: the answer, then the cautions from the gravest down, and then the rest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from stagestack import chosen
from stagestack.findings import kinds
from stagestack.findings.kinds import Finding
from stagestack.findings.others import conditions_of, other_release
from stagestack.findings.words import say
from stagestack.findings.working import evidence_on, least_margin, margin_of, running_line, start_of, states_on, unsized
from stagestack.maps.control_line import control_line_cautions
from stagestack.maps.margins import MARGIN, on_first_spool
from stagestack.maps.points import whole_choke
from stagestack.maps.startup import run_up, stage_sentences
from stagestack.results.result import Result
from stagestack.units import display

MOST_CAUTIONS = 3
"""A reader who meets more than these before a table stops reading."""

Line = Finding | str
"""A finding, or a sentence that only one analysis has."""


@dataclass(frozen=True)
class Verdict:
    """What an analysis found. Printing it, or iterating over it, gives all of its sentences.

    `answer`, `cautions` and `notes` hold the findings themselves. Their types and wording may change with a release,
    so a program should read its figures from the result's tables.
    """

    answer: Sequence[Line]
    cautions: Sequence[Line] = ()
    notes: Sequence[Line] = ()
    units: str = "si"

    def _said(self, lines: Iterable[Line]) -> list[str]:
        return [line if isinstance(line, str) else say(line, self.units) for line in lines]

    @property
    def head(self) -> list[str]:
        """What comes before a table."""
        return self._said([*self.answer, *self.cautions[:MOST_CAUTIONS]])

    @property
    def tail(self) -> list[str]:
        """What comes after it."""
        return self._said([*self.cautions[MOST_CAUTIONS:], *self.notes])

    def __iter__(self) -> Iterator[str]:
        return iter(self.head + self.tail)

    def __str__(self) -> str:
        return "\n".join(self)


def _trust(result: Result, line: pl.DataFrame) -> tuple[list[Finding], list[Finding]]:
    """The cautions about some working points, gravest first, and what is only worth a note."""
    states, evidence = {state.name: state for state in states_on(line)}, evidence_on(result.machine, line)
    grave = [states.pop(name) for name in ("surge", "never-stable", "no-working-point", "doubtful") if name in states]
    mild = [states.pop(name) for name in ("stalled",) if name in states]
    within = [each for each in evidence if each.extent in ("within", "tables")]
    missing = unsized(result.machine) if result.kind != "points" and line["flow"].null_count() == line.height else []
    outside = [each for each in evidence if each not in within]
    return [*other_release(result), *missing, *grave, *outside, *states.values()], [*within, *mild]


def map_verdict(result: Result, *, with_start: bool = False) -> Verdict:
    """A map's least margin from idle up, and all that qualifies it. The start is told if any speed is below idle."""
    cautions, notes = _trust(result, running_line(result))
    slow = (on_first_spool(result["working_line"])["speed"] < chosen.IDLE_SPEED).any()
    answer: list[Finding] = [least_margin(result), *([start_of(result, below_idle=True)] if with_start or slow else [])]
    return Verdict(answer, cautions, [*notes, *conditions_of(result.machine)])


def map_with_control_verdict(result: Result) -> Verdict:
    """`map_verdict`, led by the cautions of the control line if the map has one."""
    verdict = map_verdict(result)
    own = control_line_cautions(result) if "control_line" in result else []
    return replace(verdict, cautions=[*own, *verdict.cautions])


def point_verdict(result: Result, units: str = "si") -> Verdict:
    """The margin of each solved point, on each spool, and all that qualifies it."""
    points = result["points"]
    if points["point"].n_unique() == 1 and points["status"][0] == "unreachable":
        return Verdict([_why_not(result, units)])
    cautions, notes = _trust(result, points)
    return Verdict([margin_of(row) for row in points.drop_nulls(MARGIN).iter_rows(named=True)], cautions, notes)


def _why_not(result: Result, units: str) -> str:
    point, (unit, factor) = result["points"].row(0, named=True), display("mass_flow", units)
    top = None if "spool" in point else point["surge_pressure_ratio"]
    stage, flow = whole_choke(result.machine, point["speed"])
    choke = f"stage {stage} chokes at an inlet flow of {flow * factor:.5g} {unit}"
    surge = "" if top is None else f", and the pressure ratio at surge is {top:.5g}"
    return f"There is no such point: {choke}{surge}."


def start_verdict(result: Result) -> Verdict:
    """Whether the machine can run up its working line, and what its stages do on the way."""
    start = start_of(result)
    cautions, notes = _trust(result, run_up(result["fine_working_line"]))
    told = ("surge", "no-working-point", "stalled", "no-surge-point-at-this-flow")  # by the answer and the stages
    cautions, notes = ([f for f in part if getattr(f, "name", "") not in told] for part in (cautions, notes))
    if start.unreachable and (start.blocked or start.deep):
        cautions.insert(0, kinds.State("unreachable", f"{start.unreachable} % speed"))
    return Verdict([start], cautions, [*stage_sentences(result), *notes, *conditions_of(result.machine)])
