"""From a log to its trend."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.errors import InputError, keeping_warnings, warn
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.queries import warn_if_stateless
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.files.points.reader import Points, read_log
from stagestack.files.points.sheet import Chart
from stagestack.files.points.times import iso_times
from stagestack.files.table_options import TableOptions
from stagestack.machine.measured import setting_column
from stagestack.machine.spec import Machine
from stagestack.maps.rig_points import row_conditions
from stagestack.results.result import NO_MACHINE, Result, frame
from stagestack.solver.compressor import Compressor
from stagestack.solver.sizing import size
from stagestack.trend.chart import chart_health
from stagestack.trend.health import machine_health
from stagestack.trend.periods import DAY, gather, period_length, periods_of
from stagestack.trend.washes import CHANGES, find_washes, loss_rates

_SENSORS = ("flow", "pressure_ratio", "temperature_ratio", "efficiency", "firing_temperature")


@keeping_warnings()
def find_trend(
    machine: MachineSource | GridMap,
    log: str | Path,
    *,
    every: float | str = "1 day",
    options: TableOptions | None = None,
) -> Result:
    """The health of a running machine against time, from the file of its log. `machine` may be a map.

    `every` is the length of a period, in seconds or with its unit. `options` say how to read the log.

    The table `trend` has a row for each period, with its `flow_change` in percent, its `efficiency_change` in points,
    and its surge margin. Changes are from the machine as given, at equal corrected speed, settings and exit flow. The
    other tables are `washes`, `rates`, `left_out`, `summary` and `notes`; `docs/guides/trend.md` describes them. The
    result of a map has None for its `machine`.
    """
    machine = machine if isinstance(machine, GridMap) else as_machine(machine)
    seconds = period_length(every)
    if isinstance(machine, Machine):
        points = read_log(log, machine=machine, options=options)
    else:
        chart = Chart(machine.design_rpm, polytropic=machine.polytropic, gas=machine.gas)
        points = read_log(log, chart=chart, options=options, extras=["angle"] * (len(machine.planes) > 1))
        warn_if_stateless(points, machine)
    assert points.time is not None
    starts, period = periods_of(points.time, seconds)
    columns, notes = _whole_columns(points)
    if isinstance(machine, Machine):
        compressor = size(machine)
        health = machine_health(compressor, gather(columns | _settings(compressor, points.columns), period))
        about = {"outside": "; ".join(health.outside)}
    else:
        if columns.keys() & {"temperature_ratio", "efficiency"} and np.isfinite(points.efficiency(machine.gas)).all():
            columns["efficiency"] = points.efficiency(machine.gas)
        health, placed_by = chart_health(machine, gather(columns, period))
        about, notes = {"placed_by": placed_by, "volume_unit": machine.volume_unit}, [*machine.notes, *notes]

    starts = starts.gather(health.periods.period)
    readings = health.periods.readings.round().astype(int)
    trend = frame({"time": iso_times(starts), "readings": readings, **health.periods.columns})
    if any(2 * (trend[name].abs() > chosen.MOST_WEAR).sum() > trend.height for name in CHANGES):
        warn(
            f"{points.source}: differs from '{machine.name}' by more than wear can explain; check that it is this "
            "machine's log, and its units"
        )
    washes, left_out = find_washes(trend), points.left_out | health.left_out
    tables = {
        "trend": trend,
        "washes": washes,
        "rates": loss_rates(trend, starts.to_physical().to_numpy() / (1000 * DAY), washes),
        "left_out": pl.DataFrame([*left_out.items()], {"cause": pl.String, "rows": pl.Int64}, orient="row"),
        "summary": pl.DataFrame([{"name": machine.name, "flow_from": health.flow_from, **about}]),
        "notes": pl.DataFrame({"note": notes}),
    }
    return Result("trend", machine if isinstance(machine, Machine) else NO_MACHINE, tables, {"every": seconds})


def _whole_columns(points: Points) -> tuple[dict[str, Array], list[str]]:
    """The columns that every reading has, and the notes on how the log was read."""
    whole = {name: values for name, values in points.columns.items() if np.isfinite(values).all()}
    thin = [name.replace("_", " ") for name in (*_SENSORS, "angle") if name in points.columns and name not in whole]
    if not whole.keys() & {"flow", "pressure_ratio"}:
        raise InputError(
            f"{points.source}: a trend needs a flow, or a pressure ratio or both pressures, in most rows; "
            "--column NAME=HEADING names one"
        )
    return whole, [*points.notes, *(f"Most rows have no {name}, so it was not used." for name in thin)]


def _settings(compressor: Compressor, columns: Mapping[str, Array]) -> dict[str, Array]:
    """The inlet state and settings that only some rows give, with the machine's own in the other rows."""
    controls = {setting_column(name): name for name in compressor.machine.controls}
    names = ("inlet_temperature", "inlet_pressure", *controls)
    if not (gaps := [name for name in names if name in columns and np.isnan(columns[name]).any()]):
        return {}
    own = row_conditions(compressor, columns)
    filled = {"inlet_temperature": own.temperature, "inlet_pressure": own.pressure}
    filled |= {column: own.controls[name] for column, name in controls.items()}
    return {name: filled[name] for name in gaps}
