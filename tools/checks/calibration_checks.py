"""The figures of docs/guides/calibration.md.

python tools/checks/calibration_checks.py lines [CASE...]
python tools/checks/calibration_checks.py coverage [TRIALS]
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from stagestack import compare, load_machine, solve_map
from stagestack.calibration.calibrate import calibrate_machine
from stagestack.calibration.unknowns import Unknowns
from stagestack.machine.fields import Correction
from stagestack.maps.compare import mean_errors
from stagestack.validation.cases import STAGE_MODELS, validation_cases
from support.rig import NOISE, corrected, covered, exact_points, noisy

AIM = (1, 1, 1.5)
SPEEDS = [70, 85, 100]


def lines(*names):
    """Fit each measured machine to its 100 and 70 % lines, and score its other lines up to 100 %."""
    for case in validation_cases(models=STAGE_MODELS):
        if case.points is None or case.varies_vanes or (names and case.name not in names):
            continue
        fitted = pl.col("nominal_speed").is_in([70.0, 100.0])
        table, others = case.points.filter(fitted), case.points.filter(~fitted, pl.col("nominal_speed") < 100)
        if table["nominal_speed"].n_unique() < 2 or others.is_empty():
            continue
        fit = calibrate_machine(case.machine, table, speeds=[70, 100]).machine
        before, after = (list(mean_errors(compare(machine, others)).values()) for machine in (case.machine, fit))
        cells = [", ".join(f"{error:.2f}" for error in each) for each in (before, after)]
        met = "yes" if (np.array(after) <= AIM).all() else "no"
        assert not solve_map(fit, points=2)["limits"]["surge_flow"].null_count(), "the fit lost a surge point"
        print("|", " | ".join([case.name, case.model, str(others.height), *cells, met]), "|", flush=True)


def coverage(trials=60):
    """How often the 95 % intervals hold the truth. Every other trial states the size of its noise."""
    machine, random = load_machine("nasa-two-stage-fan-design-point"), np.random.default_rng(0)
    fixed = {"flow": 1.02, "work": 0.97, "loss": 1.1, "stall": 1.03}
    exact = exact_points(corrected(machine, **fixed))[1]
    prior = Unknowns.of(machine, list(Correction.model_fields), np.array(SPEEDS), False, False)

    def drawn():
        truth = prior.corrected(prior.root @ random.normal(size=len(prior.root)))
        if solve_map(truth, speeds=SPEEDS, points=2)["limits"]["surge_flow"].null_count():
            return drawn()  # it has no surge point to measure
        return exact_points(truth)[1].drop_nulls(), truth.correction.model_dump(), {}

    for name, make in (
        ("four constant corrections", lambda: (exact, fixed, {"corrections": fixed, "constant": True})),
        ("all corrections, varying with speed, drawn from the prior", drawn),
    ):
        hits = []
        for trial in range(int(trials)):
            table, truth, options = make()
            result = calibrate_machine(
                machine, noisy(table, random), speeds=SPEEDS, **options, **(NOISE if trial % 2 else {})
            )
            hits.append(np.mean(covered(result, truth)))
        print(f"{name}: {100 * np.mean(hits):.1f} %; noise stated {100 * np.mean(hits[1::2]):.1f} %", flush=True)


if __name__ == "__main__":
    {"lines": lines, "coverage": coverage}[sys.argv[1]](*sys.argv[2:])
