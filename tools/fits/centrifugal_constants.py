"""How far CC3's errors move with each constant that was fitted to it: the table in docs/method/centrifugal.md."""

from unittest.mock import patch

import polars as pl

from stagestack.files.machine_file import load_machine
from stagestack.maps.compare import compare, mean_errors
from stagestack.maps.solve import solve_map
from stagestack.stages.centrifugal import diffuser, impeller

TRIALS = (
    (impeller, "EXIT_BLOCKAGE", (0.1, 0.25)),
    (diffuser, "THROAT_SHARE", (0.85, 1.0)),
    (diffuser, "DIFFUSION_LOSS", (0.15, 0.4)),
    (diffuser, "VANE_STALL_RATIO", (0.85, 1.0)),
)


def score(label):
    """Print mean errors, and the surge flow against the lowest measured flow at each speed."""
    machine = load_machine("nasa-cc3")
    comparison = compare(machine)
    lowest = comparison.group_by("speed").agg(pl.col("measured_flow").min()).sort("speed")
    surge = solve_map(machine, speeds=lowest["speed"], points=2)["limits"]["surge_flow"] / lowest["measured_flow"]
    errors = ", ".join(f"{name} {error:.2f}" for name, error in mean_errors(comparison).items())
    print(f"{label}: {errors}; surge flow {(100 * (surge - 1)).round(1).to_list()}")


if __name__ == "__main__":
    score("as fitted")
    for module, name, values in TRIALS:
        for value in values:
            with patch.object(module, name, value):
                score(f"{name} = {value}")
