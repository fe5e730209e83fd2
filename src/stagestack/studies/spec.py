"""The study file."""

import math
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from stagestack.machine.fields import Name, Spec, Speed, Text, quantity
from stagestack.machine.spec import Machine

STUDY_FORMAT = 1
MAX_LINES = 10_000_000
"""Samples times speeds in one study."""
DISTRIBUTIONS = ("values", "uniform", "normal", "triangular")


def _as_amount(value: object) -> object:
    return float(value) if isinstance(value, bool) else value


Pair = Annotated[tuple[Any, ...], Field(min_length=2, max_length=2)]


class Vary(Spec):
    """One thing that varies. Its numbers are read once the key has told their unit."""

    key: Name
    name: Name | None = None
    change: Literal["set", "add", "scale"]
    values: Annotated[tuple[Any, ...], Field(min_length=1, max_length=10_000)] | None = None
    uniform: Pair | None = None
    normal: Pair | None = None
    triangular: Annotated[tuple[Any, ...], Field(min_length=3, max_length=3)] | None = None
    limits: Pair | None = None
    independent: StrictBool = False

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        self.one_of(*DISTRIBUTIONS)
        if self.limits and not self.normal:
            raise ValueError("limits belong to a normal distribution")
        if self.independent and self.values:
            raise ValueError("independent needs a distribution; to sweep two places apart, give each its own [[vary]]")
        return self


class Study(Spec):
    """A validated study. Its attributes are the keys of the study file, with the machine read in."""

    format: Literal[1] = 1
    machine: Machine
    description: Text | None = None
    speeds: Annotated[tuple[Speed, ...], Field(min_length=1, max_length=200)] = (70.0, 80.0, 90.0, 95.0, 100.0)
    samples: Annotated[int, Field(strict=True, ge=1, le=MAX_LINES)] = 512
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    margin_definition: Literal["constant-speed", "constant-flow"] = "constant-speed"
    min_surge_margin: Annotated[float, quantity("percent", -100, 1000)] = 0.0
    model_error: Annotated[float, quantity("ratio", 0, 3), BeforeValidator(_as_amount)] = 0.0
    resize_working_line: StrictBool = False
    vary: Annotated[tuple[Vary, ...], Field(max_length=200)] = ()

    @property
    def cases(self) -> int:
        """How many combinations of swept values there are."""
        return math.prod(len(vary.values) for vary in self.vary if vary.values)

    @property
    def draws(self) -> int:
        """How many samples each case gets: one, unless something is random."""
        return self.samples if self.model_error or any(vary.values is None for vary in self.vary) else 1

    @model_validator(mode="after")
    def _worth_running(self) -> Self:
        if not self.vary and not self.model_error:
            raise ValueError("nothing varies; add a [[vary]] table, or model_error = true")
        for name, count in Counter(vary.name or vary.key for vary in self.vary).items():
            if count > 1:
                raise ValueError(f"two [[vary]] tables are called '{name}'; give each its own name")
        if self.cases * self.draws * len(self.speeds) > MAX_LINES:
            raise ValueError(
                f"{self.cases * self.draws:,} samples at {len(self.speeds)} speeds is too many: the limit is "
                f"{MAX_LINES:,} samples times speeds"
            )
        return self
