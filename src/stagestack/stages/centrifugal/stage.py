"""An impeller and its diffuser as one stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stagestack import chosen
from stagestack.arrays import Values
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas, air_viscosity
from stagestack.stages.blades.stage import entering_swirl
from stagestack.stages.centrifugal.constants import FITTED, Constants
from stagestack.stages.centrifugal.diffuser import Delivery, Diffuser
from stagestack.stages.centrifugal.impeller import Discharge, Impeller
from stagestack.stages.centrifugal.inducer import Entry, Inducer
from stagestack.stages.centrifugal.rows_table import describe
from stagestack.stages.protocol import Inflow, Outflow, Site


@dataclass(frozen=True)
class RadialStage:
    """The `centrifugal` model. Its throats are the inducer's, the impeller's exit and the diffuser's."""

    gas: Gas
    inducer: Inducer
    impeller: Impeller
    diffuser: Diffuser
    swirl: Values
    """Prewhirl when no blade row delivers it, radians."""
    swirl_given: bool
    vanes_unknown: bool
    """Whether the loss of resetting the vanes ahead is counted here, because no model holds them."""
    throats: ClassVar[int] = 3
    viscous: ClassVar[bool] = True

    @property
    def radius(self) -> Values:
        """The mean radius at the inducer's inlet, m."""
        return self.inducer.radius

    @property
    def area(self) -> Values:
        """The open annulus area at the inducer's inlet, m^2."""
        return self.inducer.area

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        """Carry the flow through the impeller and the diffuser."""
        viscosity = air_viscosity(inflow.temperature) if inflow.viscosity is None else inflow.viscosity
        swirl = entering_swirl(inflow, self.swirl, self.swirl_given).angle
        total = Stagnation.of(self.gas, inflow.temperature, inflow.pressure)
        entry = self.inducer.run(total, inflow, swirl, choke_loss[0])
        discharge = self.impeller.run(entry, inflow, viscosity, choke_loss[1])
        hot = viscosity * (discharge.state.temperature / inflow.temperature) ** chosen.VISCOSITY_POWER
        delivery = self.diffuser.run(discharge, inflow, hot, choke_loss[2])
        discharge.losses["stall"], delivery.losses["stall"] = stall_losses(entry, discharge, delivery)
        inlet = entry.triangle
        vanes: Values = inflow.reset_entropy(total, self.area) if self.vanes_unknown else 0.0
        surge_margin = np.minimum(entry.surge_margin, delivery.surge_margin)
        outflow = Outflow(
            work=discharge.work,
            entropy=np.asarray(vanes + sum(discharge.losses.values()) + sum(delivery.losses.values())),
            phi=inlet.axial_velocity / inlet.blade_speed,
            stall_margin=np.minimum(np.minimum(entry.stall_margin, delivery.stall_margin), surge_margin),
            surge_margin=surge_margin,
            choke_margin=(entry.choke_margin, discharge.choke_margin, delivery.choke_margin),
            stall_entropy=discharge.losses["stall"] + delivery.losses["stall"],
        )
        if detail:
            outflow.rows = describe(self.inducer, entry, self.impeller, discharge, self.diffuser, delivery)
            outflow.incidence = outflow.rows[0]["incidence"]
            outflow.extrapolated = outflow.rows[0]["extrapolated"] | outflow.rows[1]["extrapolated"]
        return outflow


def build(spec: CentrifugalStage, site: Site) -> RadialStage:
    """Prepare a stage. Nothing in it depends on the design state."""
    constants = site.constants if isinstance(site.constants, Constants) else FITTED
    inducer = Inducer.of(spec, constants)
    return RadialStage(
        gas=site.gas,
        inducer=inducer,
        impeller=Impeller.of(spec, inducer, constants),
        diffuser=Diffuser.of(spec, constants),
        swirl=np.radians(spec.inlet_swirl or 0.0),
        swirl_given=spec.inlet_swirl is not None,
        vanes_unknown=not site.vanes_modelled_ahead,
    )


def stall_losses(entry: Entry, discharge: Discharge, delivery: Delivery) -> tuple[Values, Values]:
    """The entropy over R charged to the inducer and to the diffuser. The one further past its limit sets the sum.

    There the stage loses what a falling flow would gain, from backsweep, prewhirl and a slower diffuser throat, and a
    little more. So its pressure ratio peaks just past the limit, unless other losses have turned it over already.
    """

    onset, head_lost, steepest, least = chosen.RADIAL_STALL

    def loss(margin: Values) -> Values:
        missing = np.maximum(-margin, 0.0)
        depth = missing * missing / (missing + onset)
        left = np.maximum(1 - depth, least)
        gain = (discharge.flow_head + delivery.behind_throat * (1 + left) / left) / left
        return depth * np.minimum(gain + head_lost * delivery.inlet_head, steepest)

    diffuser = loss(delivery.surge_margin)
    return np.maximum(loss(entry.surge_margin) - diffuser, 0.0), diffuser
