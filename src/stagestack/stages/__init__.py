"""Stage models. Each is a module with a `build(spec, site)` function, and one line here."""

from importlib import import_module

from stagestack.stages.protocol import Site, Stage

_MODULES = {
    "table": "table",
    "design-point": "design_point",
    "blades": "blades",
    "centrifugal": "centrifugal",
}


def build_stage(site: Site) -> Stage:
    """Size the model of one stage. Inlet guide vanes become part of stage 1."""
    spec = site.machine.stage[site.number - 1]
    build = import_module(f"{__name__}.{_MODULES[spec.model]}").build
    if site.number == 1 and site.machine.igv is not None:
        return import_module(f"{__name__}.blades").build_with_guide_vanes(build, spec, site)
    return build(spec, site)
