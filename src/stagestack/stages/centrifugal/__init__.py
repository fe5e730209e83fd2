"""A centrifugal stage predicted from its geometry, along the mean line."""

from stagestack.stages.centrifugal.stage import build

__all__ = ["build"]
