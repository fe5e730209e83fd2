"""The figures of docs/guides/calibration.md.

python tools/checks/calibration_checks.py lines
python tools/checks/calibration_checks.py hidden [TRIALS]
python tools/checks/calibration_checks.py coverage [TRIALS]
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from stagestack import load_machine, solve_map, sweep_control
from stagestack.calibration.calibrate import calibrate_machine
from stagestack.calibration.unknowns import Unknowns
from stagestack.machine.fields import Correction
from support import learning
from support.hidden import Hidden, known_machine
from support.rig import NOISE, corrected, covered, exact_points, noisy

SPEEDS = [70, 85, 100]


def lines():
    """Fit each measured machine to one line and to two, score its other lines, and store the figures."""
    jobs = product(learning.GIVEN, (False, True), learning.every_case())
    rows = [
        learning.learnt(case, given, out)
        for given, out, case in jobs
        if learning.given_lines(case, learning.GIVEN[given])
    ]
    cases = learning.by_case(pl.concat(rows))
    cases.write_csv(learning.STORED)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=2):
        print(learning.means(cases, "given", "left_out"))
        print(learning.means(cases.filter("left_out"), "given", "length", "model"))


def hidden(trials=150):
    """Calibrate hidden machines to one line or two. How often do the intervals of margins and of changes hold?"""
    speeds, name, held = np.array([55.0, 70, 85, 100]), "surge_margin_constant_speed", []
    known = sweep_control(known_machine(), name="igv", values=[0, 10], speeds=speeds, points=2)["gains"]
    for seed in range(int(trials)):
        random = np.random.default_rng(seed)
        truth, given = Hidden.drawn(random), [100, 70][: 1 + seed % 2]
        fit = calibrate_machine(known_machine(), pl.concat(truth.tested(n, random) for n in given), speeds=given)
        gains = sweep_control(fit.machine, name="igv", values=[0, 10], speeds=speeds, points=2)["gains"]
        shut, closed = (truth.margin(speeds, known.filter(value=angle)[name], igv=angle) for angle in (0, 10))
        checks = ((shut, 0, name), (closed, 10, name), (closed - shut, 10, "surge_margin_change"))
        ends = (
            (true, *gains.filter(value=at).select(f"{of}_low", f"{of}_high").to_numpy().T) for true, at, of in checks
        )
        held.append([np.mean((low <= true) & (true <= high)) for true, low, high in ends])
    print("margins {:.1f} %; with the vanes closed {:.1f} %; changes {:.1f} %".format(*100 * np.mean(held, axis=0)))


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
    {"lines": lines, "hidden": hidden, "coverage": coverage}[sys.argv[1]](*sys.argv[2:])
