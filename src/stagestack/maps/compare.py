"""Prediction beside measurement, at equal speed and exit flow: what a rig's throttle sets."""

from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.machine.spec import BY_STAGE, Machine, Measured
from stagestack.machine.validation import validate
from stagestack.maps.points import locate
from stagestack.maps.solve import check_size
from stagestack.results.result import frame
from stagestack.solver.compressor import Compressor
from stagestack.solver.operation import by_spool
from stagestack.solver.sizing import size
from stagestack.solver.stack import StageRecord, march, quotient

_STATUS_ORDER = ("unreachable", "surge", "choked", "stalled", "ok")


def measured_columns(compressor: Compressor, measured: Measured) -> dict[str, Array]:
    """Measurements with their efficiency, temperature ratio and exit flow filled in.

    The exit flow allows for the machine's bleeds and sprays as the model has them at the measured inlet flow.
    """
    speed, flow, ratio = np.array(measured.speed), np.array(measured.flow), np.array(measured.pressure_ratio)
    conditions = compressor.conditions(speed)
    gas, temperature = compressor.slots[0].stage.gas, conditions.temperature
    start, ideal = gas.enthalpy(temperature), gas.isentropic_work(temperature, ratio)
    if measured.temperature_ratio is not None:
        heating = np.array(measured.temperature_ratio)
        efficiency = quotient(ideal, gas.enthalpy(temperature * heating) - start)
    if measured.efficiency is not None:
        efficiency = np.array(measured.efficiency)
    if measured.temperature_ratio is None:
        work = quotient(ideal, efficiency)
        bad = ~(work >= ideal) | (work < -0.9 * start)
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(
                f"measured point {row + 1}: efficiency = {efficiency[row]:g} is impossible at pressure_ratio = "
                f"{ratio[row]:g}; give temperature_ratio as well if the machine is cooled"
            )
        heating = gas.temperature(start + work) / temperature
    state = march(compressor, conditions, flow)
    exit_flow = flow * state.exit_mass_flow / state.mass_flow * np.sqrt(heating) / ratio
    names = ("speed", "exit_flow", "flow", "pressure_ratio", "efficiency", "temperature_ratio")
    return dict(zip(names, (speed, exit_flow, flow, ratio, efficiency, heating), strict=True))


def compare(machine: Machine, measured: Measured | pl.DataFrame | None = None) -> pl.DataFrame:
    """One row for each measured point, with the prediction and its errors; the machine's own points by default.

    Errors are predicted less measured: in percent for flow and pressure ratio, and in points for efficiency.
    """
    if isinstance(measured, pl.DataFrame):
        if "stage" in measured.columns and measured["stage"].n_unique() > 1:
            raise InputError(f"measured: {BY_STAGE}")
        measured = validate(
            Measured, {c.name: c.to_list() for c in measured if c.name in Measured.model_fields}, "measured"
        )
    measured = measured or machine.measured
    if measured is None or not measured.speed:
        raise InputError(f"'{machine.name}' has no measurements; name a file of them")
    check_size(machine, len(measured.speed))
    compressor = size(machine)
    known = measured_columns(compressor, measured)
    parts = []
    for places, whole in locate(compressor, known["speed"], {"exit_flow": known["exit_flow"]}):
        records: list[StageRecord] = []
        state = whole.lines.at(whole.throttle, whole.line, records)
        statuses = np.array([operation.status() for operation in by_spool(whole)])
        columns: dict[str, Any] = {
            "point": places + 1,
            "speed": known["speed"][places],
            "exit_flow": known["exit_flow"][places],
        }
        for name in ("flow", "pressure_ratio", "efficiency"):
            predicted, actual = getattr(state, name), known[name][places]
            error = 100 * (predicted - actual) / (1 if name == "efficiency" else actual)
            columns |= {f"measured_{name}": actual, name: predicted, f"{name}_error": error}
        columns["status"] = np.select(
            [(statuses == status).any(axis=0) for status in _STATUS_ORDER], _STATUS_ORDER, "ok"
        )
        flags = [np.broadcast_to(record.outflow.extrapolated, len(places)) for record in records]
        columns["extrapolated"] = np.any(flags, axis=0) & ~np.isnan(whole.throttle)
        parts.append(frame(columns))
    return pl.concat(parts).sort("point")


def mean_errors(comparison: pl.DataFrame) -> dict[str, float]:
    """The mean absolute error of flow, pressure ratio and efficiency; NaN if any point was not solved."""
    names = ("flow", "pressure_ratio", "efficiency")
    return {name: float(np.abs(comparison[f"{name}_error"].to_numpy()).mean()) for name in names}
