"""How far each class of machine's prediction lies from measurement, and on what machines that was measured.

The figures are those of `data/validation/model-error.csv`, which `validate` rebuilds.
"""

import csv
import math
from dataclasses import dataclass

from stagestack import chosen
from stagestack.files.examples import DATA
from stagestack.machine.marks import provenance_of
from stagestack.machine.spec import Machine

MODEL_ERROR_FILE = DATA / "validation" / "model-error.csv"
LONG_STAGES = 5
LONG = "long-"
"""A class is named for its route, and for a machine of `LONG_STAGES` or more the name begins with this."""
MEAN_TO_DEVIATION = math.sqrt(math.pi / 2)
"""The standard deviation of a normal error, over its mean absolute value."""


@dataclass(frozen=True)
class ExpectedError:
    """One class's errors, with each family of machines left out of the fit. The first five are mean absolute."""

    flow: float
    """Percent, at equal exit flow, like `pressure_ratio`."""
    pressure_ratio: float
    efficiency: float
    """Points."""
    surge_flow: float
    """Percent."""
    surge_point: float
    """Percent of `pressure_ratio / flow` at surge, and so of `1 + margin`."""
    surge_low: float
    """The 90 % interval: the true `1 + margin` lies from this many percent to `surge_high` above the predicted."""
    surge_high: float
    surge_wander: float
    """The standard deviation of the part of that error which changes with speed, in percent."""
    surge_vane: float
    """That of the part which comes with each degree by which every stage's vanes are reset."""
    lines: float
    """How many measured speed lines these rest on. The rest say what those lines cover."""
    most_stages: float
    least_mach: float
    """The first rotor's tip speed at 100 % over the inlet's stagnation speed of sound; of an impeller, at its exit."""
    most_mach: float
    least_speed: float
    most_speed: float
    most_bleed: float
    """The share of the inlet flow that is bled between stages."""
    most_reset: float
    """Degrees by which a vane row was closed."""


def _read() -> dict[str, ExpectedError]:
    with MODEL_ERROR_FILE.open(encoding="utf-8", newline="") as file:
        rows = {row.pop("model"): row for row in csv.DictReader(file)}
    return {
        model: ExpectedError(**{k.removesuffix("_error"): float(v) for k, v in row.items()})
        for model, row in rows.items()
    }


EXPECTED_ERROR = _read()
"""By class. A `table` stage is as good as its table, and has no entry."""


def length_of(machine: Machine) -> str:
    """`long` or `short`."""
    return "long" if len(machine.stage) >= LONG_STAGES else "short"


def class_of(machine: Machine, model: str) -> str:
    """The class whose errors hold for a machine's stages of one model."""
    inferred = provenance_of(machine).inferred
    route = "data-sheet" if model == "design-point" and inferred and inferred.source == "data-sheet" else model
    return LONG + route if length_of(machine) == "long" and LONG + route in EXPECTED_ERROR else route


def classes_of(machine: Machine) -> list[str]:
    """The classes of those of a machine's stages whose errors were measured."""
    return sorted({class_of(machine, stage.model) for stage in machine.stage} & EXPECTED_ERROR.keys())


def class_words(name: str) -> str:
    """A class, for a reader.

    >>> class_words("long-data-sheet")
    'long machines from a data sheet'
    """
    route = {"blades": "their blades", "design-point": "design figures", "data-sheet": "a data sheet"}
    source = route.get(name.removeprefix(LONG))
    return f"{'long' if name.startswith(LONG) else 'short'} machines from {source}" if source else f"{name} stages"


def _deviation(model: str, quantity: str) -> float:
    """Where a model's error was never measured, the greatest of the other models' stands in."""
    own = getattr(EXPECTED_ERROR.get(model), quantity, None)
    return MEAN_TO_DEVIATION / 100 * (own or max(getattr(error, quantity) or 0 for error in EXPECTED_ERROR.values()))


def correction_spread(model: str) -> dict[str, float]:
    """The standard deviation of the log of each correction, for a machine that has not been tested."""
    flow = _deviation(model, "flow")
    return {
        "flow": flow,
        "work": chosen.CORRECTION_SPREAD["work"] * _deviation(model, "pressure_ratio"),
        "loss": chosen.CORRECTION_SPREAD["loss"] * _deviation(model, "efficiency"),
        "stall": _deviation(model, "surge_flow"),
        "choke": chosen.CORRECTION_SPREAD["choke"] * flow,
    }
