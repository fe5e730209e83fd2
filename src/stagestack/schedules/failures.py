"""The margin that is left when one control fails."""

from dataclasses import replace

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.machine.controls import Bleed
from stagestack.machine.fields import value_at
from stagestack.machine.spec import Machine
from stagestack.maps.startup import spans
from stagestack.schedules.goal import Goal
from stagestack.schedules.plant import MARGIN, NEVER_STABLE, SURGE_STAGE, Actuator, Plant
from stagestack.schedules.problem import Problem


def _faults(actuator: Actuator, vane_error: float) -> dict[str, tuple[float, float]]:
    """Each way to fail, as the factor on the scheduled value and what is added to it."""
    control = actuator.control
    if not isinstance(control, Bleed):
        return {f"{vane_error:g} deg too open": (1, -vane_error), f"{vane_error:g} deg too closed": (1, vane_error)}
    # What the machine was matched for is taken off whether or not the valve works.
    shut = min(actuator.low, control.design_fraction) if control.area is None else 0.0
    return {"stuck shut": (0, shut), "stuck open": (0, actuator.high)}


def failure_table(machine: Machine, problem: Problem, actuators: list[Actuator], vane_error: float) -> pl.DataFrame:
    """For no failure and then each in turn, the least surge margin over the scheduled speeds."""
    problem = replace(problem, actuators=tuple(actuators))
    plant, goal = Plant(machine, [a.control.name for a in actuators]), Goal(problem.goal.demands[:1])
    faults = [(j, *fault) for j, a in enumerate(actuators) for fault in _faults(a, vane_error).items()]
    controls = [machine.controls[name] for name in plant.names]

    def settings(own: Array) -> Array:
        own = np.broadcast_to(own, (len(own), len(controls)))
        sound = np.column_stack([value_at(c.setting, at) for c, at in zip(controls, own.T, strict=True)])
        cases = np.repeat(sound[None], 1 + len(faults), axis=0)
        for case, (column, _, (factor, shift)) in zip(cases[1:], faults, strict=True):
            case[:, column] = np.clip(factor * case[:, column] + shift, *controls[column].span[1:])
        return cases

    speeds, along = problem.speeds, problem.surge_speeds
    working = plant.working(speeds, settings(problem.own(speeds)))
    surge = plant.surge(along, settings(along[:, None])) if goal.needs_surge_line else [None] * len(working)
    names = [(None, "none"), *((plant.names[column], words) for column, words, _ in faults)]
    rows = []
    for (name, words), readings, line in zip(names, working, surge, strict=True):
        margin = goal.values(readings, line)[..., 0]
        margin = np.where(margin > NEVER_STABLE, margin, np.nan)
        row, spool = np.unravel_index(np.nan_to_num(margin, nan=np.inf).argmin(), margin.shape)
        found = bool(np.isfinite(margin[row, spool]))
        least = (margin[row, spool], speeds[row], readings[row, spool, SURGE_STAGE]) if found else (None,) * 3
        unstable, missing = (readings[..., MARGIN] < 0).any(axis=1), np.isnan(margin).any(axis=1)
        rows.append((name, words, *least, *(spans(speeds[where], speeds) or None for where in (unstable, missing))))
    schema = {
        "name": pl.String,
        "failure": pl.String,
        "least_surge_margin": pl.Float64,
        "speed": pl.Float64,
        "surge_stage": pl.Float64,
        "beyond_surge_at": pl.String,
        "unknown_at": pl.String,
    }
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None).cast({"surge_stage": pl.Int64})
