"""The `gas-generator` working line: a burner, turbine and propelling nozzle behind the compressor.

Turbine and nozzle each pass the flow of a convergent nozzle, so the pressure ratio left after the burner fixes how they
share it. Continuity then gives the turbine's inlet temperature, and so its power, at any compressor point.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import elementwise

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.errors import InputError
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.working_line import GasGenerator
from stagestack.physics.combustion import fuel_air_ratio
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.stack import State
from stagestack.solver.working_line.protocol import LineModel, WorkingLine, through_design_point

USUAL_BURNER_LOSS = 0.04
BURNER_SHARE_OF_RISE = 0.2
"""The default burner never takes more than this share of the compressor's pressure rise."""
_LOG_AVAILABLE = np.linspace(1e-5, 3, 6001) ** 2


def _cooling(ratio: Values, efficiency: Values, gamma: Values) -> Values:
    """A turbine's temperature drop over its inlet temperature."""
    return efficiency * (1 - ratio ** ((1 - gamma) / gamma))


def _nozzle_demand(ratio: Values, efficiency: Values, gamma: Values) -> Values:
    """The corrected flow that leaves a turbine, over the choked flow at its inlet."""
    return nozzle_flux_share(ratio, gamma) * ratio * np.sqrt(1 - _cooling(ratio, efficiency, gamma))


def _mismatch(share: Array, available: Array, nozzle: Array, efficiency: Array, gamma: Array) -> Array:
    passed = nozzle * nozzle_flux_share(available ** (1 - share), gamma)
    return _nozzle_demand(available**share, efficiency, gamma) ** 2 - passed**2


def _solve_share(available: Array, *hardware: Values) -> Array:
    """The turbine's share of the log of the available pressure ratio."""
    return elementwise.find_root(_mismatch, (0.0, 1.0), args=(available, *hardware), tolerances={"xatol": 1e-11}).x


@lru_cache(maxsize=64)
def _share_table(*hardware: float) -> Array:
    return _solve_share(np.exp(_LOG_AVAILABLE), *hardware)


def _turbine_ratio(available: Array, *hardware: Values) -> Array:
    """Read from a table, unless the hardware differs from point to point."""
    if any(np.ndim(part) for part in hardware):
        return available ** _solve_share(available, *hardware)
    log = np.log(available)
    return np.exp(np.interp(log, _LOG_AVAILABLE, _LOG_AVAILABLE * _share_table(*map(float, hardware))))


@dataclass(frozen=True)
class HotEnd:
    """What continuity asks of the burner and turbine at some compressor points."""

    temperature: Array
    """At the turbine inlet."""
    power: Array
    fuel_flow: Array
    drag_power: Array
    """What bearings and accessories take."""

    @property
    def net_power(self) -> Array:
        """What is left to drive the compressor and to speed the spool up."""
        return self.power - self.drag_power


@dataclass(frozen=True)
class Turbojet(WorkingLine):
    """The sized hot end. The turbine passes no more than the compressor delivers, and its gas has one specific heat."""

    burner_resistance: Values
    """Fractional pressure loss over exit corrected flow squared."""
    turbine_capacity: Values
    """`W sqrt(T0) / p0` at the turbine inlet when choked."""
    nozzle_capacity: Values
    """Over the turbine's."""
    efficiency: Values
    cp: Values
    gamma: Values
    heating_value: Values
    drag_torque: Values | Schedule
    design_omega: Values
    design_inlet_temperature: Values
    light_off: Values
    """Actual speed in percent, like `assisted_below`."""
    assisted_below: Values
    """Below this a starter gives what the turbine cannot within `hottest`. It is 0 for an engine that has none."""
    hottest: Values

    def _actual_speed(self, conditions: Conditions) -> Array:
        return conditions.speed * np.sqrt(conditions.temperature / self.design_inlet_temperature)

    def drag_power(self, conditions: Conditions) -> Array:
        """What bearings and accessories take."""
        actual = self._actual_speed(conditions)
        torque = value_at(self.drag_torque, actual) if isinstance(self.drag_torque, Schedule) else self.drag_torque
        return torque * self.design_omega * actual / 100

    def hot_end(self, state: State) -> HotEnd:
        """Match the flow, whether or not the powers balance."""
        pressure = state.exit_pressure * np.maximum(1 - self.burner_resistance * state.exit_flow**2, 0)
        available = np.fmax(pressure / state.conditions.ambient_pressure, 1 + 1e-9)
        ratio = _turbine_ratio(available, self.nozzle_capacity, self.efficiency, self.gamma)
        flow = state.exit_mass_flow
        temperature = (self.turbine_capacity * nozzle_flux_share(ratio, self.gamma) * pressure / flow) ** 2
        fuel = fuel_air_ratio(state.exit_gas, state.exit_temperature, temperature, self.heating_value)
        power = flow * self.cp * temperature * _cooling(ratio, self.efficiency, self.gamma)
        return HotEnd(temperature, power, flow * fuel, self.drag_power(state.conditions))

    def residual(self, state: State) -> Array:
        hot, actual = self.hot_end(state), self._actual_speed(state.conditions)
        balance = shortfall(hot.power, np.where(state.shaft_power > 0, state.shaft_power + hot.drag_power, 0.0))
        most = np.where(actual < self.light_off, state.exit_temperature, self.hottest)
        spare = (most - hot.temperature) / (most + hot.temperature)
        return np.where(actual < self.assisted_below, np.minimum(balance, spare), balance)


def shortfall(given: Array, needed: Array) -> Array:
    """How far a turbine's power falls short, from -1 to 1. Where none is needed there is no match, and it is 1."""
    needed = np.maximum(needed, 0)
    return np.where(needed == 0, 1.0, (needed - given) / np.maximum(needed + given, 1e-300))


def _where(hot: float, compressor: Compressor) -> str:
    return f"'{compressor.machine.name}': turbine_inlet_temperature = {hot:g} K"


def check_hotter(hot: float, compressor: Compressor, state: State) -> None:
    """Refuse a turbine that is no hotter at design than the compressor's delivery."""
    if hot <= (delivery := state.exit_temperature.item()):
        raise InputError(f"{_where(hot, compressor)}: must be above the delivery temperature, {delivery:.0f} K")


def size(spec: GasGenerator, compressor: Compressor, state: State) -> Turbojet:
    """The turbine and nozzle that hold a compressor at its design point."""
    gas, hot, ratio = state.exit_gas, spec.turbine_inlet_temperature, state.pressure_ratio.item()
    check_hotter(hot, compressor, state)
    loss = spec.burner_pressure_loss
    if loss is None:
        loss = min(USUAL_BURNER_LOSS, BURNER_SHARE_OF_RISE * (1 - 1 / ratio))
    flow, available = state.exit_mass_flow.item(), ratio * (1 - loss)
    inlet = state.conditions.temperature.item()
    omega = float(compressor.slots[0].own_shaft) * inlet**0.5
    work = (state.shaft_power.item() + float(value_at(spec.drag_torque, 100.0)) * omega) / flow
    cp = float(gas.cp(hot - work / gas.cp(hot) / 2))
    gamma = cp / (cp - gas.gas_constant)
    left = 1 - work / (cp * hot * spec.turbine_efficiency)
    if left <= available ** ((1 - gamma) / gamma):
        raise InputError(
            f"{_where(hot, compressor)}: the turbine cannot drive the compressor at design from the pressure ratio of "
            f"{available:.4g} that the burner leaves; raise it or turbine_efficiency, or lower burner_pressure_loss"
        )
    turbine = left ** (gamma / (1 - gamma))
    nozzle = _nozzle_demand(turbine, spec.turbine_efficiency, gamma) / nozzle_flux_share(available / turbine, gamma)
    capacity = flow * np.sqrt(hot) / (state.exit_pressure.item() * (1 - loss) * nozzle_flux_share(turbine, gamma))
    resistance = loss / state.exit_flow.item() ** 2
    turbine_parts = (float(capacity), float(nozzle), spec.turbine_efficiency, cp, gamma)
    starter = compressor.machine.starter if spec.light_off else None
    assisted = (starter.cut_out or chosen.IDLE_SPEED) if starter else 0.0
    start = (spec.light_off or 0.0, assisted, spec.max_turbine_inlet_temperature or chosen.START_OVERHEAT * hot)
    return Turbojet(resistance, *turbine_parts, spec.heating_value, spec.drag_torque, omega, inlet, *start)


MODEL = LineModel("The working line is matched with a turbine and nozzle.", through_design_point(size))
