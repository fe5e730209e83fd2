"""Stages predicted from blade geometry, row by row along the mean line."""

from stagestack.stages.blades.guide_vanes import build_with_guide_vanes
from stagestack.stages.blades.stage import build

__all__ = ["build", "build_with_guide_vanes"]
