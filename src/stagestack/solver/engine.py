"""A compressor on a shaft with inertia, driven by a turbine whose power need not match its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stagestack.arrays import Array, Index, Points, Values, single
from stagestack.errors import GoalError
from stagestack.machine.working_line import FiringTemperature, GasGenerator
from stagestack.solver.limits import Limits
from stagestack.solver.operation import Operation
from stagestack.solver.stack import State, quotient
from stagestack.solver.working_line import design_point, gas_generator
from stagestack.solver.working_line.gas_generator import HotEnd, Turbojet

USUAL_TURBINE_TEMPERATURE = 1200.0
USUAL_BURNER_RATIO = 2.0
"""The assumed turbine inlet temperature is at least this times the delivery temperature."""
USUAL_SPOOL_TIME = 1.0
"""The assumed inertia is what design torque would bring from rest to design speed in this many seconds."""


@dataclass(frozen=True)
class Engine:
    """The hot end and the shaft, with whatever had to be assumed about them in words."""

    turbojet: Turbojet
    design_temperature: float
    inertia: float
    omega: float
    """Of the first spool, for each percent of corrected speed."""
    speeds: Array
    trim: Array
    """The factor on turbine power, at `speeds`, that makes the machine's own working line the steady one."""
    assumptions: dict[str, str]

    @classmethod
    def of(cls, steady: Operation, temperature: float | None = None, inertia: float | None = None) -> "Engine":
        """The engine whose steady points are these, which are at rising speeds."""
        compressor, conditions = steady.lines.compressor, steady.lines.conditions
        line = compressor.machine.working_line
        design = design_point(compressor, getattr(line, "exit_flow", None))
        if design is None:
            raise GoalError(
                "the design speed line does not hold the point that sizes the turbine; give design.pressure_ratio or "
                "working_line.exit_flow"
            )
        assumed = {}
        if isinstance(line, GasGenerator):
            spec = line
        else:
            if temperature is None and isinstance(line, FiringTemperature):
                temperature = line.turbine_inlet_temperature
            if temperature is None:
                hot = round(USUAL_BURNER_RATIO * design.exit_temperature.item(), -1)
                temperature = min(max(USUAL_TURBINE_TEMPERATURE, hot), 2500.0)
                assumed["temperature"] = f"Assumed a turbine inlet temperature of {temperature:g} K at design."
            spec = GasGenerator(model="gas-generator", turbine_inlet_temperature=temperature)
            assumed["line"] = (
                f"The working line is a {line.model}, not a gas generator, so the turbine's power is scaled at each "
                "speed to run steadily on that line."
            )
        turbojet = gas_generator.size(spec, compressor, design)
        shaft = float(compressor.slots[0].own_shaft)
        inertia = inertia or spec.inertia
        if inertia is None:
            squared = shaft**2 * design.conditions.temperature.item()
            inertia = float(f"{USUAL_SPOOL_TIME * design.shaft_power.item() / squared:.3g}")
            assumed["inertia"] = (
                f"Assumed an inertia of {inertia:g} kg m^2, which design torque would bring to speed in "
                f"{USUAL_SPOOL_TIME:g} s."
            )
        if len(compressor.spools) > 1:
            assumed["spools"] = "The spools keep their scheduled speeds, and share one turbine and one inertia."
        trim = np.ones(len(conditions))
        if spec is not line:
            trim = quotient(steady.state.shaft_power, turbojet.hot_end(steady.state).power)
        omega = shaft * float(np.sqrt(conditions.temperature[0])) / 100
        return cls(turbojet, spec.turbine_inlet_temperature, inertia, omega, conditions.speed, trim, assumed)

    def hot_end(self, state: State) -> HotEnd:
        """What the burner and turbine do at some compressor points."""
        hot = self.turbojet.hot_end(state)
        return replace(hot, power=hot.power * np.interp(state.conditions.speed, self.speeds, self.trim))

    @property
    def to_actual(self) -> float:
        """Actual over corrected speed, each in percent of design."""
        return 100 * self.omega / single(self.turbojet.design_omega)

    def power_for(self, speed: Points, acceleration: Values) -> Points:
        """The power that changes speed by so many percent of design each second."""
        return self.inertia * self.omega**2 * speed * acceleration

    def with_surplus(self, limits: Limits, power: Array, share: float = 0.0, cap: bool = False) -> Operation:
        """On each line, where the turbine gives the compressor's power, a `share` of it again, and `power` more.

        With `cap`, a demand too great for any point gives one just beyond surge, and not NaN.
        """

        def residual(state: State, line: Index) -> Array:
            hot = self.hot_end(state)
            needed = state.shaft_power * (1 + share) + power[line]
            return quotient(needed - hot.net_power, np.abs(state.shaft_power) + np.abs(power[line]) + hot.power)

        return _match(limits, residual, cap)

    def with_fuel(self, limits: Limits, fuel_flow: Array) -> Operation:
        """On each line, where the burner takes this fuel; just beyond surge if no point takes so much."""

        def residual(state: State, line: Index) -> Array:
            scale = state.exit_mass_flow * state.exit_gas.enthalpy(state.exit_temperature) / self.turbojet.heating_value
            return np.tanh((fuel_flow[line] - self.turbojet.hot_end(state).fuel_flow) / (scale + fuel_flow[line]))

        return _match(limits, residual, True)


def _match(limits: Limits, residual: Callable[[State, Index], Array], cap: bool) -> Operation:
    lines = limits.lines
    line = np.arange(len(lines))
    throttle = lines.search(residual, line)
    state = lines.at(throttle)
    throttle = np.where(state.exit_pressure > state.conditions.ambient_pressure, throttle, np.nan)
    if cap and np.isnan(throttle).any():
        short = np.isnan(throttle) & (residual(limits.at_surge, line) > 0)
        throttle = np.where(short, limits.surge.throttle - 1e-3, throttle)
    return Operation(limits, throttle, line)
