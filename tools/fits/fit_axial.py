"""Fit the axial models' constants, with all the families and without each in turn, and write them to their module.

Rows come first: ten constants are fitted to blade elements, rotors, stators and whole machines together. Stall is
switched off in the short ones, so that no error of the stall point can reach them; long ones do run stalled. The four
of the stall limit are then fitted to surge points. Only machines given by their blades are used. It takes two minutes.
"""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from stagestack.stages.blades import constants
from stagestack.stages.blades.constants import Constants
from stagestack.validation.case import IN_NO_FIT
from stagestack.validation.cases import validation_cases
from stagestack.validation.scores import point_scores, surge_scores, vane_settings

# Each constant is drawn towards its published or usual value, which is trusted to about the second figure.
ROWS = {
    "profile_loss": (1.4, 0.15),
    "shock_loss": (0.8, 0.15),
    "stall_side_loss": (0.025, 0.01),
    "choke_side_loss": (0.02, 0.015),
    "mach_incidence": (3.0, 1.0),
    "near_choke_loss": (0.03, 0.015),
    "choke_unloading": (2.0, 0.5),
    "blockage": (0.08, 0.025),
    "axial_deviation": (1.0, 0.25),
    "clearance_deviation": (0.7, 0.3),
}
STALL = {
    "stall_diffusion": (2.1, 0.5),
    "stall_acceleration": (0.3, 0.3),
    "stall_high_hub": (0.0, 0.1),
    "stall_aspect": (0.2, 0.2),
}
PAIRS = (("nasa-stage-35", "nasa-stage-36"), ("nasa-stage-37", "nasa-stage-38"), ("pw-3s1", "pw-3s2"))
"""One design at two aspect ratios. The difference of their mean surge errors is fitted too, to this scatter:"""
PAIR_SCATTER = 1.0
SCATTER = {
    **{"flow": 1.0, "efficiency": 2.0, "surge_point": 4.0},
    **dict.fromkeys(("rotor_efficiency", "stator_efficiency_drop", "rotor_deviation", "stator_deviation"), 3.0),
}
"""What is fitted, and the error beyond which it counts only linearly."""
DOUBTFUL = ("ckti", "efficiency")
"""Up to 0.95, which is not believed. It is scored all the same."""
WEIGHT = {
    "dampered": 0.6,
    "ckti": 0.3,
    "nasa-two-stage-fan": 2.0,
    "pw-3s": 5.0,
    "naca-ten-stage": 2.0,
    "ge-e3-hpc": 0.55,
}
"""Of each reading, so that a family with few of them is heard. The two long machines' surge lines weigh alike."""
NO_STALL = 50.0
STEP = 0.1
"""For slopes, in units of each constant's trust."""
MARK = "# The rest of this file is written by the fit.\n"


def row_scores(case, trials):
    if case.varies_vanes:
        return []
    trials = trials if case.length == "long" else [replace(trial, stall_diffusion=NO_STALL) for trial in trials]
    return point_scores(case, [case.sized(trial) for trial in trials], {})


def stall_scores(case, trials):
    if case.varies_vanes and case.length == "short":
        return []
    variants = [case.sized(trial) for trial in trials]
    hold = {name: np.tile(angles, (len(trials), 1)) for name, angles in vane_settings(case, variants[:1]).items()}
    return surge_scores(case, variants, hold)


def linearise(cases, scorer, start, free):
    """Errors over their scatter, their slopes by each free constant, and their weights."""
    trials = [start] + [replace(start, **{name: getattr(start, name) + STEP * free[name][1]}) for name in free]
    errors, weights, surge = [], [], {}
    for case in cases:
        for each in scorer(case, trials):
            if each.quantity in SCATTER and (case.family, each.quantity) != DOUBTFUL:
                errors.append(each.error / SCATTER[each.quantity])
                weights += [WEIGHT.get(case.family, 1.0)] * len(each.speed)
            if each.quantity == "surge_point":
                surge[case.name] = each.error.mean(axis=1, keepdims=True)
    gaps = [(surge[slender] - surge[stout]) / PAIR_SCATTER for stout, slender in PAIRS if stout in surge]
    errors = np.hstack(errors + gaps)
    assert np.isfinite(errors).all(), "a point was not solved"
    return errors[0], (errors[1:] - errors[0]) / STEP, np.array(weights + [1.0] * len(gaps))


def improve(cases, scorer, start, free, rounds):
    """Gauss-Newton, with the robust linear problem of each round left to SciPy."""
    usual, trust = np.array(list(free.values())).T
    for _ in range(rounds):
        errors, slopes, weights = linearise(cases, scorer, start, free)
        now = (np.array([getattr(start, name) for name in free]) - usual) / trust

        def misfit(step, errors=errors, slopes=slopes, weights=weights, now=now):
            error = errors + step @ slopes
            return np.append(error * np.sqrt(2 * weights / (1 + np.sqrt(1 + error**2))), now + step)

        found = usual + trust * (now + least_squares(misfit, np.zeros(len(free))).x)
        start = replace(start, **{name: float(f"{value:.4g}") for name, value in zip(free, found, strict=True)})
    return start


def fit(cases, start, rounds):
    return improve(cases, stall_scores, improve(cases, row_scores, start, ROWS, rounds), STALL, rounds)


def main():
    cases = [c for c in validation_cases(models=["blades"]) if c.family not in IN_NO_FIT]
    usual = Constants(**{name: usual for name, (usual, _) in (ROWS | STALL).items()})
    whole = fit(cases, fit(cases, usual, 3), 3)  # twice, since a long machine's rows feel the stall limit
    lines = ["FITTED = Constants(", *(f"    {name}={value}," for name, value in asdict(whole).items()), ")"]
    lines.append("LEFT_OUT = {")
    print(whole, flush=True)
    for family in dict.fromkeys(case.family for case in cases):
        without = fit([case for case in cases if case.family != family], whole, 2)
        lines.append(f'    "{family}": Constants{tuple(asdict(without).values())},')
        print(lines[-1], flush=True)
    path = Path(constants.__file__)
    lines += ["}", '"""By family, the constants fitted without it."""\n']
    path.write_text(path.read_text("utf-8").partition(MARK)[0] + MARK + "\n".join(lines), "utf-8")


if __name__ == "__main__":
    main()
