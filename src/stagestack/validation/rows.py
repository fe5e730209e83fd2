"""Rotor and stator scored apart, so that an error in one cannot hide behind the other's."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.physics.efficiency import log_ideal_ratio
from stagestack.solver.stack import StageRecord
from stagestack.validation.case import Case

ROW_QUANTITIES = (
    *("rotor_deviation", "stator_deviation", "rotor_mid_span_loss", "stator_mid_span_loss"),
    *("rotor_work", "rotor_efficiency", "stator_efficiency_drop"),
)


def _same_points(case: Case, readings: pl.DataFrame) -> Index:
    """Which of the stage's test points each reading belongs to."""
    assert case.points is not None
    speed, flow = (case.points[name].to_numpy() for name in ("speed", "flow"))
    apart = np.abs(readings["speed_pct"].to_numpy()[:, None] - speed)
    return np.argmin(apart + np.abs(readings["flow_kg_s"].to_numpy()[:, None] - flow), axis=1)


def row_figures(case: Case, record: StageRecord) -> Iterator[tuple[str, Index, Array, Array]]:
    """For a single stage: each quantity, the test points that have it, their values, and the prediction at all."""
    assert case.rotor is not None
    rows = {row["row"]: row for row in record.outflow.rows}
    if case.elements is not None:
        for name in ("rotor", "stator"):
            row, readings = rows[name], case.elements.filter(row=name)
            points = _same_points(case, readings)
            yield f"{name}_deviation", points, readings["deviation_deg"].to_numpy(), row["deviation"]
            mid_span = row["loss"] - row["loss_end_wall"] - row["loss_secondary"] - row["loss_clearance"]
            yield f"{name}_mid_span_loss", points, readings["loss_coefficient"].to_numpy(), mid_span

    gas, inflow, points = record.slot.stage.gas, record.inflow, _same_points(case, case.rotor)
    ratio, efficiency, kept = (
        case.rotor[name].to_numpy()
        for name in ("rotor_pressure_ratio", "rotor_efficiency", "stator_pressure_ratio_derived")
    )
    temperature, gamma = case.machine.inlet.temperature, gas.gamma(inflow.temperature)
    work = gas.isentropic_work(temperature, ratio) / efficiency
    head = 1 - (1 + (gamma - 1) / 2 * rows["rotor"]["inlet_mach"] ** 2) ** (gamma / (1 - gamma))
    own_ratio = np.exp(log_ideal_ratio(gas, temperature, record.work)) * (1 - rows["rotor"]["loss"] * head)
    own, whole = (gas.isentropic_work(temperature, each) for each in (own_ratio, record.pressure / inflow.pressure))
    yield "rotor_work", points, work, record.work
    yield "rotor_efficiency", points, efficiency, own / record.work
    drop = efficiency - gas.isentropic_work(temperature, ratio * kept) / work
    yield "stator_efficiency_drop", points, drop, (own - whole) / record.work
