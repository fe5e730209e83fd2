"""Off-design performance maps and stability of multistage compressors.

The names in `__all__` are the public API, and will keep working in every later release. Each is imported when first
used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stagestack.analysis.maps import solve_map as solve_map

_PUBLIC = {
    "errors": ("GoalError", "InputError"),
    "machine.spec": ("Machine",),
    "analysis.result": ("Result",),
    "analysis.maps": ("solve_map",),
    "analysis.points": ("solve_points",),
    "analysis.compare": ("compare",),
    "files.machine_file": ("load_machine", "load_measured"),
    "files.catalogue": ("copy_example", "list_examples"),
    "files.results": ("load_result", "save_result"),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stagestack' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
