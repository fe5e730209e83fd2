"""The findings. Speeds and margins are in percent, and a span of speeds is already in words, as "50 to 70"."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Margin:
    """A surge margin, with its place and its 90 % interval."""

    value: float
    speed: float
    definition: Literal["speed", "flow"] = "speed"
    """What is held constant."""
    spool: str | None = None
    stage: int | None = None
    """The one that sets the surge point."""
    interval: tuple[float, float] | None = None
    evidence: str | None = None
    """`within` or `outside`, at this point."""


@dataclass(frozen=True)
class LeastMargin:
    """The least margins of some working points. None is a margin that exists nowhere."""

    at_speed: Margin | None
    at_flow: Margin | None
    on_lines: Margin | None = None
    """The least at constant speed on the speed lines, where the least of all lies between them."""


@dataclass(frozen=True)
class Evidence:
    """Whether some points are like those on which the model's error was measured."""

    extent: Literal["within", "partly", "outside", "tables", "unstored"]
    """`tables` is a machine with no model to err, and `unstored` a result that holds no intervals."""
    reasons: tuple[str, ...] = ()


StateName = Literal[
    "surge", "doubtful", "steps", "extrapolated", "stalled", "unreachable",
    "no-working-point", "no-surge-point", "never-stable", "no-surge-point-at-this-flow",
]  # fmt: skip


@dataclass(frozen=True)
class State:
    """Something that holds of the working point at some speeds."""

    name: StateName
    where: str
    """Such as "50 to 70 % speed on spool hp"."""


@dataclass(frozen=True)
class Unsized:
    """The working line cannot be sized."""

    by: Literal["exit_flow", "pressure_ratio", "flow"]
    """The key that places it."""


@dataclass(frozen=True)
class Start:
    """Whether a machine can run up its steady working line, from 10 to 100 % speed."""

    outcome: Literal["clear", "doubtful", "blocked"]
    blocked: str
    """The speeds beyond surge or in full-span stall."""
    full_span: bool
    """Whether stall fills the span at any of them."""
    deep: str
    """The speeds with several stages deep in stall."""
    stages: str
    """Those that are stalled where it is blocked, or else deep in stall."""
    unreachable: str
    unsure: str
    """The speeds below idle at which the margin's interval reaches surge."""
    clears_at: float | None
    """The speed above which no stage is stalled; None if none ever is, or if stall never clears."""
    least: Margin | None
    below_idle: bool = False
    """Whether `least` is of those speeds alone."""


@dataclass(frozen=True)
class Audit:
    """What the threats leave of the margin."""

    least: Margin | None
    """The least that remains."""
    before: float | None
    """The margin there without them."""
    worst: tuple[str, float] | None
    """The threat that costs most there, and its points."""
    overdrawn: str
    unknown: str
    assumed: bool
    """Whether any threat has its default size."""


@dataclass(frozen=True)
class Uncounted:
    """Threats that an audit did not count in full, each with the reason if that was stored."""

    threats: tuple[tuple[str, str | None], ...]


@dataclass(frozen=True)
class Gain:
    """A threat that adds to the margin."""

    threat: str
    speeds: str
    most: float


@dataclass(frozen=True)
class Held:
    """The bleeds and vanes that follow no schedule, as their name, the key that sets them, and its value."""

    off_design: tuple[tuple[str, str, float], ...]
    at_design: tuple[str, ...]


@dataclass(frozen=True)
class Day:
    """An inlet that is not the standard one, in K and Pa."""

    temperature: float
    pressure: float
    relative_humidity: float | None


@dataclass(frozen=True)
class OtherRelease:
    """A result that other stage models made."""

    kind: str
    release: str | None
    """None for a later one."""


@dataclass(frozen=True)
class OtherMachine:
    """A result that was made for another machine than the one that is reported."""

    kind: str
    keys: tuple[str, ...]
    """Of the machine file, in which they differ."""


@dataclass(frozen=True)
class Change:
    """A change of the constant-speed margin, in points, with its 90 % interval."""

    value: float
    where: str
    """Such as "from the pinned case"."""
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class ChangeBasis:
    """What the interval of a change rests on: whether the two cases share their errors, and how they differ."""

    shared: bool
    vane_error: float | None = None
    """Percent for each degree, if vanes were moved."""
    bleeds: bool = False
    day: bool = False
    speed: bool = False


@dataclass(frozen=True)
class TestedAt:
    """The speeds at which a machine's surge point is known, and those at which it was only seen to be stable."""

    surge: tuple[float, ...]
    stable: tuple[float, ...]


@dataclass(frozen=True)
class NextTest:
    """The test that would narrow the least margin's interval most, with its half-width in points."""

    speed: float
    test: str
    before: float
    after: float


Finding = (
    LeastMargin | Margin | Evidence | State | Unsized | Start | Audit | Uncounted | Gain | Held | Day
    | OtherRelease | OtherMachine | Change | ChangeBasis | TestedAt | NextTest
)  # fmt: skip
