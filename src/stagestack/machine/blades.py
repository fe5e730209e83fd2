"""Stages described by their blade rows."""

from typing import Literal

from stagestack.machine.fields import Count, Spec, StageSpec


class BladeRow(Spec):
    """A rotor, stator or guide-vane row."""

    blades: Count


class BladesStage(StageSpec):
    """A stage predicted from its geometry."""

    model: Literal["blades"]
    rotor: BladeRow
    stator: BladeRow
