"""A map held as tables of speed lines, as cycle codes hold it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, Self, TypeVar

import numpy as np
import polars as pl

from stagestack import units
from stagestack.arrays import Array, Mask
from stagestack.errors import InputError
from stagestack.files.points.speeds import HIGHEST_PERCENT
from stagestack.files.points.state import ChartGas, State
from stagestack.physics.gas import STANDARD_TEMPERATURE, Gas, dry_air, perfect_gas
from stagestack.results.result import frame

R_SURGE, R_CHOKE = 1.0, 3.0
"""The ends of the R axis wherever this program lays one out."""


@dataclass(frozen=True, eq=False)
class SpeedLine:
    """One speed line, from its surge side to its choke side. Efficiency is NaN where it is not known."""

    speed: float
    line: Array
    """The auxiliary coordinate: R, rising, or beta, falling."""
    flow: Array
    pressure_ratio: Array
    efficiency: Array
    """Ideal over actual work, whatever their signs."""
    torque: Array | None = None
    """Of a line that may run on to where efficiency fails. It is multiplied by the angular speed of 100 %, so it is in
    watts, and needs no design rpm."""

    def __post_init__(self) -> None:
        if self.torque is not None and np.isnan(self.torque).any():
            object.__setattr__(self, "torque", None)

    @property
    def rows(self) -> Array:
        """`values`, and torque or else NaN."""
        return np.vstack([self.values, np.nan * self.flow if self.torque is None else self.torque])

    @property
    def values(self) -> Array:
        """Flow, pressure ratio and efficiency, one row each."""
        return np.stack([self.flow, self.pressure_ratio, self.efficiency])

    def reversed(self) -> "SpeedLine":
        return SpeedLine(self.speed, self.line[::-1], *self.rows[:, ::-1])


@dataclass(frozen=True, eq=False)
class Plane:
    """The speed lines at one vane angle, slowest first."""

    angle: float
    lines: tuple[SpeedLine, ...]
    surge_table: Array | None = None
    """Flows and pressure ratios, one row each, where the surge line is not one of the map's own R-lines."""

    @property
    def speeds(self) -> Array:
        return np.array([line.speed for line in self.lines])


class MapPoint(NamedTuple):
    """A place on a map."""

    speed: float
    line: float
    angle: float = 0.0


@dataclass(frozen=True, eq=False)
class Grid:
    """The numbers of a map: speeds in percent, flows in kg/s. `GridMap` adds what must be looked up in them."""

    name: str
    planes: tuple[Plane, ...] = field(repr=False)
    axis: Literal["r", "beta", "points"] = "r"
    """What `line` means. A map of loose `points` gets an R that follows the length of each speed line."""
    stall_line: float | None = None
    """The value of `line` at surge, in planes with no surge table. None means the first point of each speed line."""
    design: MapPoint | None = None
    """The map's own design point, if its file names one."""
    design_rpm: float | None = None
    reynolds: tuple[float, ...] = field(default=(0.1, 1.0, 1.0, 1.0), repr=False)
    """A beta map's two pairs of Reynolds index and factor: carried along, never applied."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """What was assumed or changed on the way here."""
    files: tuple[Path, ...] = field(default=(), repr=False)
    """The files that it was read from, which writing it will not replace."""
    own_speeds: tuple[float, float] | None = None
    """If the fan laws have extended it, its least and greatest speed before that."""
    gas: ChartGas = field(default_factory=ChartGas, repr=False)
    suction: State = field(default=State(), repr=False)
    """The inlet state of its file. Rpm and volume flows that are asked of the map belong to this state too."""
    scaled: bool = False
    """Whether its file held scalars, which have been applied."""
    volume_unit: str = field(default="", repr=False)
    """That of its file's flows, if they are volumes."""
    polytropic: bool = field(default=False, repr=False)
    """Whether its file's head and efficiency are polytropic. Its own efficiency is always isentropic."""

    @property
    def angles(self) -> list[float]:
        return [plane.angle for plane in self.planes]

    @property
    def design_angle(self) -> float:
        """The vane angle of the design point, or the nearest to 0 that the map covers."""
        return float(np.clip(self.design.angle if self.design else 0.0, self.angles[0], self.angles[-1]))

    @property
    def line_name(self) -> str:
        return "beta" if self.axis == "beta" else "R"

    def in_percent(self, speed: float | str) -> float:
        """A speed on this map. One with its unit, or too great for a percentage, is in rpm, as its file counts them."""
        if not isinstance(speed, str) and not speed > HIGHEST_PERCENT:
            return speed
        rpm = units.parse(speed, "rpm")
        if not self.design_rpm:
            raise InputError(f"a speed of {rpm:g} is in rpm, and the map is not; give its --design-rpm")
        return 100 * rpm * float(self.suction.speed_factor) / self.design_rpm

    def is_extended(self, speed: Array) -> Mask:
        """Which of some speeds are beyond the map's own, and have lines only by the fan laws."""
        low, high = self.own_speeds or (-np.inf, np.inf)
        return (speed < low * (1 - 1e-8)) | (speed > high * (1 + 1e-8))

    def noting(self, *notes: str) -> Self:
        """The same map with more notes."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))


AnyGrid = TypeVar("AnyGrid", bound=Grid)


def require_map(given: object) -> None:
    """Refuse a file, a machine or a result where a map is wanted."""
    if not isinstance(given, Grid):
        raise InputError(f"expected a map, not {type(given).__name__}; read_map makes one from a file")


def all_lines(grid: Grid) -> list[SpeedLine]:
    """The speed lines at every vane angle."""
    return [line for plane in grid.planes for line in plane.lines]


def plane_table(plane: Plane) -> pl.DataFrame:
    """One row for each point of a plane."""
    columns = {"speed": np.repeat(plane.speeds, [len(line.line) for line in plane.lines])}
    for name in ("line", "flow", "pressure_ratio", "efficiency"):
        columns[name] = np.concatenate([getattr(line, name) for line in plane.lines])
    return frame(columns)


def ideal_gas(gas: ChartGas) -> Gas:
    """Air has its true cp here, as it has in a machine."""
    return dry_air() if gas == ChartGas() else perfect_gas(gas.gamma, gas.gas_constant)


def ideal_work(grid: Grid, pressure_ratio: Array) -> Array:
    """J/kg at the standard inlet."""
    return np.asarray(ideal_gas(grid.gas).isentropic_work(STANDARD_TEMPERATURE, pressure_ratio))


def work_of(grid: Grid, line: SpeedLine) -> Array:
    """The work, J/kg, that a line's efficiency tells; NaN where that is 0 or unknown."""
    told = (np.abs(line.efficiency) > 1e-12) & (line.pressure_ratio != 1)
    return ideal_work(grid, line.pressure_ratio) / np.where(told, line.efficiency, np.nan)


def line_through(speed: float, values: Array) -> SpeedLine | None:
    """A speed line through points in order from surge to choke, with R by distance; None if they all coincide."""
    steps = np.hypot(*np.diff(values[:2] / np.maximum(values[:2].max(axis=1, keepdims=True), 1e-30)))
    distinct = steps > 1e-7
    if not distinct.any():
        return None
    distance = np.concatenate([[0.0], np.cumsum(steps[distinct])])
    line = R_SURGE + (R_CHOKE - R_SURGE) * (distance / distance[-1])
    return SpeedLine(speed, line, *values[:, np.concatenate([[True], distinct])])


def opens_with_line(lines: Sequence[SpeedLine]) -> bool:
    """Whether most lines run towards choke in their present order, judged by flow over pressure ratio."""
    votes = [line.flow[-1] * line.pressure_ratio[0] >= line.flow[0] * line.pressure_ratio[-1] for line in lines]
    return 2 * sum(votes) >= len(votes)


def require_efficiency(grid: Grid) -> None:
    """Refuse a map with gaps in its efficiency."""
    for line in all_lines(grid):
        if np.isnan(line.efficiency).any():
            flow = line.flow[np.isnan(line.efficiency)][0]
            raise InputError(
                f"{grid.name}: there is no efficiency at {line.speed:g} % speed and {flow:g} kg/s, and this needs "
                "one at every point; give or extend the efficiency curves"
            )
