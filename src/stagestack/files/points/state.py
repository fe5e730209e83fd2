"""The inlet state and the gas that a table or chart belongs to, and what its flows and heads then amount to."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stagestack import units
from stagestack.arrays import Array, Values
from stagestack.errors import InputError
from stagestack.files.cells import shown
from stagestack.files.headings import known_unit
from stagestack.files.table_options import TableOptions
from stagestack.physics.gas import (
    AIR_GAS_CONSTANT,
    STANDARD_PRESSURE,
    STANDARD_TEMPERATURE,
    corrected_flow,
    dry_air,
    perfect_gas,
)

GRAVITY = 9.80665
STANDARD = f"{STANDARD_TEMPERATURE:g} K and {STANDARD_PRESSURE:g} Pa"
_MOLAR_GAS_CONSTANT = 8314.46
_SEA_LEVEL_DENSITY = 1.225
_AIR_CP = 1004.7
_NORMAL_VOLUMES = {"Nm3/h": ("m^3/h", 273.15), "Sm3/h": ("m^3/h", 288.15), "scfm": ("ft^3/min", 288.706)}
_LIQUID_COLUMNS = {"inHg": 3386.389, "mmHg": 133.3224, "inH2O": 249.0889, "mmH2O": GRAVITY}
_ROOT_KELVIN = r"[*· ]*(?:sqrt ?\(?K\)?|√\(?K\)?|K ?(?:\^|\*\*) ?(?:0?\.5|\(1/2\)))"
_STATES = re.compile(r"(?i)(?:corrected|referred|reduced) to|reference|(?<![a-z])(?:[tp][ _]?ref|ref|suction)(?![a-z])")
_AMOUNT = re.compile(r"(?<![\w.])(-?[0-9]{1,7}(?:[.,][0-9]{1,6})?) ?((?:°|deg(?:rees)? ?)?[A-Za-z]{1,10})\b")
_AS_STANDARD = 1e-3
"""A stated reference this near to the standard one is that one, rounded."""


class State(NamedTuple):
    """A total temperature and pressure: one of each, or one for each point."""

    temperature: Values = STANDARD_TEMPERATURE
    pressure: Values = STANDARD_PRESSURE

    @property
    def speed_factor(self) -> Values:
        """Corrected over actual speed."""
        return np.sqrt(STANDARD_TEMPERATURE / self.temperature)


@dataclass(frozen=True)
class ChartGas:
    """The perfect gas in which head, volume flow and polytropic efficiency are reckoned, as vendors reckon them."""

    gamma: float = 1.4
    gas_constant: float = AIR_GAS_CONSTANT
    perfect: bool = False
    """Whether it is known to be a perfect gas, even if it has the numbers of air."""

    @classmethod
    def of(cls, gamma: float | None, molar_mass: float | None, compressibility: float | None) -> "ChartGas":
        """Air, but for what is given."""
        for name, value, low, high in (
            ("gamma", gamma, 1.02, 1.7),
            ("molar mass", molar_mass, 1.9, 400),
            ("compressibility", compressibility, 0.2, 2),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"the {name} is {value:g}; it must be from {low:g} to {high:g}")
        if molar_mass is not None and gamma is None:
            raise InputError("a gas other than air needs its gamma as well as its molar mass")
        constant = _MOLAR_GAS_CONSTANT / molar_mass if molar_mass else AIR_GAS_CONSTANT
        return cls(gamma or 1.4, constant * (compressibility or 1.0))

    @property
    def words(self) -> str:
        if self == ChartGas():
            return "dry air"
        return f"a gas with gamma {self.gamma:g} and Z R = {self.gas_constant:.5g} J/(kg K)"

    @property
    def exponent(self) -> float:
        return (self.gamma - 1) / self.gamma

    def density(self, state: State) -> Values:
        relative = state.pressure / STANDARD_PRESSURE * STANDARD_TEMPERATURE / state.temperature
        return _SEA_LEVEL_DENSITY * AIR_GAS_CONSTANT / self.gas_constant * relative

    def pressure_ratio(self, head: Array, temperature: Values, polytropic_efficiency: Values = 1.0) -> Array:
        """`(1 + H / (eta cp T1)) ^ (eta gamma / (gamma - 1))`, with eta = 1 for an isentropic head."""
        cp = _AIR_CP if self == ChartGas() else self.gas_constant / self.exponent
        with np.errstate(all="ignore"):
            return (1 + head / (polytropic_efficiency * cp * temperature)) ** (polytropic_efficiency / self.exponent)

    def isentropic_efficiency(self, ratio: Array, polytropic_efficiency: Array) -> Array:
        """`(PR^k - 1) / (PR^(k / eta) - 1)`, with `k = (gamma - 1) / gamma`."""
        with np.errstate(all="ignore"):
            efficiency = (ratio**self.exponent - 1) / (ratio ** (self.exponent / polytropic_efficiency) - 1)
        return np.where(ratio == 1, polytropic_efficiency, efficiency)

    def efficiency_by_heating(self, ratio: Array, heating: Array, temperature: Values) -> Array:
        """From the temperature ratio. Air has its true cp here, as it has in a machine."""
        gas = dry_air() if self == ChartGas() else perfect_gas(self.gamma, self.gas_constant)
        with np.errstate(all="ignore"):
            work = gas.enthalpy(temperature * heating) - gas.enthalpy(temperature)
            efficiency = gas.isentropic_work(temperature, ratio) / work
        return np.where(np.isfinite(efficiency), efficiency, np.nan)


def is_volume(unit: str) -> bool:
    """Whether a unit of flow is one of volume at the inlet."""
    unit = known_unit(unit) or unit
    return unit not in _NORMAL_VOLUMES and _factor(unit, "mass_flow") is None and bool(_factor(unit, "volume_flow"))


def _factor(unit: str, kind: str) -> float | None:
    try:
        return float(units.convert(1.0, unit, kind))
    except InputError:
        return None


def parse_flow(text: str) -> float | tuple[float, str]:
    """A mass flow in kg/s. A volume flow keeps its unit, since only a map's gas and suction can turn it into mass."""
    try:
        return units.parse(text, "mass_flow")
    except InputError:
        if not (parts := re.fullmatch(r"\s*([-+0-9.]+(?:[eE][-+]?[0-9]+)?)\s*([^\d\s,].*?)\s*", text)):
            raise
    flow_factor(parts[2])
    return units.parse(parts[1], "mass_flow"), parts[2]


def flow_factor(unit: str, state: State | None = None, gas: ChartGas | None = None) -> Values:
    """The corrected flow, kg/s at the standard inlet, in one `unit` of flow at an inlet state: by default, that one."""
    state, gas, unit = state or State(), gas or ChartGas(), known_unit(unit) or unit
    if reduced := re.fullmatch(rf"\(?(.+?){_ROOT_KELVIN}\)? ?/ ?(\w+)", unit):  # as in kg/s sqrt(K)/bar
        mass, pressure = _factor(reduced[1].strip("()"), "mass_flow"), _factor(reduced[2], "pressure")
        if mass and pressure:
            return mass / pressure * STANDARD_PRESSURE / np.sqrt(STANDARD_TEMPERATURE)
    volume_unit, normal = _NORMAL_VOLUMES.get(unit, (unit, None))
    mass_flow: Values | None = None if normal else _factor(unit, "mass_flow")
    if mass_flow is None and (volume := _factor(volume_unit, "volume_flow")):
        mass_flow = volume * gas.density(State(normal) if normal else state)
    if mass_flow is None:
        raise InputError(f"{shown(unit)} is not a unit of flow, such as kg/s, lbm/s or m3/h")
    return corrected_flow(mass_flow, *state)


def rpm_factor(unit: str, state: State) -> Values:
    """The corrected rpm in one `unit` of speed at an inlet state."""
    if reduced := re.fullmatch(rf"(.+?) ?/{_ROOT_KELVIN}", unit):
        return rpm_factor(known_unit(reduced[1]) or reduced[1], State(1.0))
    return (1000.0 if unit == "krpm" else units.convert(1.0, unit, "rpm")) * state.speed_factor


def head_factor(unit: str) -> float:
    """J/kg in one `unit` of head, which may be a height."""
    unit = known_unit(unit) or unit
    factor = _factor(unit, "specific_energy") or GRAVITY * (_factor(unit, "length") or 0.0)
    if not (unit and factor):
        raise InputError(f"{shown(unit)} is not a unit of head, such as kJ/kg, m or ft")
    return factor


def pressure_factor(unit: str) -> tuple[float, bool]:
    """Pascals in one `unit`, and whether it is one of gauge pressure."""
    gauge = unit.endswith("g") and known_unit(unit) == unit and unit not in _LIQUID_COLUMNS
    plain = unit[:-1] if gauge else unit
    factor = _LIQUID_COLUMNS.get(plain) or float(units.convert(1.0, plain, "pressure"))
    return factor, gauge or plain.endswith("H2O")


def _amounts(text: str) -> Iterable[tuple[str, float]]:
    """The temperatures and absolute pressures in some words."""
    for number, word in _AMOUNT.findall(text):
        unit = word if word in ("C", "F", "R") else known_unit(word) or ""
        value = float(number.replace(",", "" if unit == "Pa" else "."))
        if unit in ("K", "C", "F", "R", "degC", "degF", "degR"):
            yield "temperature", float(units.convert(value, unit, "temperature"))
        elif unit in ("Pa", "hPa", "kPa", "MPa", "bar", "mbar", "psia", "atm", "inHg", "mmHg"):
            yield "pressure", value * pressure_factor(unit)[0]


def stated_barometer(remarks: Iterable[str]) -> float | None:
    """From a title such as `Barometer 14.5 psia`."""
    found = (re.search(r"(?i)(?:baro|ambient pressure|atmospheric pressure).{0,40}", text) for text in remarks)
    values = (value for words in found if words for kind, value in _amounts(words[0]) if kind == "pressure")
    return next((value for value in values if 20e3 <= value <= 120e3), None)


def reference_state(source: object, options: TableOptions, remarks: Iterable[str], notes: list[str]) -> State:
    """What a file is corrected to: as the user says, else as its own titles and comments do, else the standard."""
    stated: dict[str, list[float]] = {"temperature": [], "pressure": []}
    for text in remarks:
        if start := _STATES.search(text[:500]):
            clause = re.split(r"(?i)baro|ambient|discharge|exit|outlet", text[start.start() : 500])[0]
            for kind, amount in _amounts(clause):
                stated[kind] += [amount] * (200 <= amount <= 500 if kind == "temperature" else 2e3 <= amount <= 1e8)
    values, own = [], False
    for (kind, found), usual in zip(stated.items(), (STANDARD_TEMPERATURE, STANDARD_PRESSURE), strict=True):
        value = options.number(f"reference_{kind}")
        if value is None and found:
            if max(found) > min(found) * (1 + 5 * _AS_STANDARD):
                raise InputError(f"{source}: states more than one reference {kind}; give --reference-{kind}")
            if abs(found[0] / usual - 1) > _AS_STANDARD:
                value, own = found[0], True
        values.append(value or usual)
    state = State(*values)
    if state != State():
        whose = "The file says that it is" if own else "The file is taken to be"
        notes.append(
            f"{whose} referred to {state.temperature:.5g} K and {state.pressure:.6g} Pa; "
            f"flows and rpm here are corrected to {STANDARD}."
        )
    return state
