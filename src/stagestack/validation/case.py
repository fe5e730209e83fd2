"""A machine with what is known of its real behaviour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from stagestack.machine.spec import Machine

FAMILIES = {
    "stages-35-37": ("nasa-stage-35", "nasa-stage-36", "nasa-stage-37"),
    "stages-52-55": ("nasa-stage-52", "nasa-stage-55"),
    "dampered": (
        "nasa-stage-6-1",
        "nasa-stage-8",
        "nasa-stage-12-5",
        "nasa-stage-14",
        "nasa-stage-16",
        "nasa-stage-66",
    ),
    "nasa-cc3": ("nasa-cc3",),
}
"""Machines that are left out of a fit together, by how their names begin. Any other is a family of its own."""
HELD_OUT = ("ge-e3-hpc", "nasa-74a", "pw-igv-stage")
"""Families that are in no fit."""


@dataclass(frozen=True)
class Case:
    """One machine, described by one stage model."""

    name: str
    machine: Machine
    points: pl.DataFrame | None = None
    """Its `measured.csv`, with `nominal_speed` and `lowest_flow` filled in."""
    reported: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    """Single figures from the machine's report, by quantity and speed."""
    rotor: pl.DataFrame | None = None
    """The rotor's own performance, where it was measured."""
    elements: pl.DataFrame | None = None
    """Both rows' blade elements at mid-span."""
    impeller: "Case | None" = None
    """A vaned centrifugal stage's impeller alone, at the same points."""

    @property
    def model(self) -> str:
        """The model of its stages."""
        return self.machine.stage[0].model

    @property
    def family(self) -> str:
        """See `FAMILIES`."""
        return next((family for family, starts in FAMILIES.items() if self.name.startswith(starts)), self.name)

    @property
    def varies_vanes(self) -> bool:
        """Whether it was tested with its vanes moved. Such machines are summed up apart from the rest."""
        return self.points is not None and bool(self.machine.vane)
