"""Stage models. Each is a module with a `build(spec, site)` function, and one line here.

A model's keys are in `machine`. New keys extend `LumpedStage`, whose annulus at the rotor inlet is what checks and
figures read.
"""

from collections.abc import Callable
from typing import Any

from stagestack.stages import blades, centrifugal, design_point, table
from stagestack.stages.protocol import Site, Stage

MODELS: dict[str, Callable[[Any, Site], Stage]] = {
    "table": table.build,
    "design-point": design_point.build,
    "blades": blades.build,
    "centrifugal": centrifugal.build,
}


def build_stage(site: Site) -> Stage:
    """Size the model of one stage. Inlet guide vanes become part of stage 1."""
    spec = site.machine.stage[site.number - 1]
    build = MODELS[spec.model]
    if site.number == 1 and site.machine.igv is not None:
        return blades.build_with_guide_vanes(build, spec, site)
    return build(spec, site)
