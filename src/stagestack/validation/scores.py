"""Every measured or reported figure of one machine, beside its prediction."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.machine.spec import Machine
from stagestack.maps.compare import measured_columns
from stagestack.solver import roots
from stagestack.solver.compressor import Compressor, merge_variants
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.stack import State

VERTICAL = 0.007
"""A measured line has reached choke if its two highest flows are this close."""


@dataclass(frozen=True)
class Case:
    """A machine with what is known of its real behaviour."""

    name: str
    machine: Machine
    line_speed: tuple[float, ...] = ()
    """For each measured point, the nominal speed of its line."""
    lowest: tuple[bool, ...] = ()
    """For each measured point, whether it is the last stable one on its line."""
    reported: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    """Single figures from the machine's report, by quantity and speed."""

    @property
    def model(self) -> str:
        """The model of its stages."""
        return self.machine.stage[0].model

    @property
    def family(self) -> str:
        """The machine of which it is a build: the tip gaps of Stage 8E are one machine."""
        return self.name.split("-gap-")[0]


@dataclass(frozen=True)
class Score:
    """One quantity. `predicted` has a row for each variant of the machine."""

    quantity: str
    speed: Array
    measured: Array
    predicted: Array

    @property
    def error(self) -> Array:
        """Predicted less measured: points for an efficiency or a margin, and percent for the rest."""
        if "margin" in self.quantity:
            return self.predicted - self.measured
        return 100 * (self.predicted - self.measured) / (1 if "efficiency" in self.quantity else self.measured)


def score(case: Case, variants: Sequence[Compressor], criteria: Sequence[str] = ()) -> dict[str, Score]:
    """Score sized variants of a case's machine, all in one solve.

    The surge flow and margin by each of `criteria` come as well, named as `surge_flow:first-stall`.
    """
    found = _reported_scores(case, variants, criteria) if case.reported else []
    if case.machine.measured is not None:
        found = _measured_scores(case, variants, criteria) + found
    return {each.quantity: each for each in found if each.speed.size}


def _measured_scores(case: Case, variants: Sequence[Compressor], criteria: Sequence[str]) -> list[Score]:
    assert case.machine.measured is not None
    known = measured_columns(variants[0], case.machine.measured)
    lines = Lines(*merge_variants(variants, known["speed"]))
    state = lines.at(lines.throttle_for("exit_flow", np.tile(known["exit_flow"], len(variants))))
    nominal, lowest = np.array(case.line_speed), np.flatnonzero(case.lowest)

    def pick(quantity: str, points: Index, measured: Array, predicted: Array) -> Score:
        return Score(
            quantity, known["speed"][points], measured[points], predicted.reshape(len(variants), -1)[:, points]
        )

    every = np.arange(len(nominal))
    found = [pick(name, every, known[name], getattr(state, name)) for name in ("flow", "pressure_ratio", "efficiency")]
    choked = []
    for speed in np.unique(nominal):
        points = every[nominal == speed]
        points = points[np.argsort(-known["flow"][points])]
        if len(points) > 1 and known["flow"][points[1]] > (1 - VERTICAL) * known["flow"][points[0]]:
            choked.append(points[0])
    found.append(pick("choke_flow", np.array(choked, dtype=np.intp), known["flow"], lines.choke_flow))
    if not lowest.size:
        return found

    ends = Lines(*merge_variants(variants, known["speed"][lowest]))
    best = np.array([known["efficiency"][nominal == speed].max() for speed in nominal[lowest]])
    surge = Limits(ends).at_surge
    pairs = {
        "surge_flow": (known["flow"][lowest], surge.flow),
        "surge_pressure_ratio": (known["pressure_ratio"][lowest], surge.pressure_ratio),
        "line_efficiency": (best, _most_efficient(ends).efficiency),
    } | {f"surge_flow:{name}": (known["flow"][lowest], _limits(ends, name).at_surge.flow) for name in criteria}
    return found + [
        Score(quantity, known["speed"][lowest], measured, predicted.reshape(len(variants), -1))
        for quantity, (measured, predicted) in pairs.items()
    ]


def _reported_scores(case: Case, variants: Sequence[Compressor], criteria: Sequence[str]) -> list[Score]:
    speeds = sorted({speed for figures in case.reported.values() for speed in figures})
    lines = Lines(*merge_variants(variants, speeds))
    best = _most_efficient(lines)

    def margin(limits: Limits) -> Array:
        return 100 * (limits.at_surge.pressure_ratio / best.pressure_ratio * best.flow / limits.at_surge.flow - 1)

    def design_flow() -> Array:
        wanted = np.full(len(lines), case.machine.design.pressure_ratio)
        return lines.at(lines.throttle_for("pressure_ratio", wanted)).flow

    ways = {
        "surge_margin": lambda: margin(Limits(lines)),
        "greatest_flow": lambda: lines.choke_flow,
        "greatest_pressure_ratio": lambda: lines.at(lines.pressure_peak).pressure_ratio,
        "greatest_efficiency": lambda: best.efficiency,
        "design_flow": design_flow,
    }
    found = []
    for quantity, figures in case.reported.items():
        predictions = {quantity: ways[quantity]()}
        if quantity == "surge_margin":
            predictions |= {f"surge_margin:{name}": margin(_limits(lines, name)) for name in criteria}
        columns = [speeds.index(speed) for speed in figures]
        found += [
            Score(
                name, np.array([*figures]), np.array([*figures.values()]), all_.reshape(len(variants), -1)[:, columns]
            )
            for name, all_ in predictions.items()
        ]
    return found


def _limits(lines: Lines, criterion: str) -> Limits:
    """The limits of lines already solved, by another surge criterion."""
    other, compressor = copy(lines), lines.compressor
    other.compressor = replace(compressor, machine=compressor.machine.model_copy(update={"surge_criterion": criterion}))
    return Limits(other)


def _most_efficient(lines: Lines) -> State:
    """The point of greatest efficiency on each line, among those that compress."""

    def efficiency(state: State) -> Array:
        return np.where(state.pressure_ratio > 1, np.nan_to_num(state.efficiency), 0.0)

    values, grid = lines.scanned(efficiency), lines.scan[0]
    best = values.argmax(axis=1)
    values = np.where(np.abs(np.arange(values.shape[1]) - best[:, None]) <= 1, values, 0.0)
    peak = roots.last_peak(lambda throttle, line: efficiency(lines.at(throttle, line)), grid, values, 0.0)
    return lines.at(np.where(np.isnan(peak), grid[np.arange(len(lines)), best], peak))
