"""Prediction beside measurement, at equal speed and throttle."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError, OnNote, tell
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.files.measured_file import read_readings
from stagestack.files.points.times import iso_times
from stagestack.files.table_options import TableOptions, is_table_file
from stagestack.machine.measured import Measured, Readings, measured_data, setting_column
from stagestack.machine.spec import BY_STAGE, Machine
from stagestack.machine.validation import validate
from stagestack.maps.rig_points import MATCHES, Throttles, heating_and_efficiency, located, rig_conditions
from stagestack.maps.solve import check_size
from stagestack.physics.efficiency import meaningful
from stagestack.results.result import frame
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.operation import by_spool
from stagestack.solver.sizing import size
from stagestack.solver.stack import StageRecord, march, quotient

_STATUS_ORDER = ("unreachable", "surge", "choked", "stalled", "ok")
_QUANTITIES = ("flow", "pressure_ratio", "efficiency")
_NO_EFFICIENCY = pl.col("efficiency").is_null() & pl.col("flow").is_not_null()
_MATCH_WORDS = {
    "exit_flow": "at equal speed and exit flow",
    "pressure_ratio/flow": "at equal speed and pressure ratio over flow",
    "pressure_ratio": "at equal speed and pressure ratio",
    "working_line": "on the working line",
}


def _column(measured: Measured, name: str) -> Array:
    values = getattr(measured, name)
    return np.full(len(measured.speed), np.nan) if values is None else np.array(values, dtype=float)


def measured_conditions(compressor: Compressor, measured: Measured) -> Conditions:
    """One speed line for each point, at its own inlet state and settings."""
    speed, temperature, pressure = (_column(measured, n) for n in ("speed", "inlet_temperature", "inlet_pressure"))
    settings = {name: np.array(values, dtype=float) for name, values in (measured.settings or {}).items()}
    return rig_conditions(compressor, speed, temperature, pressure, settings)


def exit_flow(compressor: Compressor, conditions: Conditions, flow: Array, ratio: Array, heating: Array) -> Array:
    """What a rig's throttle set. It allows for bleeds and sprays as the model has them at the measured inlet flow."""
    if np.isnan(flow).all():
        return flow
    state = march(compressor, conditions, flow)
    return flow * state.exit_mass_flow / state.mass_flow * np.sqrt(heating) / ratio


def measured_columns(compressor: Compressor, measured: Measured) -> dict[str, Array]:
    """Measurements with their efficiency, temperature ratio and exit flow filled in; NaN where they cannot be."""
    speed, flow, ratio, efficiency, heating = (
        _column(measured, n) for n in ("speed", *_QUANTITIES, "temperature_ratio")
    )
    conditions, machine = measured_conditions(compressor, measured), compressor.machine
    gas, temperature = compressor.slots[0].stage.gas, conditions.temperature
    if not (machine.intercooler or machine.water_injection):  # whose temperature rise does not tell its work
        start, ideal = gas.enthalpy(temperature), gas.isentropic_work(temperature, ratio)
        work = quotient(ideal, efficiency)
        bad = np.isnan(heating) & ~np.isnan(efficiency + ratio) & (~(work >= ideal) | (work < -0.9 * start))
        for row in np.flatnonzero(bad)[:1]:
            raise InputError(
                f"measured point {row + 1}: efficiency = {efficiency[row]:g} is impossible at pressure_ratio = "
                f"{ratio[row]:g}; give temperature_ratio as well if the machine is cooled"
            )
        heating, efficiency = heating_and_efficiency(gas, temperature, ratio, heating, efficiency)
    names = ("speed", "exit_flow", *_QUANTITIES, "temperature_ratio")
    values = (speed, exit_flow(compressor, conditions, flow, ratio, heating), flow, ratio, efficiency, heating)
    return dict(zip(names, values, strict=True))


def as_measured(table: pl.DataFrame, machine: Machine, model: type[Measured] = Measured) -> Measured:
    """Test points of the whole machine, from a table whose columns have this project's names."""
    if "stage" in table.columns and table["stage"].n_unique() > 1:
        raise InputError(f"measured: {BY_STAGE}")
    return validate(model, measured_data(table.to_dict(as_series=False), machine.controls), "measured")


def compare(
    machine: MachineSource,
    measured: Measured | pl.DataFrame | str | Path | None = None,
    *,
    options: TableOptions | None = None,
    on_note: OnNote = None,
) -> pl.DataFrame:
    """One row for each measured point, with the prediction and its errors; the machine's own points by default.

    `measured` is a table or a file, and needs `speed`, and `flow` or `pressure_ratio`. `options` say how to read the
    file, and `on_note` is called with each sentence on how it was read.

    `matched_at` tells how each point was found: at equal `exit_flow`; with no efficiency or temperature, at equal
    `pressure_ratio/flow`; with no pressure ratio either, on the `working_line`; with no flow, at equal
    `pressure_ratio`. A column named after a bleed or vane holds its setting for that row. A `time` column is kept.

    Errors are predicted less measured: in percent for flow and pressure ratio, and in points for efficiency.
    `find_verdict` gives their means.
    """
    machine = as_machine(machine)
    if is_table_file(measured, options, "measured"):
        measured, notes = read_readings(measured, machine, options)
        tell(on_note, notes)
    times = []
    assert not isinstance(measured, str | Path)
    if isinstance(measured, pl.DataFrame):
        times = [iso_times(column) for column in measured if column.name == "time"]
        measured = as_measured(measured, machine, Readings) if measured.height else Measured(speed=(), flow=())
    measured = measured or machine.measured
    if measured is None or not measured.speed:
        raise InputError(f"'{machine.name}' has no measurements; name a file of them")
    try:
        measured.check_settings(machine.controls)
    except ValueError as fault:
        raise InputError(str(fault)) from None
    check_size(machine, len(measured.speed))
    compressor = size(machine)
    known = measured_columns(compressor, measured)
    throttles = Throttles(known["exit_flow"], known["flow"] / known["pressure_ratio"], None, known["pressure_ratio"])
    match = np.array(MATCHES)[throttles.match]
    parts = []
    for places, whole in located(compressor, measured_conditions(compressor, measured), throttles):
        records: list[StageRecord] = []
        state = whole.lines.at(whole.throttle, whole.line, records)
        statuses = np.array([operation.status() for operation in by_spool(whole)])
        columns: dict[str, Any] = {
            "point": places + 1,
            "speed": known["speed"][places],
            "exit_flow": known["exit_flow"][places],
        }
        for name in _QUANTITIES:
            predicted, actual = getattr(state, name), known[name][places]
            if name == "efficiency":
                predicted = meaningful(predicted, state.pressure_ratio)
                actual = meaningful(actual, known["pressure_ratio"][places])
            error = 100 * (predicted - actual) / (1 if name == "efficiency" else actual)
            columns |= {f"measured_{name}": actual, name: predicted, f"{name}_error": error}
        columns["status"] = np.select(
            [(statuses == status).any(axis=0) for status in _STATUS_ORDER], _STATUS_ORDER, "ok"
        )
        flags = [np.broadcast_to(record.outflow.extrapolated, len(places)) for record in records]
        columns["extrapolated"] = np.any(flags, axis=0) & ~np.isnan(whole.throttle)
        columns["matched_at"] = match[places]
        columns |= {setting_column(name): state.conditions.controls[name] for name in measured.settings or ()}
        parts.append(frame(columns))
    return pl.concat(parts).sort("point").select("point", *times, pl.exclude("point"))


def mean_errors(comparison: pl.DataFrame) -> dict[str, float]:
    """The mean absolute error of flow, pressure ratio and efficiency, over the points at which each was measured.

    NaN if one of those points was not solved, or if there are none. A point at which the model does not compress has no
    efficiency, and does not count in that mean.
    """
    counted = {n: comparison.filter(~_NO_EFFICIENCY) if n == "efficiency" else comparison for n in _QUANTITIES}
    errors = {n: rows.drop_nulls(f"measured_{n}")[f"{n}_error"].to_numpy() for n, rows in counted.items()}
    return {name: float(np.abs(values).mean()) if len(values) else np.nan for name, values in errors.items()}


def comparison_summary(comparison: pl.DataFrame) -> str:
    """How the points were matched, and their mean errors."""
    count = comparison.height
    if unsolved := comparison["flow"].null_count():
        return f"The model has no point at the throttle of {unsolved} of {count}, so there is no mean error."
    counts = {words: (comparison["matched_at"] == match).sum() for match, words in _MATCH_WORDS.items()}
    how = ", ".join(words if number == count else f"{number} {words}" for words, number in counts.items() if number)
    errors = ", ".join(
        f"{name.replace('_', ' ')} {error:.2f} {'points' if name == 'efficiency' else '%'}"
        for name, error in mean_errors(comparison).items()
        if not np.isnan(error) and not (name == "pressure_ratio" and counts[_MATCH_WORDS[name]])
    )
    idle = comparison.filter(_NO_EFFICIENCY)["measured_efficiency"].count()
    left_out = f" The model does not compress at {idle} of them, so it has no efficiency there." * bool(idle)
    errors = errors or "there is none, as nothing else was measured"
    return f"Mean absolute error over {count} point{'s' * (count > 1)}: {errors}. Compared {how}.{left_out}"
