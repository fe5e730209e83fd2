"""What the solver asks of a stage model.

A model is a frozen dataclass with an `evaluate` method that works on arrays with one element per operating point.
Its numeric fields are floats, or arrays whose last axis has length 1 (one row per blade section, say). To solve many
variants of a machine at once the solver swaps such fields for arrays with one column per point, so `evaluate` must
not branch on them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from stagestack.arrays import Array, Columns, Flags, Values, is_nothing
from stagestack.machine.spec import Machine
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas
from stagestack.physics.guide_vanes import reset_loss


@dataclass(slots=True)
class Inflow:
    """What enters a stage, in physical SI units."""

    mass_flow: Array
    temperature: Array
    """Total."""
    pressure: Array
    """Total."""
    omega: Array
    """Shaft speed, rad/s."""
    inlet_reset: Values = 0.0
    """How far the vanes ahead of the rotor are closed, radians."""
    exit_reset: Values = 0.0
    """How far this stage's own stator is closed, radians."""
    stall_factor: Values = 1.0
    """A correction that multiplies the flow at which the stage stalls."""
    choke_factor: Values = 1.0
    """A correction that multiplies the flow at which its throats choke."""
    wake: Any = None
    """What the stage ahead passed on in `Outflow.wake`."""
    viscosity: Array | None = None
    """At the total temperature, Pa s. Given only to models that set `viscous`."""

    def reset_entropy(self, total: Stagnation[Array], area: Values) -> Values:
        """The entropy over R made by resetting vanes of unknown shape, which stand in an annulus ahead of the rotor."""
        if is_nothing(self.inlet_reset):
            return 0.0
        head = total.speed(self.mass_flow / area) ** 2 / (2 * total.gas.gas_constant * self.temperature)
        return reset_loss(np.degrees(self.inlet_reset)) * head


@dataclass(slots=True)
class Outflow:
    """What a stage does to the flow. Every value is finite for any flow and speed, even one that cannot pass."""

    work: Array
    """Rise of total enthalpy, J/kg."""
    entropy: Array
    """Rise of entropy over R, choke losses included; never negative."""
    phi: Array
    stall_margin: Array
    """About `phi / phi_stall - 1`: continuous, and negative when stalled."""
    choke_margin: Sequence[Array]
    """For each throat in flow order, about `capacity / flow - 1`: continuous, and negative if the flow cannot pass."""
    wake: Any = None
    """Anything that a like stage behind can use, such as swirl by section."""
    stall_entropy: Values = 0.0
    """The part of `entropy` that turns the characteristic over past stall. A correction of loss leaves it alone."""
    surge_margin: Array | None = None
    """On the scale of `stall_margin`, to the flow at which the stage alone would surge; None if that is its stall."""
    extrapolated: Flags = False
    """Whether data or a correlation was used outside its range. Needed only with `detail`, like the fields below."""
    incidence: Values = float("nan")
    """Of the rotor at the mean radius, degrees from its metal angle or, if that is unknown, from design."""
    rows: list[Columns] = field(default_factory=list)
    """For each blade row, its columns of the `rows` table; `row` names it."""


class Stage(Protocol):
    """A stage sized for its place in a machine."""

    @property
    def gas(self) -> Gas:
        """What flows through it."""

    @property
    def throats(self) -> int:
        """How many places can choke."""

    @property
    def viscous(self) -> bool:
        """Whether it reads `Inflow.viscosity`."""

    @property
    def radius(self) -> Values:
        """The mean radius at the rotor inlet, m."""

    @property
    def area(self) -> Values:
        """The open annulus area at the rotor inlet, m^2."""

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        """Carry the flow through.

        `choke_loss` gives, for each throat, the extra entropy (over R) made just behind it when it is choked. It
        must not change the margin of that throat or of any ahead of it, and it must raise the exit corrected flow.
        """


@dataclass(frozen=True)
class Site:
    """A stage's place in its machine, in the design state."""

    machine: Machine
    number: int
    """Counted from 1."""
    gas: Gas
    inflow: Inflow
    """One point."""
    constants: Any = None
    """In a fit or a validation, what stands in for the fitted constants of the model to which they belong."""

    @property
    def vanes_modelled_ahead(self) -> bool:
        """Whether the loss of resetting the vanes ahead is already counted by the model that holds them."""
        if self.number == 1:
            return self.machine.igv is not None
        return self.machine.stage[self.number - 2].model in ("design-point", "blades")
