"""Stages described as a whole: by a characteristic table, or by their design figures."""

import re
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from stagestack.arrays import Values
from stagestack.machine.characteristic import Characteristic, DesignValues, joined
from stagestack.machine.fields import Angle, Blockage, Efficiency, Radius, StageSpec, difference, quantity
from stagestack.physics.efficiency import compression_work, isentropic_efficiency, pressure_ratio_from_work
from stagestack.physics.gas import Gas

Phi = Annotated[float, quantity("ratio", 0.01, 5)]
_DIVISORS = {"u2": "U^2", **dict.fromkeys(("u2/2", "0.5u2", "1/2u2", "½u2"), "U^2/2")}


class LumpedStage(StageSpec):
    """The annulus at the rotor inlet."""

    hub_radius: Annotated[float, quantity("length", 0, 10)]
    tip_radius: Radius
    inlet_swirl: Angle | None = None
    """Zero unless given, or delivered by inlet guide vanes."""
    blockage: Blockage = 0.0
    stall_phi: Phi | None = None

    @model_validator(mode="after")
    def _open_annulus(self) -> Self:
        if self.hub_radius >= self.tip_radius:
            raise ValueError(f"hub_radius ({self.hub_radius:g} m) must be less than tip_radius ({self.tip_radius:g} m)")
        return self


def _one_table(given: object) -> object:
    """A list of tables, each with its own curves, as one."""
    if not isinstance(given, list | tuple):
        return given
    if not given or not all(isinstance(part, dict | Characteristic) for part in given):
        raise ValueError("expected a table, or a list of tables")
    return joined([Characteristic.model_validate(part) for part in given])


def _divisor(text: object) -> str:
    spelled = re.sub(r"[\s*^()]", "", str(text).lower().replace("²", "2"))
    if spelled not in _DIVISORS:
        raise ValueError('must be "U^2" or "U^2/2"')
    return _DIVISORS[spelled]


class TableStage(LumpedStage):
    """A stage with a measured or computed characteristic."""

    model: Literal["table"]
    characteristic: Annotated[Characteristic, BeforeValidator(_one_table)]
    reference_radius: Literal["mean", "tip"] = "mean"
    """Where the blade speed in the table's coefficients, and in `stall_phi`, is taken."""
    psi_divisor: Annotated[Literal["U^2", "U^2/2"], BeforeValidator(_divisor)] = "U^2"
    phi_density: Literal["static", "total"] = "static"
    """The density in `phi = m / (rho A U)`, in the table and in `stall_phi`."""
    relative_to: DesignValues | None = None

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        highest = max(curve.rows[-1][0] for curve in self.characteristic.curves(self.relative_to).values())
        if self.stall_phi and self.relative_to and self.relative_to.phi and self.stall_phi >= highest:
            raise ValueError(
                f"stall_phi = {self.stall_phi:g} is beyond the table's highest phi, {highest:g}; "
                "give the flow coefficient itself, not its share of relative_to.phi"
            )
        return self


class DesignPointStage(LumpedStage):
    """A stage of which only the design figures are known."""

    model: Literal["design-point"]
    pressure_ratio: Annotated[float, quantity("ratio", 1.0001, 4)] | None = None
    temperature_rise: Annotated[float, difference("temperature", 0.01, 300)] | None = None
    """Of total temperature, in the design state."""
    efficiency: Efficiency | None = None
    """Isentropic."""
    polytropic_efficiency: Efficiency | None = None

    @model_validator(mode="after")
    def _one_duty(self) -> Self:
        self.one_of("pressure_ratio", "temperature_rise")
        self.one_of("efficiency", "polytropic_efficiency")
        return self

    def duty(self, gas: Gas, inlet_temperature: Values) -> tuple[float, float]:
        """The design pressure ratio and isentropic efficiency, given the stage's design inlet total temperature."""
        temperature = float(np.ravel(inlet_temperature)[0])
        ratio, polytropic = self.pressure_ratio, self.efficiency is None
        efficiency = self.efficiency or self.polytropic_efficiency
        assert efficiency is not None
        if ratio is None:
            assert self.temperature_rise is not None
            work = gas.enthalpy(temperature + self.temperature_rise) - gas.enthalpy(temperature)
            ratio = float(pressure_ratio_from_work(gas, temperature, work, efficiency, polytropic=polytropic))
        if polytropic:
            work = float(compression_work(gas, temperature, ratio, efficiency, polytropic=True))
            efficiency = float(isentropic_efficiency(gas, temperature, ratio, work))
        return ratio, efficiency

    def with_duty(self, pressure_ratio: float, efficiency: float) -> Self:
        """This stage with another pressure ratio and isentropic efficiency, however its own were given."""
        duty = {"pressure_ratio": pressure_ratio, "efficiency": efficiency}
        return self.model_copy(update=duty | {"temperature_rise": None, "polytropic_efficiency": None})
