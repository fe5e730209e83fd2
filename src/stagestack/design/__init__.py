"""From a duty to the blades of a matched axial compressor."""

from stagestack.design.search import design_compressor

__all__ = ["design_compressor"]
