"""Fit the blade model's constants to the measured machines, and again leaving each machine out.

    python tools/fits/fit_blades.py                 # prints constants for stages/blades/constants.py
    python tools/fits/fit_blades.py --leave-out     # writes reports/validation/left-out.csv

NASA 74A is in no fit.
"""

import sys
from dataclasses import astuple, fields, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.results.text import as_text
from stagestack.solver.sizing import size
from stagestack.stages.blades import constants
from stagestack.validation.cases import validation_cases
from stagestack.validation.scores import score
from stagestack.validation.tables import GAP_FAMILY, GAP_QUANTITIES, error_rows, summarise

LEFT_OUT = Path(__file__).parents[2] / "reports" / "validation" / "left-out.csv"
BLIND = "nasa-74a"

PRIOR = {  # the published or usual value, and how far from it would be no surprise
    "rotor_deviation": (1.3, 0.3),
    "stator_deviation": (1.0, 0.3),
    "clearance_deviation": (0.5, 1.0),
    "loading_deviation": (3.0, 3.0),
    "blockage": (0.1, 0.05),
    "shock_loss": (1.0, 0.3),
    "end_wall_loss": (0.5, 0.5),
    "damper_loss": (0.12, 0.08),
    "narrowing": (2.0, 1.5),
    "span_incidence": (0.3, 0.4),
    "near_choke_loss": (0.04, 0.03),
    "choke_unloading": (2.0, 2.0),
    "margin_offset": (0.02, 0.02),
    "damper_blockage": (0.03, 0.02),
    "stall_ratio": (0.75, 0.06),
    "stall_mach": (0.12, 0.06),
    "stall_aspect": (0.04, 0.04),
    "stall_clearance": (0.04, 0.04),
    "stall_loading": (0.1, 0.1),
    "levelling": (0.7, 0.2),
}
CENTRE, SPREAD = np.array([PRIOR[field.name] for field in fields(constants.Constants)]).T

SCALE = {  # the error that counts as one unit; single figures of whole machines count for more than test points
    "flow": 1.5,
    "pressure_ratio": 1.5,
    "efficiency": 1.3,
    "choke_flow": 0.8,
    "surge_flow": 1.5,
    "surge_flow:first-stall": 4.0,
    "surge_pressure_ratio": 2.0,
    "surge_margin": 1.5,
    "greatest_flow": 0.5,
    "greatest_pressure_ratio": 0.6,
    "greatest_efficiency": 0.7,
    "design_flow": 0.7,
}
GAP_SCALE = dict(zip(GAP_QUANTITIES, (0.1, 1.0, 1.0), strict=True))
PRIOR_WEIGHT = 6.0
BARE_WEIGHT = 0.4
STEP = 0.02


def bare(case):
    """A case without its throat margins and supersonic turning, which must then be estimated from blade shape."""
    data = machine_to_data(case.machine)
    rows = [stage[row] for stage in data["stage"] for row in ("rotor", "stator")]
    removed = [row.pop(key, None) for row in rows for key in ("throat_area_margin", "supersonic_turning")]
    return replace(case, machine=machine_from_data(data), reported={}) if any(removed) else None


def scores(case, trials, criteria=("first-stall",)):
    """A case's scores with a row for each trial, which holds the constants' distances from the prior."""
    variants = []
    for trial in trials:
        with patch.object(constants, "FITTED", constants.Constants(*(CENTRE + SPREAD * trial).tolist())):
            variants.append(size(case.machine))
    return score(case, variants, criteria)


def residuals(cases, trials):
    """Weighted errors, with a row for each trial, and the machine to which each column belongs."""
    parts, gaps = [], []
    for case in cases:
        found = scores(case, trials)
        builds = [(found, 1.0)]
        if case.family == GAP_FAMILY:
            gaps.append(found)
        elif simpler := bare(case):
            builds.append((scores(simpler, trials), BARE_WEIGHT))
        for each, weight in builds:
            for name in (name for name in SCALE if name in each):
                lone = 2.5 if name in ("flow", "pressure_ratio", "efficiency") and len(case.line_speed) == 1 else 1.0
                parts.append((each[name].error * weight * lone / SCALE[name], case.family))
    for name, scale in GAP_SCALE.items() if gaps else ():
        parts.append(((gaps[-1][name].error[:, :1] - gaps[0][name].error[:, :1]) / scale, GAP_FAMILY))
    owners = np.concatenate([[family] * part.shape[1] for part, family in parts])
    return np.nan_to_num(np.hstack([part for part, _ in parts]), nan=30.0), owners


def softened(errors):
    """Residuals whose squares sum to about twice the absolute errors, which is how the model is scored."""
    return errors * np.sqrt(2 / (np.sqrt(0.25 + errors**2) + 0.5))


def fit(cases, start, rounds):
    """Solve the machines, then fit their linearised errors, and repeat. Returns the best constants seen."""
    best, trial, damping = None, start, 2.0
    for _ in range(rounds):
        errors, _ = residuals(cases, [trial, *(trial + STEP * np.eye(len(trial)))])
        cost = (softened(errors[0]) ** 2).sum() + PRIOR_WEIGHT * (trial**2).sum()
        if best is None or cost < best[0]:
            best, damping = (cost, trial, errors[0], np.clip((errors[1:] - errors[0]).T / STEP, -30, 30)), damping / 2
        else:
            damping = 4 * damping + 4
        _, base, at_base, slope = best

        def linearised(trial, base=base, at_base=at_base, slope=slope, damping=damping):
            step = trial - base
            return np.concatenate([softened(at_base + slope @ step), PRIOR_WEIGHT**0.5 * trial, damping * step])

        trial = least_squares(linearised, base, bounds=(-CENTRE / SPREAD, np.inf)).x
    return best[1]


def table(cases, trial):
    return pl.concat(error_rows(case, scores(case, [trial], ())) for case in cases)


def show(title, errors):
    tables = summarise(errors)
    for name in ("cases", "overall", "reported", "tip_gap"):
        print(as_text(tables[name], title=f"{title}: {name}"), end="\n\n")


def main():
    every = validation_cases(models=["blades"])
    cases = [case for case in every if case.name != BLIND]
    if "--leave-out" not in sys.argv:
        found = fit(cases, np.zeros(len(PRIOR)), 8)
        print("\n".join(f"    {name}={value:.3g}," for name, value in zip(PRIOR, CENTRE + SPREAD * found, strict=True)))
        show("Fitted", table(every, found))
        print(
            as_text(
                summarise(table(filter(None, map(bare, cases)), found))["overall"], title="Throats from blade shape"
            )
        )
        return
    start, parts = (np.array(astuple(constants.FITTED)) - CENTRE) / SPREAD, []
    for family in dict.fromkeys(case.family for case in cases):
        found = fit([case for case in cases if case.family != family], start, 5)
        parts.append(table([case for case in cases if case.family == family], found))
        print(f"without {family}", file=sys.stderr)
    errors = pl.concat(parts)
    LEFT_OUT.parent.mkdir(parents=True, exist_ok=True)
    errors.write_csv(LEFT_OUT, float_precision=4)
    show("Each machine left out", errors)


if __name__ == "__main__":
    main()
