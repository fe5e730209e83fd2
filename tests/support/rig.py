"""Synthetic test data from a machine whose corrections are known."""

import numpy as np
import polars as pl

from stagestack import load_machine, solve_points
from stagestack.machine.validation import machine_to_data
from support.inference import surge_points

NOISE = {"flow_error": 0.4, "pressure_ratio_error": 0.2, "efficiency_error": 0.4}


def corrected(machine, **correction):
    return load_machine(machine_to_data(machine) | {"correction": correction})


def exact_points(machine, speeds=(70, 85, 100), count=6):
    """The solved points, from surge to well towards choke, and the table that a perfect rig would give."""
    exit_flow = np.outer(surge_points(machine, speeds).exit_flow, np.linspace(1, 1.35, count)).ravel()
    solved = solve_points(machine, speed=np.repeat(speeds, count), exit_flow=exit_flow)
    table = solved["points"].select("speed", "flow", "pressure_ratio", "efficiency")
    return solved, table.with_columns(surge=pl.int_range(pl.len()) % count == 0)


def noisy(table, random):
    """With normal errors of the sizes in NOISE."""
    flow, ratio, efficiency = (random.normal(0, size / 100, table.height) for size in NOISE.values())
    return table.with_columns(
        pl.col("flow") * (1 + flow), pl.col("pressure_ratio") * (1 + ratio), pl.col("efficiency") + efficiency
    )


def covered(result, truth):
    """For each reported interval, whether it holds the truth, which is given by name as a number or a schedule."""
    found = []
    for row in result["corrections"].filter("measured").iter_rows(named=True):
        true = truth.get(row["name"], 1.0)
        true = np.interp(row["speed"], true["speed"], true["value"]) if isinstance(true, dict) else true
        found.append(row["factor_low"] <= true <= row["factor_high"])
    return found
