"""What a figure or a report is about: results, machines and other tools' maps, loaded alike."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from stagestack.errors import InputError
from stagestack.exchange.formats import digitised, open_source, read_curves, read_map
from stagestack.exchange.formats.source import ReadOptions
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_margins import map_control_line
from stagestack.files.inputs import is_machine, is_results_file, machine_files, share_options
from stagestack.files.machine_file import load_machine
from stagestack.files.measured_file import read_measured
from stagestack.files.points.reader import read_points
from stagestack.files.points.sheet import Chart
from stagestack.files.points.speed_lines import speed_lines
from stagestack.files.table_options import TableOptions
from stagestack.machine.measured import measured_data
from stagestack.machine.spec import Machine, Measured
from stagestack.machine.speeds import Speeds
from stagestack.machine.validation import validate
from stagestack.maps.compare import as_measured, measured_columns
from stagestack.maps.control_line import checked_margin, control_line_tables, stored_control_line
from stagestack.maps.solve import DEFAULT_SPEEDS, solve_map
from stagestack.results.hdf5 import load_result
from stagestack.results.result import Result, frame
from stagestack.solver.sizing import size

Source = str | PathLike[str] | Result | Machine | GridMap
Measurements = str | PathLike[str] | pl.DataFrame
MAX_SOURCES = 12
_POINTS = 50
_NEEDED = ("speed", "flow", "pressure_ratio")


@dataclass(frozen=True, eq=False)
class Subject:
    """One input. A machine is solved only when its tables are first wanted."""

    name: str
    content: Result | Machine | GridMap
    origin: str = ""
    """The file or example that it was read from."""
    files: tuple[Path, ...] = ()
    given_points: pl.DataFrame | None = None
    speeds: Sequence[float | str] | None = None
    control_margin: float | None = None
    angle: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        """The kind of its result, or "foreign" for another tool's map."""
        return "foreign" if isinstance(self.content, GridMap) else getattr(self.content, "kind", "map")

    @property
    def has_machine(self) -> bool:
        """Whether it is neither another tool's map nor a trend against one."""
        return self.content.has_machine if isinstance(self.content, Result) else isinstance(self.content, Machine)

    @property
    def machine(self) -> Machine:
        if isinstance(self.content, GridMap):
            raise InputError(
                f"{self.origin or self.name}: is another tool's map, with no stages or working line; "
                "it can be drawn as kind 'map' or 'efficiency', and `margin` gives margins on it"
            )
        if not self.has_machine:
            raise InputError(f"{self.origin or self.name}: is a trend against a map; plot it alone, and name no kind")
        return self.content.machine if isinstance(self.content, Result) else self.content

    @cached_property
    def result(self) -> Result:
        if isinstance(self.content, Result):
            return self.content
        speeds = self.speeds
        if speeds is None:
            tested = nominal_speeds(self.measured) if self.measured is not None else np.array([])
            extra = [s for s in np.unique(tested) if np.abs(s - np.array(DEFAULT_SPEEDS)).min() > 1.5]
            speeds = [*DEFAULT_SPEEDS, *(extra if len(extra) <= 8 else ())]
        return solve_map(self.machine, speeds=speeds, points=_POINTS)

    @cached_property
    def tables(self) -> Mapping[str, pl.DataFrame]:
        tables = self.content.tables(angle=self.angle) if isinstance(self.content, GridMap) else self.result.tables
        if self.control_margin is None:
            return tables
        if isinstance(self.content, GridMap):
            angle = self.content.planes[0].angle if self.angle is None else self.angle
            return {**tables, "control_line": map_control_line(self.content, self.control_margin, angle=angle)}
        if not {"points", "limits"} <= set(tables):
            return tables
        if isinstance(self.content, Machine):
            return {**tables, **control_line_tables(size(self.content), dict(tables), self.control_margin)}
        kept = {name: table for name, table in tables.items() if name != "fine_control_line"}
        return kept | {"control_line": stored_control_line(tables, self.control_margin)}

    @cached_property
    def measured(self) -> pl.DataFrame | None:
        """Its test points, with efficiency wherever that is known or follows from temperature."""
        table = self.given_points
        if self.kind == "foreign":
            return table
        if table is None and self.machine.measured:
            table = pl.DataFrame(self.machine.measured.columns())
        if table is None or not table.height:
            return None
        if "temperature_ratio" in table.columns:
            known = measured_columns(size(self.machine), as_measured(table, self.machine))
            table = table.with_columns(frame({"efficiency": known["efficiency"]}))
        return (
            table if "pressure_ratio" in table.columns else table.with_columns(pressure_ratio=pl.lit(None, pl.Float64))
        )


def nominal_speeds(measured: pl.DataFrame) -> np.ndarray:
    """For each test point, the whole-number speed of the line that it was taken on."""
    return np.round(speed_lines(measured["speed"].cast(pl.Float64).to_numpy()))


def _load(source: Source, adjustments: Mapping[str, Any], reading: Mapping[str, Any]) -> Subject:
    if isinstance(source, Machine) and adjustments:
        source = load_machine(source, **adjustments)
    if isinstance(source, Result | Machine | GridMap):
        return Subject(source.name, source)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"expected a file, an example's name, a machine, a result or a map, not {type(source).__name__}"
        )
    path, origin = Path(source), str(source)
    if is_results_file(path) or path.suffix.lower() in (".h5", ".hdf5"):
        result = load_result(path)
        return Subject(result.name, result, origin, (path,))
    if is_machine(source):
        machine = load_machine(origin, **adjustments)
        return Subject(machine.name, machine, origin, tuple(machine_files(origin)))
    grid = read_map(path, **reading)
    files = [path, *(reading.get(key) for key in ("surge_file", "efficiency_file"))]
    return Subject(grid.name, grid, origin, tuple(Path(file) for file in files if file), notes=grid.notes)


def _read_points(
    measured: Measurements, subject: Subject, options: TableOptions | None
) -> tuple[pl.DataFrame, list[str]]:
    """Test points, and the notes on how they were read."""
    content, notes = subject.content, []
    if isinstance(measured, pl.DataFrame):
        table = measured
    elif open_source(Path(measured), ReadOptions())[0] is digitised.FORMAT:
        rpm = content.design_rpm if isinstance(content, GridMap) else subject.machine.design.rpm
        table = read_curves(Path(measured), design_rpm=rpm, options=options)
    elif isinstance(content, GridMap):
        points = read_points(Path(measured), _NEEDED, options=options, chart=Chart(content.design_rpm))
        table, notes = points.table(_NEEDED).with_columns(frame({"efficiency": points.efficiency()})), points.notes
    else:
        own, notes = read_measured(Path(measured), subject.machine, options)
        return pl.DataFrame(own.columns()), notes
    where = "measured" if isinstance(measured, pl.DataFrame) else str(measured)
    controls = {} if isinstance(content, GridMap) else subject.machine.controls
    return pl.DataFrame(
        validate(Measured, measured_data(table.to_dict(as_series=False), controls), where).columns()
    ), notes


def load_subjects(
    sources: Source | Iterable[Source],
    *,
    measured: Measurements | None = None,
    speeds: Speeds | None = None,
    control_margin: float | None = None,
    angle: float | None = None,
    adjustments: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    options: TableOptions | None = None,
) -> list[Subject]:
    """Load some inputs, each under a name of its own. `measured` goes with the first.

    `speeds` and `adjustments` (for `load_machine`) apply to machines, and `angle` and `reading` (for `read_map`) to
    other tools' maps, and `options` to those and to `measured`. One that applies to none of the inputs is refused.
    """
    listed = (
        list(sources)
        if isinstance(sources, Iterable) and not isinstance(sources, str | Machine | Result)
        else [sources]
    )
    if not 1 <= len(listed) <= MAX_SOURCES:
        raise InputError(f"give 1 to {MAX_SOURCES} inputs, not {len(listed)}")
    adjustments, reading = (
        {key: value for key, value in (given or {}).items() if not (value is None or value is False or value == {})}
        for given in (adjustments, reading)
    )
    speeds = None if speeds is None else [speeds] if isinstance(speeds, str) else list(speeds)
    margin = None if control_margin is None else checked_margin(control_margin)
    options = reading.pop("options", None) or options or None
    named = {n: one for n, one in enumerate([*listed, measured]) if isinstance(one, str | PathLike)}
    shared = dict(zip(named, share_options(options, *map(Path, named.values())), strict=True))
    subjects = [
        replace(
            _load(source, adjustments, reading | {"options": shared.get(n)}),
            speeds=speeds,
            control_margin=margin,
            angle=angle,
        )
        for n, source in enumerate(listed)
    ]
    kinds = {type(subject.content) for subject in subjects}
    if (adjustments or speeds is not None) and Machine not in kinds:
        raise InputError(
            "speeds, held controls, the inlet state and the surge criterion apply to a machine, and these inputs are "
            "already solved; name the machine file instead"
        )
    if reading and any(isinstance(source, GridMap) for source in listed):
        raise InputError("reading is for a map's file, and a map among the inputs is already read")
    if (reading or angle is not None) and GridMap not in kinds:
        option = next(iter(reading), "angle").replace("_", " ")
        raise InputError(f"{option} applies to another tool's map, and no input is one")
    if options and GridMap not in kinds and len(listed) not in shared:
        raise InputError("--column, --barometer and the reference state are for a map or a file of test points")
    if measured is not None:
        first = subjects[0]
        files = () if isinstance(measured, pl.DataFrame) else (Path(measured),)
        points, notes = _read_points(measured, first, shared.get(len(listed)))
        subjects[0] = replace(first, given_points=points, files=first.files + files, notes=(*first.notes, *notes))
    return subjects


def named_apart(subjects: Sequence[Subject]) -> list[Subject]:
    """The same subjects, with those of one name told apart by their files, or else by number."""
    for mark in (lambda s, n: Path(s.origin).name or n, lambda s, n: n):
        counts = Counter(subject.name for subject in subjects)
        subjects = [
            replace(subject, name=f"{subject.name} ({mark(subject, number)})") if counts[subject.name] > 1 else subject
            for number, subject in enumerate(subjects, start=1)
        ]
    return list(subjects)
