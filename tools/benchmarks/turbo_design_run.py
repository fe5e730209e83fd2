"""Time turbo-design on a ten-stage machine. `map_cost.py` runs this in turbo-design's own environment.

It uses one streamline, its fastest setting, near design. Reads the stages as JSON on standard input, and
prints the CPU seconds of each point that it solved, and how many it tried.
"""

import contextlib
import io
import json
import math
import sys
import time

import numpy as np
from cantera import Solution
from turbodesign import Inlet, Outlet, Passage, PassageType
from turbodesign.compressor_spool import CompressorSpool
from turbodesign.loss.fixedpressureloss import FixedPressureLoss
from turbodesign.operating_map import sweep_operating_points
from turbodesign.row_factory import make_rotor_row, make_stator_row


def build(case):
    stages = case["stage"]
    count = 2 * len(stages) + 1
    places = np.linspace(0, 1, count + 1)
    at_rotors = places[0:-2:2]
    hub, tip = (np.interp(places, at_rotors, [stage[key] for stage in stages]) for key in ("hub_radius", "tip_radius"))
    passage = Passage(places, hub, places, tip, passageType=PassageType.Axial, zero_phi=True)
    inlet = Inlet(hub_location=0, alpha=[0])
    inlet.init_total(P0=[101325.0], T0=[288.15], M=[0.45], percent_radii=[0.5])
    outlet = Outlet(num_streamlines=1)
    outlet.init_total(101325.0 * math.prod(stage["pressure_ratio"] for stage in stages), [0, 0.5, 1])
    rows = []
    for index, stage in enumerate(stages):
        shared = {"loss_function": FixedPressureLoss(0.05), "num_blades": 50, "solidity": 1.2}
        ratio = stage["pressure_ratio"]
        rows.append(make_rotor_row(places[2 * index + 1], [-case["rotor_exit_angle"]], P0_ratio=ratio, **shared))
        rows.append(make_stator_row(places[2 * index + 2], [stage["inlet_swirl"]], P0_ratio=ratio, **shared))
        rows[-1].stage_id = rows[-2].stage_id = index
    design = case["design"]
    fluid = Solution("air.yaml")
    return CompressorSpool(
        passage, design["flow"], inlet, outlet, rows, num_streamlines=1, fluid=fluid, rpm=design["rpm"]
    )


def main():
    case = json.load(sys.stdin)
    tried, seconds = 6, []
    with contextlib.redirect_stdout(io.StringIO()):
        for flow in case["design"]["flow"] * np.linspace(0.9, 0.98, tried):
            spool = build(case)
            start = time.process_time()
            (point,) = sweep_operating_points(spool, [flow], [case["design"]["rpm"]])
            seconds += [time.process_time() - start] * point.converged
    print(json.dumps({"seconds": seconds, "tried": tried}))


if __name__ == "__main__":
    main()
