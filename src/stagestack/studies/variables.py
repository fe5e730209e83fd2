"""What a study varies, and the value that each sample gives it."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from stagestack import units
from stagestack.arrays import Array, Index
from stagestack.errors import InputError
from stagestack.machine import keys
from stagestack.machine.spec import Machine
from stagestack.studies.model_error import error_factors
from stagestack.studies.spec import DISTRIBUTIONS, Study, Vary

MAX_VARIABLES = 1000
_FARTHEST_LIMIT = 6.0
"""Standard deviations from the mean, beyond which limits leave nothing to draw from."""


@dataclass(frozen=True)
class Variable:
    """One number of each sample, and the places that it changes."""

    name: str
    cause: str
    """The name of its `[[vary]]`, which the variables of an independent one share."""
    key: str
    places: tuple[keys.Place, ...]
    change: str
    distribution: str
    numbers: tuple[float, ...]
    unit: str = ""

    @property
    def swept(self) -> bool:
        """Whether it takes listed values, and not random ones."""
        return self.distribution == "values"

    def quantile(self, share: Array) -> Array:
        """The values below which these shares of the distribution lie."""
        if self.distribution == "uniform":
            low, high = self.numbers
            return low + share * (high - low)
        if self.distribution == "triangular":
            low, mode, high = self.numbers
            rising = low + np.sqrt(share * (high - low) * (mode - low))
            return np.where(rising < mode, rising, high - np.sqrt((1 - share) * (high - low) * (high - mode)))
        mean, deviation, *limits = self.numbers
        if self.distribution == "log-normal":
            return mean * np.exp(deviation * ndtri(share))
        low, high = ndtr((np.array(limits or (-np.inf, np.inf)) - mean) / deviation)
        return mean + deviation * ndtri(low + share * (high - low))


def variables_of(study: Study) -> tuple[Variable, ...]:
    """Those of each `[[vary]]` in order, and then those of the model's error."""
    found: list[Variable] = []
    for number, vary in enumerate(study.vary, start=1):
        try:
            found += _read(vary, study.machine)
        except InputError as error:
            raise InputError(f'vary[{number}], key = "{vary.key}": {error}') from error
    found += _model_error(study.machine, study.model_error) if study.model_error else ()
    if len(found) > MAX_VARIABLES:
        raise InputError(f"{len(found)} variables is beyond the limit of {MAX_VARIABLES}")
    if len({variable.name for variable in found}) < len(found):
        raise InputError("a [[vary]] has the name of another variable; rename it")
    return tuple(found)


def _read(vary: Vary, machine: Machine) -> list[Variable]:
    places = keys.places_of(machine, vary.key)
    for place, value in places.items():
        has_default = keys.ganged_vane(machine, place) or place == ("working_line", "exit_flow")
        if value is None and vary.change != "set" and not has_default:
            raise InputError(f'{keys.spelled(place)} has no value to change; give it one, or use change = "set"')
        if place[-1] == "fouling" and vary.change == "scale":
            raise InputError('a clean machine has no fouling to scale; use change = "set"')
    kind = "ratio" if vary.change == "scale" else keys.kind_at(next(iter(places)))
    distribution = next(name for name in DISTRIBUTIONS if getattr(vary, name))
    numbers, differences = [], vary.change == "add" or next(iter(places))[-1] == "temperature_rise"
    for index, given in enumerate((*getattr(vary, distribution), *(vary.limits or ()))):
        try:
            numbers.append(_number(given, kind, differences or (distribution, index) == ("normal", 1)))
        except InputError as error:
            raise InputError(f"{given!r}: {error}") from error
    _check_numbers(distribution, numbers)
    cause, shared = vary.name or vary.key, (vary.change, distribution, tuple(numbers), units.KINDS[kind].si)
    if not vary.independent or len(places) == 1:
        return [Variable(cause, cause, vary.key, tuple(places), *shared)]
    return [Variable(f"{cause}: {keys.spelled(p)}", cause, keys.spelled(p), (p,), *shared) for p in places]


def _number(given: object, kind: str, difference: bool) -> float:
    """A number or unit string."""
    value = (units.parse_difference if difference else units.parse)(given, kind)
    if abs(value) > 1e12:
        raise InputError("is too large")
    return value


def _check_numbers(distribution: str, numbers: list[float]) -> None:
    if distribution == "normal":
        mean, deviation, *limits = numbers
        if deviation <= 0:
            raise InputError("normal is [mean, standard deviation], and the deviation must be above zero")
        reach = _FARTHEST_LIMIT * deviation
        if limits and not (limits[0] < limits[1] and limits[0] < mean + reach and limits[1] > mean - reach):
            raise InputError("limits are [least, greatest], and must hold some of the distribution")
    elif distribution != "values" and (numbers != sorted(numbers) or numbers[0] == numbers[-1]):
        order = "[least, greatest]" if distribution == "uniform" else "[least, most likely, greatest]"
        raise InputError(f"{distribution} is {order}, and must rise")


def _model_error(machine: Machine, scale: float) -> Iterator[Variable]:
    """These have no place in the machine: they change its results."""
    for quantity, numbers in error_factors(machine, scale).items():
        words = quantity.replace("_", " ")
        name = f"model error: {words}"
        yield Variable(name, name, f"predicted {words}", (), "scale", "log-normal", numbers)


def sample_values(study: Study, variables: Sequence[Variable], samples: Index) -> Array:
    """A row for each of some consecutive samples, counted from 0, and a column for each variable.

    Every case of a sweep gets the same scrambled Sobol points, so that differences between cases are not noise.
    """
    draw, case = np.divmod(samples, study.cases)
    swept, drawn = ([n for n, v in enumerate(variables) if v.swept == wanted] for wanted in (True, False))
    values = np.empty((len(samples), len(variables)))
    for column in reversed(swept):
        case, choice = np.divmod(case, len(variables[column].numbers))
        values[:, column] = np.array(variables[column].numbers)[choice]
    if drawn:
        from scipy.stats import qmc

        engine = qmc.Sobol(len(drawn), rng=study.seed)
        if draw[0]:
            engine.fast_forward(int(draw[0]))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            shares = np.clip(engine.random(int(draw[-1] - draw[0]) + 1), 1e-9, 1 - 1e-9)[draw - draw[0]]
        for column, share in zip(drawn, shares.T, strict=True):
            values[:, column] = variables[column].quantile(share)
    return values
