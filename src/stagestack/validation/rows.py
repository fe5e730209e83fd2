"""Blade rows scored apart, so that no error can hide behind another's: in stages, and in low-speed cascades."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.files.examples import DATA
from stagestack.physics import cascade, cascade_loss
from stagestack.physics.efficiency import log_ideal_ratio
from stagestack.solver.stack import StageRecord
from stagestack.stages.blades import losses
from stagestack.stages.blades.constants import FITTED
from stagestack.stages.blades.geometry import Reference
from stagestack.stages.blades.row import exit_angle
from stagestack.validation.case import Case

ROW_QUANTITIES = (
    *("rotor_deviation", "stator_deviation", "rotor_mid_span_loss", "stator_mid_span_loss"),
    *("rotor_work", "rotor_efficiency", "stator_efficiency_drop"),
)
THICKNESS_RATIO = 0.1
STALL_SIDE = 4.0
"""Readings this many degrees above the incidence of least loss are also scored apart."""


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


def cascade_table() -> pl.DataFrame:
    """The error of deviation in degrees, and of loss in points, by the rules as a stage uses them."""
    tests = pl.read_csv(DATA / "validation" / "naca65-cascades" / "cascades.csv").drop_nulls()
    lift, inlet, solidity, attack, _, _, turning, loss = tests.to_numpy().T
    camber = cascade.naca65_camber(lift)
    leading, shape = inlet - attack + camber / 2, (camber, solidity, THICKNESS_RATIO)
    near = cascade.minimum_loss_angle(leading, *shape)
    trailing = leading - camber + cascade.lieblein_deviation(near, *shape)
    best = Reference(near, trailing, cascade.deviation_slope(near, solidity), *cascade.incidence_ranges(near, camber))

    first, second, off = np.radians(inlet), np.radians(trailing), inlet - near
    ratio, whirl_change = np.cos(first) / np.cos(second), np.cos(first) * (np.tan(first) - np.tan(second))
    diffusion = cascade.peak_velocity_ratio(np.cos(first), whirl_change, solidity) / ratio
    leaving = exit_angle(FITTED, best, off, 0.0, 1.0, cascade.incidence_diffusion(off) / ratio)
    predicted = FITTED.profile_loss * cascade_loss.profile_loss(diffusion, ratio, solidity, np.cos(second))
    predicted = predicted + losses.incidence(FITTED, best, inlet, 0.0, "naca65", roundness=1.0)
    errors = {"deviation": leaving - (inlet - turning), "loss": 100 * (predicted - loss)}
    errors |= {f"stall_side_{name}": error[off > STALL_SIDE] for name, error in errors.items()}
    return pl.DataFrame(
        {"quantity": name, "readings": len(error), "mean": error.mean(), "mean_absolute": np.abs(error).mean()}
        for name, error in errors.items()
    )
