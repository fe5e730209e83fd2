"""The cost of ten-second transients of a ten-stage machine, in ordinary maps of the same machine.

python tools/benchmarks/transient_cost.py

Times are CPU seconds, the best of two runs.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from map_cost import seconds

from stagestack import audit_margin, load_machine, solve_map, solve_transient
from stagestack.machine.validation import machine_to_data
from support.engines import GAS_GENERATOR
from support.machines import matched

LIMIT = 20
BLEED = {"name": "handling", "after_stage": 4, "fraction": {"speed": [85, 95], "value": [0.2, 0.0]}}


def costs(machine):
    """Each job's time over a map's. Every transient must run its whole length."""

    def transient(**options):
        result = solve_transient(machine, start=75, **options)
        assert result["summary"]["outcome"][0] == "completed"
        return result

    def start(**options):
        assert solve_transient(started, start=0, end=60, **options)["summary"]["outcome"][0] == "completed"

    torque = solve_map(machine, speeds=[100], points=2)["working_line"]["torque"].item()
    keys = {"working_line": GAS_GENERATOR | {"light_off": 15}, "starter": {"torque": torque / 2}}
    started = load_machine(machine_to_data(machine) | keys)

    burnt = transient(end=100, ramp=10)["transient"].select("time", "fuel_flow").to_dict(as_series=False)
    jobs = {
        "ramp": lambda: transient(end=100, ramp=10),
        "ramp with actuator lag": lambda: transient(end=100, ramp=10, actuator_lag=0.3),
        "fuel history with actuator lag": lambda: transient(fuel=burnt, actuator_lag=0.3),
        "search for the fastest ramp": lambda: transient(end=100, min_surge_margin=5),
        "start from rest": start,
        "start with actuator lag": lambda: start(actuator_lag=0.3),
        "audit": lambda: audit_margin(machine),
        "map by the dynamic criterion": lambda: solve_map(load_machine(machine, surge_criterion="dynamic")),
    }
    one_map = seconds(lambda: solve_map(machine), 2)
    return {name: seconds(job, 2) / one_map for name, job in jobs.items()}


if __name__ == "__main__":
    machines = {
        "ten design-point stages": matched(10, bleed=[BLEED], working_line=GAS_GENERATOR | {"inertia": 3}),
        "naca-ten-stage": load_machine("naca-ten-stage"),
    }
    worst = 0
    for title, machine in machines.items():
        print(title)
        for name, ratio in costs(machine).items():
            print(f"  {name:32} {ratio:5.1f} maps")
            worst = max(worst, ratio)
    sys.exit(worst > LIMIT)
