"""Seeded data sheets, and checks on the machines that are inferred."""

import math

import numpy as np
import polars as pl

from stagestack import load_machine
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size

CP, STANDARD = 1004.7, 288.15


def random_sheet(seed):
    """The corners of 3 to 20 stages and 2 to 500 kg/s, and then anywhere between.

    Speed and pressure ratio follow from a hub, a blade speed and a loading like those of built machines.
    """
    rng = np.random.default_rng(seed)
    scale, length = divmod(seed, 2) if seed < 4 else rng.uniform(size=2)
    flow, stages = 2 * 250**scale, round(3 + 17 * length)
    hub_tip, tip_speed = rng.uniform(0.4, 0.7), rng.uniform(280, 430)
    tip_radius = math.sqrt(flow / rng.uniform(160, 195) / math.pi / (1 - hub_tip**2))
    rise = stages * rng.uniform(0.26, 0.42) * tip_speed**2 * (1 + hub_tip**2) / 2 / CP / STANDARD
    polytropic = rng.uniform(0.86, 0.92)
    ratio = min((1 + rise) ** (3.5 * polytropic), 30, 7 * math.sqrt(flow))
    sheet = {
        "flow": flow,
        "pressure_ratio": ratio,
        "rpm": tip_speed / tip_radius * 30 / math.pi,
        "stages": stages,
        "efficiency": (ratio ** (1 / 3.5) - 1) / (ratio ** (1 / 3.5 / polytropic) - 1),
        "surge_margin": rng.uniform(10, 30),
    }
    return sheet | ({"tip_radius": tip_radius} if seed % 3 == 2 else {})


def sheet_errors(sheet, point):
    """Of a working point against the sheet: percent of flow and pressure ratio, points of efficiency and margin."""
    return {
        "flow": 100 * (point["flow"] / sheet["flow"] - 1),
        "pressure_ratio": 100 * (point["pressure_ratio"] / sheet["pressure_ratio"] - 1),
        "efficiency": 100 * (point["efficiency"] - sheet["efficiency"]),
        "surge_margin": point["surge_margin_constant_speed"] - sheet["surge_margin"],
    }


def disorder(solved):
    """What is out of order or rough in a map, from 50 to 100 % speed."""
    limits = solved["fine_limits"].filter(pl.col("speed").is_between(50, 100))
    faults = []
    for name in ("surge_flow", "surge_pressure_ratio", "choke_flow"):
        steps = np.diff(np.log(limits[name].to_numpy()))
        if not (steps > 0).all():
            faults.append(f"{name} does not rise with speed")
        elif np.abs(np.diff(steps)).max() > 0.02:
            faults.append(f"{name} jumps")
    for (speed,), line in solved["points"].group_by("speed"):
        if not (np.diff(line["flow"].to_numpy()) > -1e-9).all():
            faults.append(f"flow falls towards choke at {speed:g} %")
    return faults


def surge_points(machine, speeds):
    """Just these, without the rest of a map."""
    compressor = size(machine)
    return Limits(Lines(compressor, compressor.conditions(speeds))).at_surge


def surge_flows(source, speeds, bleed):
    """With the bleed `handling` open by a fraction."""
    return surge_points(load_machine(source, hold={"handling": bleed}), speeds).flow
