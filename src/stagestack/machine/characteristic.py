"""A stage's table of coefficients, and the curves that it stands for."""

import math
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stagestack.arrays import Array
from stagestack.machine.fields import Efficiency, Number, Spec, Speed, bounded, quantity

MAX_ROWS = 100_000
MAX_SPEEDS = 100
COEFFICIENTS = ("psi_isentropic", "psi", "eta")
LEAST_EXTENDED_EFFICIENCY = 0.5
"""Beyond its own points, an efficiency curve falls no lower than this share of its last value."""

Point = dict[str, float]
"""`phi`, and those of the coefficients that one row gives."""
Row = tuple[float, float, float]
"""phi, psi_isentropic, and the loss `psi - psi_isentropic`."""


def _number_or_gap(value: object) -> float | None:
    gap = value is None or (isinstance(value, float) and math.isnan(value))
    return None if gap else bounded(value, "ratio", -1e9, 1e9)


Gapped = tuple[Annotated[float | None, BeforeValidator(_number_or_gap)], ...]
Coefficient = Annotated[float, quantity("ratio", 1e-4, 10)]


class DesignValues(Spec):
    """What the columns of a normalised characteristic were divided by."""

    phi: Coefficient | None = None
    psi: Coefficient | None = None
    psi_isentropic: Coefficient | None = None
    eta: Efficiency | None = None


class SpeedCurve(NamedTuple):
    """The characteristic at one speed."""

    rows: list[Row]
    """By rising flow, and then by falling pressure rise."""
    covered: tuple[float, float]
    """The range of phi within which no column had to be extended."""


class Characteristic(Spec):
    """The rows of a stage's table: `phi` and two of `psi`, `psi_isentropic` and `eta`, optionally by speed.

    Curves that were traced apart leave gaps, which are None.
    """

    phi: Annotated[tuple[Number, ...], Field(min_length=2, max_length=MAX_ROWS)]
    psi: Gapped | None = None
    psi_isentropic: Gapped | None = None
    eta: Gapped | None = None
    speed: tuple[Speed, ...] | None = None

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        self.same_lengths()
        if len(set(self.speed or ())) > MAX_SPEEDS:
            raise ValueError(f"the table has {len(set(self.speed or ()))} speeds, and the limit is {MAX_SPEEDS}")
        if min(self.phi) < 0:
            raise ValueError(f"phi = {min(self.phi):g} is negative")
        return self

    @property
    def columns(self) -> dict[str, tuple[float | None, ...]]:
        """`phi` and the coefficients that it has."""
        return {name: getattr(self, name) for name in ("phi", *COEFFICIENTS) if getattr(self, name)}

    def curves(self, relative_to: DesignValues | None = None) -> dict[float, SpeedCurve]:
        """The curve at each speed, by rising speed. A `ValueError` says why there is none."""
        columns, scales = self.columns, {name: value for name, value in relative_to or () if value}
        for name in scales:
            if name not in columns:
                raise ValueError(f"relative_to names {name}, but the table's columns are {', '.join(columns)}")
        if len(columns) < 3:
            raise ValueError("a characteristic needs phi and two of psi, psi_isentropic and eta")
        whole = {name: values for name, values in columns.items() if None not in values}
        columns = whole if len(whole) >= 3 else columns
        by_speed: dict[float, list[Point]] = {}
        for row in range(len(self.phi)):
            point = {
                name: v * scales.get(name, 1) for name, values in columns.items() if (v := values[row]) is not None
            }
            by_speed.setdefault(self.speed[row] if self.speed else 100.0, []).append(point)
        curves = {}
        for speed in sorted(by_speed):
            try:
                curves[speed] = _curve(by_speed[speed])
            except ValueError as error:
                raise ValueError(f"at speed {speed:g}: {error}" if self.speed else str(error)) from None
        return curves


def joined(parts: list[Characteristic]) -> dict[str, list[float | None]]:
    """The columns of several tables as one, with gaps. A table with no speeds holds at every speed of the others."""
    speeds = sorted({speed for part in parts for speed in part.speed or ()})
    if sum(len(part.phi) * (1 if part.speed else len(speeds) or 1) for part in parts) > MAX_ROWS:
        raise ValueError(f"the tables together have more than the limit of {MAX_ROWS:,} rows")
    columns: dict[str, list[float | None]] = {name: [] for part in parts for name in part.columns}
    row_speeds: list[float | None] = []
    for part in parts:
        for own in [part.speed] if part.speed else [(speed,) * len(part.phi) for speed in speeds] or [()]:
            row_speeds += own
            for name, values in columns.items():
                values += getattr(part, name) or [None] * len(part.phi)
    return columns | ({"speed": row_speeds} if speeds else {})


def _curve(points: list[Point]) -> SpeedCurve:
    points = [point for point in points if len(point) > 1]
    covered = (0.0, math.inf)
    if any(len(point) == 2 for point in points):
        points, covered = _on_shared_flows(points)
    rows = sorted({_row(point) for point in points}, key=lambda row: (row[0], -row[1]))
    _check_flows([row[0] for row in rows], "the table")
    return SpeedCurve(rows, (max(covered[0], rows[0][0]), min(covered[1], rows[-1][0])))


def _check_flows(flows: list[float], subject: str) -> None:
    below_highest = [phi for phi in flows if phi != flows[-1]]
    if not below_highest:
        raise ValueError(f"{subject} needs at least two values of phi")
    for phi, following in pairwise(below_highest):
        if phi == following:
            raise ValueError(
                f"phi = {phi:g} is repeated with different values in {subject}; "
                "only the highest flow may repeat, as choke"
            )


def _work_and_head(point: Point) -> tuple[float, float]:
    work, head, eta = (point.get(name) for name in ("psi", "psi_isentropic", "eta"))
    if work is not None and head is not None:
        if eta is not None and abs(eta * work - head) > 0.02 * abs(work) + 2e-3:
            raise ValueError(
                f"at phi = {point['phi']:g}, eta times psi is {eta * work:g}, not psi_isentropic ({head:g})"
            )
        return work, head
    if eta is not None and work is not None:
        return work, eta * work
    if eta and head is not None:
        return head / eta, head
    raise ValueError(f"at phi = {point['phi']:g}, eta = 0 leaves the work unknown; give psi")


def _row(point: Point) -> Row:
    work, head = _work_and_head(point)
    if head > work + 1e-9:
        raise ValueError(
            f"at phi = {point['phi']:g}, psi_isentropic ({head:g}) exceeds psi ({work:g}): entropy would fall"
        )
    return point["phi"], head, max(work - head, 0.0)


def _on_shared_flows(points: list[Point]) -> tuple[list[Point], tuple[float, float]]:
    """Whole rows from curves traced apart, each interpolated on its own points, and the range that both cover.

    The rows run as far as the pressure rise was traced, since its peak is the stall point.
    """
    traced = {name: {(p["phi"], p[name]) for p in points if name in p} for name in COEFFICIENTS}
    spare = min(reversed(COEFFICIENTS), key=lambda name: len(traced[name]))
    rise, other = (name for name in COEFFICIENTS if name != spare)
    curves = {name: sorted(traced[name], key=lambda row: (row[0], -row[1])) for name in (rise, other)}
    for name, rows in curves.items():
        _check_flows([phi for phi, _ in rows], f"the curve of {name}")
    choke = min((rows[-1][0] for rows in curves.values() if rows[-1][0] == rows[-2][0]), default=math.inf)
    low, high = max(rows[0][0] for rows in curves.values()), min(rows[-1][0] for rows in curves.values())
    if low >= high:
        spans = " and ".join(f"{name} from phi = {rows[0][0]:g} to {rows[-1][0]:g}" for name, rows in curves.items())
        raise ValueError(f"the curves share no range of flow: {spans}")
    first, last = curves[rise][0][0], min(curves[rise][-1][0], choke)

    def rows_at(flows: list[float]) -> list[Point]:
        leading, following = (_traced_at(curves[name], np.array(flows), name) for name in (rise, other))
        if other == "psi":  # an extended curve of work stops where there would be no loss
            following = np.where(np.clip(flows, low, high) == flows, following, np.maximum(following, leading))
        rows = zip(flows, leading.tolist(), following.tolist(), strict=True)
        return [dict(zip(("phi", rise, other), row, strict=True)) for row in rows]

    checks = [(phi, value) for phi, value in traced[spare] if low <= phi < high]
    for point, (_, value) in zip(rows_at([phi for phi, _ in checks]), checks, strict=True):
        _work_and_head(point | {spare: value})
    whole = rows_at(sorted({phi for rows in curves.values() for phi, _ in rows if first <= phi <= last}))
    if last == choke:
        falling = [name for name, rows in curves.items() if rows[-2][0] == choke]
        whole += _down_vertical([point for point in points if point["phi"] == choke], falling, whole[-1])
    return whole, (low, high)


def _traced_at(rows: list[tuple[float, float]], flows: Array, name: str) -> Array:
    """A curve at other flows: shape-preserving between its points, and straight beyond. Efficiency only falls there."""
    from scipy.interpolate import PchipInterpolator

    phi, values = np.array(rows).T
    count = int(np.argmax(phi)) + 1
    spline = PchipInterpolator(phi[:count], values[:count])
    inside = np.clip(flows, phi[0], phi[-1])
    value, change = spline(inside), spline(inside, 1) * (flows - inside)
    if name == "eta":
        change = np.clip(change, (LEAST_EXTENDED_EFFICIENCY - 1) * np.abs(value), 0)
    return value + change


def _down_vertical(points: list[Point], falling: list[str], top: Point) -> list[Point]:
    """The choked end below its top. Where one curve alone gives a point, the work stays as it was at the top."""
    work, head = _work_and_head(top)
    held = {"psi": work} if falling != ["psi"] else {"eta": head / work if work else 0.0}
    below = [point for point in points if any(point.get(name, math.inf) < top[name] - 1e-9 for name in falling)]
    return [point if len(point) > 2 else held | point for point in below if len(point) > 2 or not held.keys() & point]
