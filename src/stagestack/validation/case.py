"""A machine with what is known of its real behaviour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from stagestack.inference.data_sheet import Sheet
from stagestack.inference.from_sheet import sheet_machine
from stagestack.machine.spec import Machine
from stagestack.maps.expected_error import length_of
from stagestack.solver.compressor import Compressor
from stagestack.solver.sizing import size

FAMILIES = {
    "stages-35-38": ("nasa-stage-35", "nasa-stage-36", "nasa-stage-37", "nasa-stage-38"),
    "stages-52-55": ("nasa-stage-52", "nasa-stage-55"),
    "dampered": (
        "nasa-stage-6-1",
        "nasa-stage-8",
        "nasa-stage-12-5",
        "nasa-stage-14",
        "nasa-stage-16",
        "nasa-stage-66",
    ),
    "pw-3s": ("pw-3s",),
    "ckti": ("ckti",),
    "ge-j47": ("ge-j47",),
    "nasa-cc3": ("nasa-cc3",),
}
"""Machines that are left out of a fit together, by how their names begin. Any other is a family of its own."""
IN_NO_FIT = ("ge-j47", "industrial-guide-vanes", "naca-five-stage", "nasa-74a", "pw-igv-stage")
"""Families to which no constant is fitted. They were in view when numbers were chosen."""
TOLD_MORE = {"ge-j47-matched": "ge-j47"}
"""Cases that are given something read from another's test. They share its points, and count in no class."""
STALL_RECORDED = ("ckti", "ge-e3-hpc")
"""Families whose lines end on the surge line itself."""


@dataclass(frozen=True)
class Case:
    """One machine, described by one route."""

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
    sheet: Sheet | None = None
    """What the machine was inferred from, if it was."""

    @property
    def model(self) -> str:
        """Its route: the model of its stages, or `data-sheet`."""
        return "data-sheet" if self.sheet else self.machine.stage[0].model

    @property
    def length(self) -> str:
        """`long` or `short`."""
        return length_of(self.machine)

    def sized(self, constants: object = None) -> Compressor:
        """By the fitted constants or by others, with which an inferred machine is inferred again."""
        if self.sheet is None or constants is None:
            return size(self.machine, constants)
        machine = sheet_machine(self.sheet, constants)[0]
        return size(machine.model_copy(update={"surge_criterion": self.machine.surge_criterion}), constants)

    @property
    def family(self) -> str:
        """See `FAMILIES`."""
        return next((family for family, starts in FAMILIES.items() if self.name.startswith(starts)), self.name)

    @property
    def varies_vanes(self) -> bool:
        """Whether it was tested with its vanes moved. Such machines are summed up apart from the rest."""
        return self.points is not None and bool(self.machine.vane)
