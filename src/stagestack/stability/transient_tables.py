"""A transient's instants as the tables that users see."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.maps.margins import MARGIN, least_of
from stagestack.maps.tabulate import Tables, join_tables, margin_table, point_tables
from stagestack.results.lines import of_spool
from stagestack.results.result import frame
from stagestack.solver.engine import Engine
from stagestack.solver.operation import Operation
from stagestack.solver.spool_motion import Instants

Drive = Callable[[Instants], dict[str, Any]]
"""The columns that tell what turns the spool."""
_AT_REST = {"status": "at-rest", "pressure_ratio": 1.0, "temperature_ratio": 1.0} | dict.fromkeys(
    ("flow", "exit_flow", "mass_flow", "rpm", "power", "shaft_power", "overall_shaft_power", "torque"), 0.0
)


def _rows(instants: Instants, drive: Drive, surge_line: pl.DataFrame, lagging: bool) -> Iterator[Tables]:
    state, turbine = instants.whole.state, drive(instants)
    if len(instants.spools) > 1:
        turbine |= {"overall_speed": state.conditions.speed, "overall_shaft_power": state.shaft_power}
    for spool in instants.spools:
        own = of_spool(surge_line, spool.lines.compressor.spool_name)
        margins = margin_table(spool, own)
        if lagging:
            moved = pl.Series("surge_margin_constant_flow", _lagged_flow_margin(spool, own), nan_to_null=True)
            margins = margins.with_columns(moved)
        points = point_tables(spool, np.arange(len(instants.time)))["points"]
        yield {"transient": frame({"time": instants.time}).hstack(points).hstack(margins).hstack(frame(turbine))}
    compressor = instants.whole.lines.compressor
    scheduled = compressor.conditions(state.conditions.speed).controls
    for control in compressor.controls:
        values = {"value": state.conditions.controls[control.name], "scheduled_value": scheduled[control.name]}
        names = {"name": [control.name] * len(instants.time), "quantity": [control.key] * len(instants.time)}
        yield {"actuators": frame({"time": instants.time, **names, **values})}


def _lagged_flow_margin(spool: Operation, surge_line: pl.DataFrame) -> Array:
    """The constant-flow margin, with the whole surge line moved as late settings move its point at that speed."""
    speed, surge, moved = surge_line["speed"].to_numpy(), spool.limits.at_surge, []
    for name in ("flow", "pressure_ratio"):
        line = np.where(surge_line["limit_status"] == "never-stable", np.nan, surge_line[f"surge_{name}"].to_numpy())
        factor = getattr(surge, name) / np.interp(surge.conditions.speed, speed, line)
        moved.append(np.outer(factor[spool.line], line))
    return spool.constant_flow_margin(speed, *moved)


def history_tables(batches: list[Instants], drive: Drive, surge_line: pl.DataFrame, lagging: bool) -> Tables:
    """`transient`, and `actuators` if the machine has any. `surge_line` is the map's `fine_limits`."""
    tables = join_tables(part for batch in batches for part in _rows(batch, drive, surge_line, lagging))
    tables = {name: table.sort("time", maintain_order=True) for name, table in tables.items()}
    history = tables["transient"]
    still = (
        pl.when(pl.col("speed") == 0).then(pl.lit(value)).otherwise(name).alias(name)
        for name, value in _AT_REST.items()
        if name in history.columns
    )
    return tables | {"transient": history.with_columns(*still, point=pl.col("time").rank("dense").cast(pl.Int64))}


def summary_table(
    history: pl.DataFrame,
    engine: Engine,
    outcome: str,
    ramp: float | None = None,
    self_sustaining_speed: float | None = None,
    cause: str | None = None,
) -> pl.DataFrame:
    """One row. The energy is summed from the history, and so checks the motion that it came from."""
    least = least_of(history) or {}
    whole, prefix = history.unique("time", keep="first", maintain_order=True), "overall_" * ("spool" in history.columns)
    solved = whole.drop_nulls("turbine_power")
    time, speed = solved["time"].to_numpy(), solved["speed"].to_numpy()
    given, taken = pl.col("turbine_power", "starter_power"), pl.col(f"{prefix}shaft_power", "drag_power")
    surplus = solved.select(pl.sum_horizontal(given) - pl.sum_horizontal(taken)).to_series().to_numpy()
    numbers = {
        "least_surge_margin": least.get(MARGIN),
        "least_at_time": least.get("time"),
        "least_at_speed": least.get("speed"),
        "ramp": ramp,
        "end_time": whole["time"][-1],
        "end_speed": whole["speed"][-1],
        "peak_turbine_inlet_temperature": whole["turbine_inlet_temperature"].max(),
        "surplus_energy": np.trapezoid(surplus, time),
        "kinetic_energy_rise": np.sum(np.diff(0.5 * engine.inertia * (engine.omega * speed) ** 2)),
        "inertia": engine.inertia,
        "design_turbine_inlet_temperature": engine.design_temperature,
        "self_sustaining_speed": self_sustaining_speed,
        "peak_starter_power": whole["starter_power"].max(),
    }
    spool = {"spool": pl.Series([least.get("spool")], dtype=pl.String)} if prefix else {}
    floats = {name: pl.Series([value], dtype=pl.Float64) for name, value in numbers.items()}
    return frame({"outcome": [outcome], **spool, **floats, "hung_cause": pl.Series([cause], dtype=pl.String)})
