"""The bundled machines."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"
"""Inside the package when it is installed from a wheel, and at the top of a checkout otherwise."""


def example_paths() -> dict[str, Path]:
    """The machine file of each example, by name."""
    return dict(sorted((path.stem, path) for path in DATA.glob("*/*.toml")))
