"""The tip radius and tip Mach number of a machine, whatever its stage models."""

import math

from stagestack.machine.blades import BladesStage
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.machine.spec import AnyStage, Machine
from stagestack.physics.gas import STANDARD_TEMPERATURE


def tip_radius(stage: AnyStage) -> float:
    """At a rotor's inlet, or an impeller's exit."""
    if isinstance(stage, BladesStage):
        return float(stage.rotor.by_section("inlet_radius")[-1])
    return stage.impeller.exit_radius if isinstance(stage, CentrifugalStage) else stage.tip_radius


def tip_mach(machine: Machine) -> float:
    """The first stage's tip speed at 100 %, over the stagnation speed of sound at the standard inlet."""
    gas = machine.gas.build(machine.inlet)
    sound = math.sqrt(float(gas.gamma(STANDARD_TEMPERATURE)) * gas.gas_constant * STANDARD_TEMPERATURE)
    return machine.design.rpm * math.pi / 30 * tip_radius(machine.stage[0]) / sound
