"""A file of test data: overall or by stage, corrected or as the rig read it."""

import math
import re
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.calibration.readings import BOUNDS, arrange
from stagestack.errors import InputError
from stagestack.files.machine_file import beside, machine_path, parse_toml
from stagestack.files.text import read_text
from stagestack.files.user_tables import column_values, read_raw_table
from stagestack.machine.spec import Machine
from stagestack.physics.gas import STANDARD_TEMPERATURE, corrected_flow

_RAW = ("rpm", "tip_speed", "mass_flow", "exit_pressure", "exit_temperature")
_SAYS_CORRECTED = re.compile(r"corr|referred|reduced|equivalent", re.IGNORECASE)


def load_test_data(path: str | Path, machine: Machine) -> pl.DataFrame:
    """Test points for `calibrate_machine` and `tabulate_stages`, with raw readings turned into corrected ones."""
    raw = read_raw_table(path, [], [*BOUNDS, "stage", *_RAW])
    columns = {name: column_values(raw, name, design_rpm=machine.design.rpm) for name in raw.columns}
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    for name in ("inlet_temperature", "inlet_pressure", *_RAW):
        low, high = BOUNDS.get(name.replace("exit", "inlet"), (1e-6, 1e7))
        for row in np.flatnonzero((columns.get(name, np.nan) < low) | (columns.get(name, np.nan) > high))[:1]:
            reason = f"{raw.columns[name].values[row]:g} is not a possible {name.replace('_', ' ')}"
            raise raw.error(name, int(row), reason + "; values are absolute, and SI unless the heading has a unit")

    for quantity in ("pressure", "temperature"):
        if f"{quantity}_ratio" not in columns and {f"inlet_{quantity}", f"exit_{quantity}"} <= columns.keys():
            columns[f"{quantity}_ratio"] = columns[f"exit_{quantity}"] / columns[f"inlet_{quantity}"]
    temperature, pressure = columns.get("inlet_temperature"), columns.get("inlet_pressure")
    if "flow" not in columns and "mass_flow" in columns:
        if (temperature is None) != (pressure is None):
            raise InputError(f"{raw.source}: correcting mass_flow needs both inlet_temperature and inlet_pressure")
        flow = columns["mass_flow"]
        columns["flow"] = flow if temperature is None else corrected_flow(flow, temperature, pressure)
    for name, design in (("rpm", machine.design.rpm), ("tip_speed", _design_tip_speed(machine))):
        if "speed" not in columns and name in columns:
            corrected = temperature is None or _SAYS_CORRECTED.search(raw.columns[name].heading)
            theta = 1.0 if corrected or temperature is None else temperature / STANDARD_TEMPERATURE
            columns["speed"] = 100 * columns[name] / design / np.sqrt(theta)
    if "speed" not in columns and "nominal_speed" in columns:
        columns["speed"] = columns["nominal_speed"]

    needs = {
        "speed, in percent, or rpm": {"speed"},
        "flow (corrected) or mass_flow": {"flow"},
        "pressure_ratio, or inlet_pressure and exit_pressure": {"pressure_ratio"},
        "efficiency or temperature_ratio, or inlet_temperature and exit_temperature": {
            "efficiency",
            "temperature_ratio",
        },
    }
    for words, names in needs.items():
        if not names & columns.keys():
            found = ", ".join(f"'{column.heading}' as {name}" for name, column in raw.columns.items())
            raise InputError(f"{raw.source}: has no column for {words}; it has {found}")
    table = pl.DataFrame({name: values for name, values in columns.items() if name not in _RAW}).fill_nan(None)
    table = table.with_columns(line=pl.Series(raw.lines))
    try:
        arrange(table, machine)
    except InputError as error:
        raise InputError(f"{raw.source}: {str(error).removeprefix('measurements, ')}") from None
    return table


def _design_tip_speed(machine: Machine) -> float:
    """At the inlet of the first rotor."""
    stage = machine.stage[0].model_dump()
    row = stage.get("rotor") or stage.get("impeller")
    return machine.design.rpm * math.pi / 30 * (row["inlet_radius"][-1] if row else stage["tip_radius"])


def own_test_data(source: str | Path) -> Path | None:
    """The file of measurements that a machine file names, which may hold more columns than the machine keeps."""
    path = machine_path(source)
    name = parse_toml(read_text(path), path).get("measured")
    return beside(path, name) if isinstance(name, str) else None
