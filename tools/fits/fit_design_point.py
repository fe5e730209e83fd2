"""Fit the design-point model's constants to every measured case, and again leaving each machine out.

python tools/fits/fit_design_point.py [--leave-out]
"""

import sys
from dataclasses import asdict, replace
from unittest.mock import patch

import numpy as np
from scipy.optimize import least_squares

from stagestack.files.examples import DATA
from stagestack.files.machine_file import load_machine, load_measured
from stagestack.files.user_tables import read_table
from stagestack.maps.compare import measured_columns
from stagestack.solver.compressor import merge_variants
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.stages import design_point

PRIOR = design_point.Constants(1.0, 0.1, 2.0, 1.0, 0.03, 0.05, 0.03, 0.03, 0.15, 0.3, 0.3, 0.5)
"""Values from common practice, towards which the fit is weakly drawn."""
NAMES, SCALE = list(asdict(PRIOR)), np.array(list(asdict(PRIOR).values()))
SURGE_BELOW_LOWEST = 0.99


class Case:
    def __init__(self, path):
        self.machine = load_machine(path)
        self.name = path.parent.name.split("-gap")[0]
        table = path.parent / "measured.csv"
        if not table.exists():
            table = DATA / path.parent.name / "measured.csv"
        self.known = measured_columns(size(self.machine), load_measured(table, self.machine))
        self.lowest = read_table(table, ["lowest_flow"])["lowest_flow"].to_numpy() == 1

    def errors(self, trials):
        """Errors in percent or points, with a row for each trial set of constants."""
        variants = []
        for trial in trials:
            with patch.object(
                design_point, "CONSTANTS", replace(PRIOR, **dict(zip(NAMES, trial * SCALE, strict=True)))
            ):
                variants.append(size(self.machine))
        lines = Lines(*merge_variants(variants, self.known["speed"]))
        known = {name: np.tile(values, len(trials)) for name, values in self.known.items()}
        state = lines.at(lines.throttle_for("exit_flow", known["exit_flow"]))
        errors = {
            "flow": state.flow / known["flow"] - 1,
            "pressure_ratio": state.pressure_ratio / known["pressure_ratio"] - 1,
            "efficiency": state.efficiency - known["efficiency"],
            "surge_flow": Limits(lines).at_surge.flow / known["flow"] - 1,
            # A measured flow that the model cannot pass would be a hole in a comparison at equal flow.
            "choked": np.minimum(lines.choke_flow / known["flow"] - 1.002, 0),
        }
        errors = {name: 100 * values.reshape(len(trials), -1) for name, values in errors.items()}
        return errors | {"surge_flow": errors["surge_flow"][:, self.lowest]}


def residuals(cases, trials):
    parts = [0.7 * (trials - 1)]
    for case in cases:
        e = case.errors(trials)
        surge = e["surge_flow"] + 100 * (1 - SURGE_BELOW_LOWEST)
        own = [e["flow"] / 2, e["pressure_ratio"] / 2, e["efficiency"] / 2, surge / 3, 3 * e["choked"]]
        parts += own * len(case.machine.stage)  # a machine counts once for each of its stages
    return np.nan_to_num(np.hstack(parts), nan=20.0)


def fit(cases, start):
    def jacobian(trial):
        values = residuals(cases, np.vstack([trial, trial + 0.01 * np.eye(len(trial))]))
        return (values[1:] - values[0]).T / 0.01

    found = least_squares(
        lambda trial: residuals(cases, trial[None])[0], start, jacobian, (0, 10), loss="soft_l1", f_scale=0.5, ftol=1e-3
    )
    return found.x


def show(title, errors):
    names = ("flow", "pressure_ratio", "efficiency", "surge_flow")
    joined = {name: np.hstack([case[name] for case in errors]) for name in names}
    print(
        f"{title:22}", *(f"{name} {np.abs(e).mean():5.2f} ({e.mean():+5.2f})" for name, e in joined.items()), flush=True
    )


def main():
    cases = [Case(path) for path in sorted(DATA.glob("**/*design-point.toml")) if "e3" not in path.name]
    best = fit(cases, np.array(list(asdict(design_point.CONSTANTS).values())) / SCALE + 1e-6)
    print({name: round(float(value), 4) for name, value in zip(NAMES, best * SCALE, strict=True)})
    errors = [case.errors(best[None]) for case in cases]
    for case, error in zip(cases, errors, strict=True):
        show(case.name, [error])
    show("all, fitted", errors)
    if "--leave-out" in sys.argv:
        left_out = []
        for name in dict.fromkeys(case.name for case in cases):
            without = fit([case for case in cases if case.name != name], best)
            own = [case.errors(without[None]) for case in cases if case.name == name]
            show(name, own)
            left_out += own
        show("all, each left out", left_out)


if __name__ == "__main__":
    main()
