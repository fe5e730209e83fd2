"""Where a machine's description came from, when a command and not its user wrote it."""

import hashlib
import json
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from stagestack.machine.fields import Count, Name, Pressure, Schedule, Spec, Speed, Temperature, quantity, scheduled

MODEL_VERSION = 3
"""Rises whenever the stage models change so much that corrections and schedules must be found again."""
MODEL_RELEASES = {1: "0.1.0", 2: "0.2.0"}
"""The releases that had the earlier versions."""
MOST_TESTS = 120
FitError = Annotated[float, quantity("percent", 0, 1000)]


def digest(*parts: BaseModel | None) -> str:
    """Twelve hex digits of the SHA-256 of some tables' values. Layout, comments, units and defaults do not count."""
    text = json.dumps([part and part.model_dump(mode="json", exclude_defaults=True) for part in parts])
    rounded = json.loads(text, parse_float=lambda number: float(f"{float(number):.9g}"))
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:12]


class Setting(Spec):
    """How one bleed or vane stood."""

    name: Name
    value: Annotated[float | Schedule, scheduled("ratio", -100, 100)]


class Inferred(Spec):
    """The data from which `infer` made the machine, and how well the machine meets them."""

    source: Literal["data-sheet", "map"]
    name: Name | None = None
    least_speed: Speed = 100.0
    most_speed: Speed = 100.0
    surge_known: bool = False
    """Whether the data held a surge line or a margin."""
    flow_error: FitError | None = None
    """Mean absolute, in percent like `surge_point_error`; `efficiency_error` is in points."""
    efficiency_error: FitError | None = None
    surge_point_error: FitError | None = None
    settings: tuple[Setting, ...] = ()
    """Release 0.2.0 wrote the bleeds and vanes here. `Tested` has taken its place."""
    stages: Name | None = None
    """The digest of the stages and corrections as they were fitted."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.least_speed > self.most_speed:
            raise ValueError("least_speed cannot be above most_speed")
        return self


_ByStage = tuple[tuple[Annotated[float, quantity("ratio", -1e6, 1e6)], ...], ...]


class Tested(Spec):
    """What tests showed of the surge line, with an entry in each list for each point. Intervals rest on it."""

    stages: Name | None = None
    """The digest of the machine that was fitted to them."""
    speed: Annotated[tuple[Speed, ...], Field(min_length=1, max_length=MOST_TESTS)]
    error: tuple[Annotated[float, quantity("percent", -1000, 1000)], ...]
    """100 times the log of the point's `pressure_ratio / flow` over that of this machine at surge."""
    deviation: tuple[Annotated[float, quantity("percent", 0.1, 1000)], ...]
    stable: tuple[bool, ...]
    """Whether the point was only seen to be stable, and is not a surge point."""
    inlet_temperature: tuple[Temperature, ...]
    inlet_pressure: tuple[Pressure, ...]
    resets: _ByStage | None = None
    """The angle of the vanes ahead of each stage, up to the last that was moved."""
    bleeds: _ByStage | None = None
    """Likewise the share of the flow that was bled behind each stage, beyond the design's."""
    unapplied: Schedule | None = None
    """The percent of a stated margin's correction that the stages were not given, by speed. It stays in doubt."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.same_lengths()
        return self


class Provenance(Spec):
    """The `[provenance]` table. It changes no prediction: only intervals, warnings and what reports say."""

    blades: Literal["generated"] | None = None
    calibrated_model: Count | None = None
    """The `MODEL_VERSION` to which the corrections were fitted."""
    scheduled_model: Count | None = None
    """The `MODEL_VERSION` for which the schedules were found."""
    vanes_checked: bool | Name = False
    """The vane schedules are meant as they stand: for good, or for as long as they have this digest."""
    inferred: Inferred | None = None
    tested: Tested | None = None
