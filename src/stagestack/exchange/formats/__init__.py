"""Maps in other tools' formats. A format is one module with a `FORMAT`, and one entry in `FORMATS`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from stagestack.errors import InputError, suggest
from stagestack.exchange.fan_laws import extend_map, warn_if_compressible
from stagestack.exchange.formats import (
    cantera,
    digitised,
    gasturb,
    long_table,
    matlab_data,
    modelica,
    npss,
    pycycle,
    pycycle_module,
    sae,
    simscape,
    titled,
)
from stagestack.exchange.formats.scalars import times_design_values, warn_if_relative
from stagestack.exchange.formats.source import (
    FORMAT_OPTIONS,
    Format,
    ReadOptions,
    Source,
    Writer,
    flow_factor,
    one_line,
)
from stagestack.exchange.formats.surge_file import with_surge_file
from stagestack.exchange.grid_from_result import map_from_result
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import at_angle
from stagestack.files.atomic import check_output, replacing, write_text
from stagestack.files.cells import is_workbook, sheet_rows
from stagestack.files.examples import example_paths
from stagestack.files.inputs import MAX_MAP_BYTES, is_results_file, share_options
from stagestack.files.points.state import STANDARD, ChartGas, is_volume
from stagestack.files.table_options import TableOptions
from stagestack.files.text import decode, read_bytes
from stagestack.results.hdf5 import load_result
from stagestack.results.result import Result

__all__ = ["pycycle_map", "read_curves", "read_map", "write_map"]

FORMATS = (
    matlab_data.FORMAT,
    pycycle.FORMAT,
    pycycle_module.FORMAT,
    npss.FORMAT,
    modelica.FORMAT,
    simscape.FORMAT,
    cantera.FORMAT,
    gasturb.FORMAT,
    titled.FORMAT,
    sae.FORMAT,
    digitised.FORMAT,
    long_table.FORMAT,
)
"""The first to recognise a file reads it."""


def open_source(path: str | Path, options: ReadOptions) -> tuple[Format, Source]:
    """A file, or a folder of curves, and the format that its content shows."""
    path = Path(path)
    if options.design_rpm is not None and not 1 <= options.design_rpm < 1e9:
        raise InputError(f"the design speed is {options.design_rpm:g} rpm; it must be at least 1")
    if path.is_dir():
        return digitised.FORMAT, Source(path, "", options)
    if path.suffix.lower() == ".toml" or (str(path) in example_paths() and not path.exists()):
        raise InputError(f"{path}: is a machine, not a map; solve it first, with `stagestack map {path} -o FILE.h5`")
    data = read_bytes(path, max_bytes=MAX_MAP_BYTES)
    if matlab_data.is_data_file(path):
        source = Source(path, "", options)
    elif is_workbook(data):
        source = Source(path, "", options, sheets=sheet_rows(data, path, options.table.sheet))
    elif not (source := Source(path, decode(data, path), options)).text.strip():
        raise source.error(1, "the file is empty")
    found = next(form for form in FORMATS if form.recognises(source))
    given = vars(options) | {"columns": options.table.columns}
    for name, flag in FORMAT_OPTIONS.items():
        if given[name] and name not in found.takes:
            kinds = ", ".join(form.title for form in FORMATS if name in form.takes)
            raise InputError(f"{path}: is {found.title}; {flag} goes only with {kinds}")
    return found, source


def _read_options(
    *,
    options: TableOptions | None = None,
    gamma: float | None = None,
    molar_mass: float | None = None,
    compressibility: float | None = None,
    **others: Any,
) -> ReadOptions:
    """From the arguments of `read_map`."""
    return ReadOptions(**others, table=options or TableOptions(), gas=ChartGas.of(gamma, molar_mass, compressibility))


def read_map(
    path: str | Path,
    *,
    flow_unit: str | None = None,
    design_rpm: float | None = None,
    spool: str | None = None,
    efficiency_file: str | Path | None = None,
    surge_file: str | Path | None = None,
    head_unit: str | None = None,
    polytropic: bool = False,
    gamma: float | None = None,
    molar_mass: float | None = None,
    compressibility: float | None = None,
    fan_law_speeds: Iterable[float | str] | None = None,
    design_values: Sequence[float | str] | None = None,
    options: TableOptions | None = None,
) -> GridMap:
    """A map from a results file or another tool's file, told apart by content. Its `notes` say what was assumed.

    `flow_unit` overrides the format's usual unit; `design_rpm` is 100 % speed for a file in rpm; `surge_file` holds a
    surge line. Digitised curves may have an `efficiency_file`. Curves and tables may show head in `head_unit`, and may
    be `polytropic`; they are of air unless `gamma`, `molar_mass` (kg/kmol) and `compressibility` say otherwise.
    `fan_law_speeds` extends the map as `extend_map` does. `design_values` are the flow, pressure ratio and efficiency
    that a map is given over. `options` name columns, and give the barometer and the reference or suction state.
    """
    given = _read_options(
        flow_unit=flow_unit,
        design_rpm=design_rpm,
        efficiency_file=efficiency_file,
        surge_file=surge_file,
        head_unit=head_unit,
        polytropic=polytropic,
        gamma=gamma,
        molar_mass=molar_mass,
        compressibility=compressibility,
        design_values=design_values,
        options=options,
    )
    ours = is_results_file(path) and not matlab_data.is_data_file(path)
    grid = _read_result(path, given, spool) if ours else _read_foreign(path, given, spool)
    if fan_law_speeds is None:
        return grid
    in_percent = [grid.in_percent(speed) for speed in fan_law_speeds]
    grid = extend_map(grid, in_percent)
    warn_if_compressible(grid, in_percent)
    return grid


def _read_result(path: str | Path, given: ReadOptions, spool: str | None) -> GridMap:
    if replace(given, flow_unit=None) != ReadOptions() or flow_factor(given.flow_unit or "kg/s") != 1:
        raise InputError(
            f"{path}: a results file knows its own units and surge line; to write another unit, use --output-flow-unit"
        )
    return replace(map_from_result(load_result(path), spool=spool), files=(Path(path).resolve(),))


def _read_foreign(path: str | Path, given: ReadOptions, spool: str | None) -> GridMap:
    if spool is not None:
        raise InputError(f"{path}: only a results file has spools")
    tables = share_options(given.table, path, *filter(None, [given.surge_file]))
    form, source = open_source(path, replace(given, table=tables[0] or TableOptions()))
    grid = replace(form.read(source), gas=given.gas, suction=source.suction or source.reference)
    volume_unit = source.flow_unit if source.flow_unit and is_volume(source.flow_unit) else ""
    grid = replace(grid, volume_unit=volume_unit, polytropic=given.polytropic or source.polytropic)
    if given.surge_file is not None:
        grid = with_surge_file(source, grid, given.surge_file, (tables[1] or TableOptions()).columns)
    if given.design_values is None:
        warn_if_relative(source, grid)
    else:
        grid = times_design_values(source, grid, given.design_values)
    files = tuple(Path(one).resolve() for one in (path, given.surge_file, *source.companions) if one is not None)
    return replace(grid, files=files).noting(f"Read {path} as {form.title}.", *source.notes)


def read_curves(
    path: str | Path,
    *,
    flow_unit: str | None = None,
    design_rpm: float | None = None,
    efficiency_file: str | Path | None = None,
    head_unit: str | None = None,
    polytropic: bool = False,
    options: TableOptions | None = None,
) -> pl.DataFrame:
    """Digitised curves as a table of points, which `compare` takes as measurements. The options are `read_map`'s."""
    given = ReadOptions(flow_unit, design_rpm, efficiency_file, None, head_unit, polytropic, options or TableOptions())
    form, source = open_source(path, given)
    if form is not digitised.FORMAT:
        raise InputError(f"{path}: is not an Engauge or WebPlotDigitizer export")
    return digitised.points_table(source)


def writer_for(name: str) -> tuple[str, Writer]:
    """A format's usual unit of flow, and its writer."""
    writers = {form.name: (form.flow_unit, form.write) for form in FORMATS if form.write}
    if name.lower() not in writers:
        raise InputError(f"maps cannot be written as '{name}'; {suggest(name, writers)}")
    return writers[name.lower()]


def write_map(
    source: GridMap | Result | str | Path,
    path: str | Path,
    *,
    to: str,
    flow_unit: str | None = None,
    lines: int | None = None,
    spool: str | None = None,
    angle: float | None = None,
    reading: Mapping[str, Any] | None = None,
) -> list[str]:
    """Write a map as `gasturb`, `npss`, `pycycle`, `modelica`, `simscape` or `csv`, and return the notes on it.

    `flow_unit` overrides the format's usual unit, and `lines` re-grids onto that many R-lines or betas. `spool`
    chooses one from a result that has several, and `angle` keeps just that vane angle.

    `source` may be a file, and `reading` then holds keywords of `read_map`. Digitised curves of head or efficiency
    alone make no map, but their points can still be written as `csv`.
    """
    usual_unit, write = writer_for(to)
    unit = one_line(flow_unit or usual_unit)
    if not isinstance(source, GridMap | Result):
        check_output(path, source)
        reading = {"spool": spool, **{name: value for name, value in (reading or {}).items() if value is not None}}
        if (
            to.lower() == "csv"
            and lines is None
            and angle is None
            and (notes := _write_points(source, path, unit, **reading))
        ):
            return notes
        source, spool = read_map(source, **reading), None
    elif reading:
        raise InputError(f"{source.name}: is already read, and reading is for a file")
    if spool is not None and not isinstance(source, Result):
        raise InputError(f"{source.name}: only a result has spools")
    grid = map_from_result(source, spool=spool) if isinstance(source, Result) else source
    grid = grid if angle is None else at_angle(grid, angle)
    texts, written = write(grid, check_output(path), unit, lines)
    for target in texts:
        check_output(target, *grid.files)
    with ExitStack() as stack:  # no file is replaced until all are written
        for target, text in texts.items():
            stack.enter_context(replacing(target)).write_text(text, encoding="utf-8", errors="replace", newline="")
    return [*written.notes, f"Wrote {path} with flow in {unit}, corrected to {STANDARD}."]


def _write_points(source: str | Path, path: str | Path, unit: str, **reading: Any) -> list[str]:
    """Write the points of digitised curves that make no map, and return the notes. Any other file gives none."""
    if reading.pop("spool") is not None or "fan_law_speeds" in reading or is_results_file(source):
        return []
    form, opened = open_source(source, _read_options(**reading))
    if form is not digitised.FORMAT or digitised.gives_pressure_ratio(opened):
        return []
    table = digitised.points_table(opened)
    check_output(path, *opened.companions, *filter(None, [opened.options.surge_file]))
    write_text(path, long_table.as_text(table, unit))
    closing = f"Wrote the points to {path}; with no pressure ratio they are not a map."
    return [f"Read {source} as {form.title}.", *dict.fromkeys(opened.notes), closing]


def pycycle_map(source: GridMap | str | Path) -> Any:
    """A pyCycle `MapData` from a map or any readable map file, for `Compressor(map_data=...)`. Needs om-pycycle."""
    return pycycle.map_data(source if isinstance(source, GridMap) else read_map(source))
