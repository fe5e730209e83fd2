"""Solved points and limits as the tables that users see."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import Array, Columns, Index, Mask
from stagestack.machine.spec import Machine
from stagestack.maps.intervals import margin_interval
from stagestack.physics.efficiency import meaningful
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.results.result import frame
from stagestack.solver.compressor import Compressor
from stagestack.solver.limits import Limits
from stagestack.solver.operation import Operation
from stagestack.solver.stack import CHUNK, StageRecord, State, quotient, stall_depths
from stagestack.solver.working_line import design_phi

Tables = dict[str, pl.DataFrame]
_OVER_BLADE_SPEED = ("phi", "psi", "psi_isentropic", "phi_over_design", "stall_room")
"""A locked rotor has none of these."""


def join_tables(parts: Iterable[Tables]) -> Tables:
    """Tables of the same name, one below another."""
    gathered: dict[str, list[pl.DataFrame]] = {}
    for part in parts:
        for name, table in part.items():
            gathered.setdefault(name, []).append(table)
    return {name: pl.concat(tables, how="diagonal_relaxed", rechunk=False) for name, tables in gathered.items()}


def with_spool(table: pl.DataFrame, compressor: Compressor) -> pl.DataFrame:
    """A table led by the spool's name, if the machine has several."""
    name = compressor.spool_name
    return table if name is None else table.select(pl.lit(name).alias("spool"), pl.all())


def point_tables(operation: Operation, numbers: Index) -> Tables:
    """`points` and `stages`, with `rows` and `bleeds` where the machine has them."""
    parts = (slice(start, start + CHUNK) for start in range(0, len(numbers), CHUNK))
    tables = join_tables(_chunk_tables(operation.take(part), numbers[part]) for part in parts)
    return {name: with_spool(table, operation.lines.compressor) for name, table in tables.items()}


def _chunk_tables(operation: Operation, numbers: Index) -> Tables:
    records: list[StageRecord] = []
    state = operation.lines.at(operation.throttle, operation.line, records)
    solved = ~np.isnan(operation.throttle)
    choked = operation.lines.choked(operation.throttle, operation.line)
    throat_stage = operation.lines.compressor.throat_stage
    extrapolated = solved & np.any([_extrapolated(record) for record in records], axis=0)
    machine = operation.lines.compressor.machine
    stages = [_stage_columns(machine, r, choked[throat_stage == r.slot.number].any(axis=0)) for r in records]
    for columns, depth in zip(stages, stall_depths(state.stall_margin, state.surge_margin), strict=True):
        columns["stall_depth"] = depth
        columns |= {name: np.where(state.conditions.speed > 0, columns[name], np.nan) for name in _OVER_BLADE_SPEED}
    rows = [{"stage": r.slot.number, **row} for r in records for row in r.outflow.rows]
    bleeds = [_bleed_columns(state, records, r, name) for r in records for name in r.bled]
    points = {
        "point": numbers,
        **overall_columns(state),
        "status": operation.status(state),
        "extrapolated": extrapolated,
    }
    omega = np.where(solved, records[0].inflow.omega, np.nan)
    turning = state.conditions.speed > 0
    power = np.where(turning, state.shaft_power, 0 * np.abs(state.flow))
    physical = {"mass_flow": state.mass_flow, "rpm": turning * omega * 30 / np.pi, "shaft_power": power}
    tables = {"points": frame(points | physical | {"torque": state.shaft_power / omega})}
    for name, parts in (("stages", stages), ("rows", rows), ("bleeds", bleeds)):
        if parts:
            tables[name] = _interleave(numbers, parts, solved)
    return tables


def overall_columns(state: State) -> dict[str, Array]:
    """The performance columns of `points`."""
    inlet, ratio = state.conditions, state.pressure_ratio
    to_reference = STANDARD_PRESSURE / inlet.pressure * np.sqrt(STANDARD_TEMPERATURE / inlet.temperature)
    return {
        "speed": inlet.speed,
        "flow": state.flow,
        "exit_flow": state.exit_flow,
        "pressure_ratio": ratio,
        "temperature_ratio": state.temperature_ratio,
        "efficiency": meaningful(state.efficiency, ratio),
        "polytropic_efficiency": meaningful(quotient(np.log(ratio), state.log_ideal_ratio), ratio),
        "efficiency_with_bleed": meaningful(state.efficiency_with_bleed, ratio),
        "power": np.where(inlet.speed > 0, state.shaft_power, 0 * np.abs(state.flow)) * to_reference,
    }


def _extrapolated(record: StageRecord) -> Mask:
    """No stage model, and no compressor's table, was made for a stage that takes work out of the flow."""
    return record.outflow.extrapolated | (record.work < 0)


def _stage_columns(machine: Machine, record: StageRecord, choked: Mask) -> Columns:
    inflow, outflow, stage = record.inflow, record.outflow, record.slot.stage
    ratio = record.pressure / inflow.pressure
    ideal, squared = stage.gas.isentropic_work(inflow.temperature, ratio), (inflow.omega * stage.radius) ** 2
    states = [choked, record.work < 0, outflow.stall_margin < -1e-8]
    return {
        "stage": record.slot.number,
        "mass_flow": record.mass_flow,
        "phi": outflow.phi,
        "psi": record.work / squared,
        "pressure_ratio": ratio,
        "temperature_ratio": record.temperature / inflow.temperature,
        "efficiency": meaningful(quotient(ideal, record.work), ratio),
        "state": np.select(states, ["choked", "turbining", "stalled"], "normal"),
        "psi_isentropic": ideal / squared,
        "phi_over_design": outflow.phi / design_phi(machine, record.slot),
        "incidence": outflow.incidence,
        "stall_room": outflow.stall_margin,
        "choke_room": np.where(choked, 0.0, np.min(outflow.choke_margin, axis=0)),
        "inlet_temperature": inflow.temperature,
        "inlet_pressure": inflow.pressure,
        "extrapolated": _extrapolated(record),
    }


def _bleed_columns(state: State, records: list[StageRecord], record: StageRecord, name: str) -> Columns:
    inlet = state.conditions.pressure
    work = np.sum([ahead.work for ahead in records if ahead.slot.number <= record.slot.number], axis=0)
    return {
        "name": name,
        "after_stage": record.slot.number,
        "mass_flow": record.bled[name],
        "fraction": record.bled[name] / state.mass_flow,
        "pressure": record.pressure,
        "temperature": record.temperature,
        "pressure_fraction": quotient(record.pressure - inlet, state.exit_pressure - inlet),
        "work_fraction": quotient(work, state.work),
    }


def _interleave(numbers: Index, parts: Sequence[Columns], solved: Mask) -> pl.DataFrame:
    """One row for each point and part, point by point. An unsolved point keeps only what names its rows."""
    count = len(numbers)
    names = dict.fromkeys(name for part in parts for name in part)
    columns = (_column(name, [part.get(name) for part in parts], count) for name in names)
    table = pl.DataFrame([pl.Series("point", np.repeat(numbers, len(parts))), *columns])
    if not solved.all():
        values = pl.exclude("point", "stage", "row", "name", "after_stage")
        table = table.with_columns(pl.when(pl.Series(np.repeat(solved, len(parts)))).then(values))
    return table


def _column(name: str, parts: Sequence[Any], count: int) -> pl.Series:
    """Each part's value at each point, point by point. It is empty for a part that gives None."""
    given = {index: np.asarray(values) for index, values in enumerate(parts) if values is not None}
    kind = np.result_type(*given.values())
    is_text = kind.kind in "UO"
    cells = np.full((count, len(parts)), "", dtype=object) if is_text else np.zeros((count, len(parts)), dtype=kind)
    for index, values in given.items():
        cells[:, index] = values.astype(cells.dtype, copy=False)
    column = (
        pl.Series(name, cells.ravel().tolist(), pl.String)
        if is_text
        else pl.Series(name, cells.ravel(), nan_to_null=True)
    )
    if len(given) < len(parts):
        column = column.set(pl.Series(np.tile([values is None for values in parts], count)), None)
    return column


def limit_table(limits: Limits) -> pl.DataFrame:
    """The `limits` table, with a row for every line."""
    lines, surge, stall, choke = limits.lines, limits.at_surge, limits.at_stall, limits.at_choke
    table = frame(
        {
            "speed": lines.conditions.speed,
            "stall_onset_flow": stall.flow,
            "stall_onset_pressure_ratio": stall.pressure_ratio,
            "stall_stage": limits.stall_stage,
            "surge_flow": surge.flow,
            "surge_pressure_ratio": surge.pressure_ratio,
            "surge_stage": limits.surge_stage,
            "choke_flow": lines.choke_flow,
            "choke_stage": lines.choke_stage,
            "limit_status": limits.status,
            "surge_exit_flow": surge.exit_flow,
            "choke_pressure_ratio": choke.pressure_ratio,
            "choke_exit_flow": choke.exit_flow,
            **limits.surge.columns,
            "surge_criterion": np.full(len(lines), lines.compressor.machine.surge_criterion),
            "surge_steps": limits.surge_steps,
        }
    )
    return with_spool(table.cast({"stall_stage": pl.Int64, "surge_stage": pl.Int64}), lines.compressor)


def margin_table(operation: Operation, surge_line: pl.DataFrame) -> pl.DataFrame:
    """The margins of some points, given the `limits` table along the whole surge line, with why any is missing."""
    surge_line = surge_line.with_columns(pl.when(pl.col("limit_status") != "never-stable").then("surge_flow"))
    at_flow = operation.constant_flow_margin(
        *(surge_line[name].to_numpy() for name in ("speed", "surge_flow", "surge_pressure_ratio"))
    )
    margins = frame(
        {
            "surge_margin_constant_flow": at_flow,
            "surge_margin_constant_speed": operation.constant_speed_margin,
            "choke_margin": operation.choke_margin,
            "choke_margin_exit_flow": operation.choke_margin_exit_flow,
            "surge_stage": operation.limits.surge_stage[operation.line],
            "limit_status": operation.limit_status(at_flow),
        }
    )
    return margins.cast({"surge_stage": pl.Int64}).hstack(interval_table(operation)).hstack(_stall_table(operation))


def _stall_table(operation: Operation) -> pl.DataFrame:
    """How deep the stages' stall is in all, how many are deep in it, and whether the machine can run in it."""
    depths = stall_depths(operation.state.stall_margin, operation.state.surge_margin)
    deep = np.where(np.isnan(operation.throttle), np.nan, (depths > chosen.DEEP_STALL[0]).sum(axis=0))
    table = frame({"stall_depth": depths.sum(axis=0), "deep_stages": deep, "stall_regime": operation.stall_regime})
    return table.with_columns(
        pl.col("deep_stages").cast(pl.Int64), pl.when(pl.col("stall_depth").is_not_null()).then("stall_regime")
    )


def interval_table(operation: Operation) -> pl.DataFrame:
    """The interval and evidence of some points' constant-speed margins, their margin in flow, and `surge_steps`."""
    conditions, line, margin = operation.lines.conditions, operation.line, operation.constant_speed_margin
    settings = {name: value[line] for name, value in conditions.controls.items()}
    interval = margin_interval(operation.lines.compressor.machine, conditions.speed[line], margin, settings)
    in_flow = 100 * (operation.state.flow / operation.limits.at_surge.flow[line] - 1)
    more = {"surge_margin_flow": np.where(np.isnan(margin), np.nan, in_flow)}
    return interval.columns.hstack(frame(more | {"surge_steps": operation.limits.surge_steps[line]}))
