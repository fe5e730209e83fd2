"""A centrifugal stage described by its geometry."""

from typing import Literal

from stagestack.machine.fields import StageSpec


class CentrifugalStage(StageSpec):
    """An impeller and its diffuser."""

    model: Literal["centrifugal"]
