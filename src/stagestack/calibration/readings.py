"""Test data, checked and arranged by point."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array, Mask
from stagestack.errors import InputError, OnNote, tell
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.files.points.reader import read_points
from stagestack.files.points.speed_lines import speed_lines
from stagestack.files.points.strays import HIGHEST_EFFICIENCY
from stagestack.files.table_options import TableOptions
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.measured import Measured, setting_column
from stagestack.machine.spec import Machine
from stagestack.maps.compare import exit_flow
from stagestack.maps.rig_points import Throttles, heating_and_efficiency, rig_conditions
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions

MAX_ROWS = 20_000
ERRORS = ("flow_error", "pressure_ratio_error", "efficiency_error")
BOUNDS = {
    "speed": SPEED_RANGE,
    "nominal_speed": SPEED_RANGE,
    "flow": (1e-6, 1e5),
    "pressure_ratio": (0.01, 1000),
    "temperature_ratio": (0.1, 10),
    "efficiency": (-1e3, 1e3),
    "inlet_temperature": (100, 2500),
    "inlet_pressure": (100, 1e8),
    "surge": (0, 1),
    "lowest_flow": (0, 1),
    "reading": (-1e15, 1e15),
    **dict.fromkeys(ERRORS, (1e-4, 50)),
}


@dataclass(frozen=True)
class Readings:
    """Points run along the last axis. Arrays with rows have the whole machine, then each stage; NaN is unknown."""

    speed: Array
    line_speed: Array
    flow: Array
    pressure_ratio: Array
    temperature_ratio: Array
    efficiency: Array
    inlet_temperature: Array
    inlet_pressure: Array
    surge: Mask
    lowest_flow: Mask
    margin: Array
    """The percent that is stated, for a point of the working line at which nothing was measured."""
    errors: dict[str, Array]
    """Standard deviations as stated, in percent or points, with rows."""
    settings: dict[str, Array]
    """Of the bleeds and vanes that the data name."""

    @property
    def by_stage(self) -> bool:
        """Whether anything was measured between stages."""
        return bool(np.isfinite(self.pressure_ratio[1:]).any())

    @property
    def on_working_line(self) -> bool:
        """Whether some points have no pressure ratio, and so lie on the working line."""
        return bool(np.isnan(self.pressure_ratio[0]).any())

    def conditions(self, compressor: Compressor) -> Conditions:
        """One speed line for each point, at its inlet state and settings."""
        return rig_conditions(compressor, self.speed, self.inlet_temperature, self.inlet_pressure, self.settings)

    def throttles(self, compressor: Compressor) -> Throttles:
        """What the rig's throttle set, as far as that was measured."""
        ratio, heating = self.pressure_ratio[0], self.temperature_ratio[0]
        flow = np.nan_to_num(self.flow, nan=compressor.machine.design.flow)
        return Throttles(exit_flow(compressor, self.conditions(compressor), flow, ratio, heating), flow / ratio)


def _refuse(rows: pl.DataFrame, reason: str) -> None:
    """Raise for the first of some faulty rows. The reason may name its columns in braces."""
    for row in rows.head(1).iter_rows(named=True):
        raise InputError(f"{row['place']}: {reason.format(**row)}")


def _checked(measured: pl.DataFrame | Measured | None, machine: Machine) -> pl.DataFrame:
    """Every known column as floats within bounds, with each row's `place` for messages."""
    measured = machine.measured if measured is None else measured
    if isinstance(measured, Measured):
        measured = pl.DataFrame(measured.columns())
    if not isinstance(measured, pl.DataFrame) or measured.is_empty():
        raise InputError(f"there are no measurements of '{machine.name}'; give a table of them")
    if measured.height > MAX_ROWS:
        raise InputError(f"{measured.height:,} rows of measurements is beyond the limit of {MAX_ROWS:,}")
    settings = {setting_column(name): control.span[1:] for name, control in machine.controls.items()}
    bounds = BOUNDS | {"stage": (0, len(machine.stage))} | {n: span for n, span in settings.items() if n in measured}
    word, numbers = ("line", measured["line"]) if "line" in measured else ("row", range(1, measured.height + 1))
    try:
        table = pl.DataFrame(
            [measured.get_column(name, default=pl.Series(name, [None] * measured.height)) for name in bounds]
        ).cast(pl.Float64)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"measurements must be numbers: {str(error).splitlines()[0]}") from error
    table = table.fill_nan(None).with_columns(
        pl.col("stage").fill_null(0), place=pl.Series([f"measurements, {word} {number}" for number in numbers])
    )
    for name, (low, high) in bounds.items():
        for row in table.filter(~table[name].is_between(low, high)).head(1).iter_rows(named=True):
            raise InputError(f"{row['place']}: {name} = {row[name]:g}: must be between {low:g} and {high:g}")
    _refuse(table.filter(pl.col("stage") % 1 != 0), "stage = {stage:g}: must be a whole number")
    stages = table.filter(pl.col("stage") > 0)
    _refuse(stages.filter(pl.col("pressure_ratio").is_null()), "has no pressure_ratio")
    no_work = pl.col("efficiency").is_null() & pl.col("temperature_ratio").is_null()
    _refuse(stages.filter(no_work), "needs efficiency or temperature_ratio")
    return table


def _numbered(table: pl.DataFrame) -> pl.DataFrame:
    """Add `point`, from 0: rows of one `reading` share it, or else each stage's first row, second, and so on."""
    if table["stage"].max() == 0:
        return table.with_row_index("point")
    if table["reading"].null_count() == table.height:
        if table["stage"].unique_counts().n_unique() > 1:
            raise InputError("the stages have different numbers of rows; add a 'reading' column that ties them")
        return table.with_columns(point=pl.int_range(pl.len()).over("stage"))
    _refuse(table.filter(pl.col("reading").is_null()), "has no reading")
    repeated = ~pl.struct("reading", "stage").is_first_distinct()
    _refuse(table.filter(repeated), "reading {reading:.15g} already has a row for stage {stage:g}")
    first_row = pl.col("row").min().over("reading")
    return table.with_row_index("row").with_columns(point=first_row.rank("dense") - 1)


def arrange(measured: pl.DataFrame | Measured | None, machine: Machine) -> Readings:
    """Readings from a table with a row for each point, or for each point and stage; the machine's own by default."""
    table = _numbered(_checked(measured, machine))
    stages, count = len(machine.stage), table["point"].n_unique()
    leading = table.sort("stage").unique("point", keep="first").sort("point")
    _refuse(leading.filter(pl.col("stage") > 1), "its point has no row for stage 1 or for the whole machine")
    for name in ("speed", "flow"):
        _refuse(leading.filter(pl.col(name).is_null()), f"has no {name}")

    cells = table["stage"].cast(int).to_numpy(), table["point"].to_numpy()

    def grid(name: str) -> Array:
        values = np.full((stages + 1, count), np.nan)
        values[cells] = table[name].to_numpy()
        return values

    ratio, heating, efficiency = map(grid, ("pressure_ratio", "temperature_ratio", "efficiency"))
    stacked = np.isnan(ratio[0]) & np.isfinite(ratio[1:]).any(axis=0)
    lacking = "its point needs a row for the whole machine (with no stage), "
    _refuse(leading.filter(stacked & np.isnan(ratio[1:]).any(axis=0)), lacking + f"or for each of {stages} stages")
    gas = machine.gas.build(machine.inlet)
    inlet = inflow = leading["inlet_temperature"].fill_null(machine.inlet.temperature).to_numpy()
    for row in range(1, stages + 1):
        heating[row], efficiency[row] = heating_and_efficiency(gas, inflow, ratio[row], heating[row], efficiency[row])
        inflow = inflow * np.nan_to_num(heating[row], nan=1.0)
    cooled = bool(machine.intercooler or machine.water_injection)
    if cooled:
        _refuse(leading.filter(stacked), lacking + "since the machine is cooled between stages")
    ratio[0, stacked], heating[0, stacked] = ratio[1:, stacked].prod(axis=0), heating[1:, stacked].prod(axis=0)
    if not cooled:  # whose temperature rise does not tell its work
        heating[0], efficiency[0] = heating_and_efficiency(gas, inlet, ratio[0], heating[0], efficiency[0])
    impossible = (ratio > 1) & ((efficiency > HIGHEST_EFFICIENCY) | (efficiency <= 0))
    impossible |= np.isnan(heating) & ~np.isnan(efficiency) & (not cooled)
    faulty = table.filter((impossible & np.isfinite(ratio))[cells])
    _refuse(faulty, "no compressor has this efficiency or temperature at pressure_ratio {pressure_ratio:g}")

    speed, nominal, flow = (leading[name].to_numpy() for name in ("speed", "nominal_speed", "flow"))
    if np.isnan(nominal).any():
        nominal = np.round(speed_lines(speed, flow / np.nan_to_num(ratio[0], nan=1.0)))
    return Readings(
        speed,
        nominal,
        flow,
        ratio,
        heating,
        efficiency,
        inlet,
        leading["inlet_pressure"].fill_null(machine.inlet.pressure).to_numpy(),
        np.asarray((grid("surge") > 0).any(axis=0)),
        np.asarray((grid("lowest_flow") > 0).any(axis=0)),
        np.full(count, np.nan),
        {name: grid(name) for name in ERRORS},
        {name: leading[column].to_numpy() for name in machine.controls if (column := setting_column(name)) in leading},
    )


def with_margins(readings: Readings | None, margins: dict[float, float], machine: Machine) -> Readings:
    """Any readings, and after them a point for each margin that is stated, by speed."""
    speed, count = np.array(list(margins)), len(margins)
    unknown, unmarked = np.full((len(machine.stage) + 1, count), np.nan), np.zeros(count, dtype=bool)
    stated = Readings(
        speed=speed,
        line_speed=speed,
        flow=unknown[0],
        pressure_ratio=unknown,
        temperature_ratio=unknown,
        efficiency=unknown,
        inlet_temperature=np.full(count, machine.inlet.temperature),
        inlet_pressure=np.full(count, machine.inlet.pressure),
        surge=unmarked,
        lowest_flow=unmarked,
        margin=np.array(list(margins.values())),
        errors=dict.fromkeys(ERRORS, unknown),
        settings=dict.fromkeys(readings.settings if readings else (), unknown[0]),
    )
    return batch.concatenate([readings, stated]) if readings else stated


def load_test_data(
    path: str | Path, machine: MachineSource, *, options: TableOptions | None = None, on_note: OnNote = None
) -> pl.DataFrame:
    """Test points for `compare`, `calibrate_machine` and `tabulate_stages`, with raw readings corrected.

    The table has `speed` in percent, `flow` in kg/s at the standard inlet, whatever else the file gives, and the `line`
    of the file on which each point stands. `options` name columns, and give the barometer and the reference state.
    `on_note` is called with each sentence on how the file was read.
    """
    machine, extras = as_machine(machine), ("surge", "lowest_flow", "stage", "reading", *ERRORS)
    points = read_points(path, ("speed", "flow"), extras, options=options, machine=machine, most_rows=MAX_ROWS)
    table = points.table().with_columns(line=pl.Series(points.lines))
    try:
        arrange(table, machine)
    except InputError as error:
        raise InputError(f"{points.source}: {str(error).removeprefix('measurements, ')}") from None
    tell(on_note, points.notes)
    return table
