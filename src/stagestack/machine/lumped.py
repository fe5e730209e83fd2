"""Stages described as a whole: by a characteristic table, or by their design figures."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stagestack.arrays import Values
from stagestack.machine.fields import (
    Angle,
    Blockage,
    Efficiency,
    Number,
    Radius,
    Spec,
    Speed,
    StageSpec,
    difference,
    quantity,
)
from stagestack.physics.efficiency import compression_work, isentropic_efficiency, pressure_ratio_from_work
from stagestack.physics.gas import Gas

Phi = Annotated[float, quantity("ratio", 0.01, 5)]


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


class Characteristic(Spec):
    """The rows of a stage's table: `phi` and two of `psi`, `psi_isentropic` and `eta`, optionally by speed."""

    phi: Annotated[tuple[Number, ...], Field(min_length=2, max_length=100_000)]
    psi: tuple[Number, ...] | None = None
    psi_isentropic: tuple[Number, ...] | None = None
    eta: tuple[Number, ...] | None = None
    speed: tuple[Speed, ...] | None = None

    def curves(self) -> dict[float, list[tuple[float, float, float]]]:
        """For each speed, rows of (phi, psi_isentropic, loss), by rising flow and then falling pressure rise."""
        curves: dict[float, set[tuple[float, float, float]]] = {}
        for row, phi in enumerate(self.phi):
            work, head = self._work_and_head(row)
            if phi < 0:
                raise ValueError(f"phi = {phi:g} is negative")
            if head > work + 1e-9:
                raise ValueError(
                    f"at phi = {phi:g}, psi_isentropic ({head:g}) exceeds psi ({work:g}): entropy would fall"
                )
            curves.setdefault(self.speed[row] if self.speed else 100.0, set()).add((phi, head, max(work - head, 0.0)))
        return {speed: sorted(curves[speed], key=lambda row: (row[0], -row[1])) for speed in sorted(curves)}

    def _work_and_head(self, row: int) -> tuple[float, float]:
        work, head, eta = (column[row] if column else None for column in (self.psi, self.psi_isentropic, self.eta))
        if work is not None and head is not None:
            if eta is not None and abs(eta * work - head) > 0.02 * abs(work) + 2e-3:
                raise ValueError(
                    f"at phi = {self.phi[row]:g}, eta times psi is {eta * work:g}, not psi_isentropic ({head:g})"
                )
            return work, head
        if eta is not None and work is not None:
            return work, eta * work
        if eta and head is not None:
            return head / eta, head
        raise ValueError(f"at phi = {self.phi[row]:g}, eta = 0 leaves the work unknown; give psi")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(column is not None for column in (self.psi, self.psi_isentropic, self.eta)) < 2:
            raise ValueError("a characteristic needs phi and two of psi, psi_isentropic and eta")
        self.same_lengths()
        curves = self.curves()
        if len(curves) > 100:
            raise ValueError(f"the table has {len(curves)} speeds, and the limit is 100")
        for speed, rows in curves.items():
            where = f" at speed {speed:g}" if self.speed else ""
            flows = [row[0] for row in rows if row[0] != rows[-1][0]]
            if not flows:
                raise ValueError(f"the table needs at least two values of phi{where}")
            for phi, following in pairwise(flows):
                if phi == following:
                    raise ValueError(
                        f"phi = {phi:g} is repeated with different values{where}; "
                        "only the highest flow may repeat, as choke"
                    )
        return self


class TableStage(LumpedStage):
    """A stage with a measured or computed characteristic."""

    model: Literal["table"]
    characteristic: Characteristic
    reference_radius: Literal["mean", "tip"] = "mean"
    """Where the blade speed in the table's coefficients, and in `stall_phi`, is taken."""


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
            work = compression_work(gas, temperature, ratio, efficiency, polytropic=True)
            efficiency = float(isentropic_efficiency(gas, temperature, ratio, work))
        return ratio, efficiency

    def with_duty(self, pressure_ratio: float, efficiency: float) -> Self:
        """This stage with another pressure ratio and isentropic efficiency, however its own were given."""
        duty = {"pressure_ratio": pressure_ratio, "efficiency": efficiency}
        return self.model_copy(update=duty | {"temperature_rise": None, "polytropic_efficiency": None})
