"""Logs of a fouling machine, from the independent stack. Its dirt is not that of the code under test: it halves from
each third of the machine to the next, and its loss is a share of the head."""

import copy
import datetime
import math
from functools import cache

import numpy as np
import polars as pl

from support import scalar_stack
from support.machines import matched_data

FIRING = 1400.0
VANE = {"name": "igv", "before_stage": 1, "angle": 0.0}


@cache
def machine_data(stages):
    return matched_data(stages, "table", blade_speed=230.0)


def worn(data, dirt, vane=0.0):
    """The first stage has lost `dirt` of its area, and half as much of its head. A vane adds swirl, by Euler's law."""
    data = copy.deepcopy(data)
    for index, stage in enumerate(data["stage"]):
        share, table = dirt * 0.5 ** (3 * index / len(data["stage"])), stage["characteristic"]
        mean, half = (stage["tip_radius"] ** 2 + stage["hub_radius"] ** 2 * sign for sign in (1, -1))
        stage["tip_radius"], stage["hub_radius"] = (math.sqrt((mean + s * half * (1 - share)) / 2) for s in (1, -1))
        table["psi_isentropic"] = [head - 0.5 * share * abs(head) for head in table["psi_isentropic"]]
    if vane:
        first = data["stage"][0]
        table, swirl = first["characteristic"], first["inlet_swirl"]
        turn = math.tan(math.radians(swirl + vane)) - math.tan(math.radians(swirl))
        scale = 1 / (1 + np.array(table["phi"]) * turn)  # at equal incidence
        phi, psi, head = (np.array(table[name]) for name in ("phi", "psi", "psi_isentropic"))
        values = (phi * scale, psi * scale, psi * scale - (psi - head) * scale**2)
        first["characteristic"] = dict(zip(("phi", "psi", "psi_isentropic"), map(list, values), strict=True))
        first["inlet_swirl"] = swirl + vane
    return data


def point(data, speed, exit_flow):
    """Flow, pressure ratio, temperature ratio and efficiency."""
    flow = scalar_stack.flow_at_exit_flow(data, speed, exit_flow)
    ratio, heating = scalar_stack.stack(data, speed, flow)
    return flow, ratio, heating, (ratio ** (2 / 7) - 1) / (heating - 1)


def make_log(dirt, *, stages=5, each_day=12, noise=1.0, vanes=False, seed=0):
    """A log with a day for each value of `dirt`, and each day's true changes. Its days pass through all seasons.

    Each day has a cool and a warm state, and each of those its own throttle and vane setting.
    """
    data, random, rows, truth = machine_data(stages), np.random.default_rng(seed), [], []
    flow = data["design"]["flow"]
    ratio, heating = scalar_stack.stack(data, 100, flow)
    usual, capacity = flow * math.sqrt(heating) / ratio, flow * math.sqrt(FIRING / 288.15) / ratio
    for day, share in enumerate(dirt):
        changes = []
        for half in range(2):
            inlet = 288.15 - 14 * math.cos(2 * math.pi * day / len(dirt)) + 8 * half - 4
            speed, exit_flow = 100 * math.sqrt(288.15 / inlet), usual * random.uniform(0.98, 1.03)
            vane = round(random.uniform(0, 12), 1) * vanes
            now = point(worn(data, share, vane), speed, exit_flow)
            clean = point(worn(data, 0.0, vane), speed, exit_flow) if share else now
            changes.append((100 * (now[0] / clean[0] - 1), 100 * (now[3] - clean[3])))
            for reading in range(half * each_day // 2, (half + 1) * each_day // 2):
                pressure, error = random.uniform(98e3, 102e3), noise * random.normal(size=6)
                mass_flow = now[0] * pressure / 101325 * math.sqrt(288.15 / inlet)
                rows.append(
                    {
                        "Time": datetime.datetime(2024, 1, 1) + datetime.timedelta(days=day + reading / each_day),
                        "N [rpm]": data["design"]["rpm"],
                        "Mass flow [kg/s]": mass_flow * (1 + 0.005 * error[0]),
                        "p1 [Pa]": pressure * (1 + 0.002 * error[1]),
                        "T1 [K]": inlet + 0.7 * error[2],
                        "p2 [Pa]": pressure * now[1] * (1 + 0.002 * error[3]),
                        "T2 [K]": inlet * now[2] + 0.7 * error[4],
                        "Firing temperature [K]": inlet * (capacity * now[1] / now[0]) ** 2 + 3 * error[5],
                        **({"igv": vane} if vanes else {}),
                    }
                )
        truth.append(np.mean(changes, axis=0))
    return pl.DataFrame(rows), np.array(truth)


def written(log, folder, *without):
    """The log's file, without some of its columns."""
    path = folder / "log.csv"
    log.drop(*without).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return path
