"""Fit the centrifugal model's constants, with every impeller and without each in turn, and write them to their module.

Each case counts alike, however many points it has. It takes under a minute.
"""

from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

from stagestack.solver.compressor import merge_variants
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.stages.centrifugal import constants
from stagestack.stages.centrifugal.constants import Constants
from stagestack.validation.cases import validation_cases
from stagestack.validation.scores import score

USUAL = Constants(
    wake_blockage=0.3, throat_blockage=0.04, vane_thickness=0.019, vane_loss=0.25, vane_stall=0.9, vaneless_surge=0.8
)
"""Where each fit starts, and is weakly drawn to. The thickness is what gives HECC's known throat."""
TRUST = Constants(
    wake_blockage=0.3, throat_blockage=0.1, vane_thickness=0.03, vane_loss=0.3, vane_stall=0.3, vaneless_surge=0.6
)
SCATTER = {"flow": 1.5, "pressure_ratio": 1.5, "efficiency": 1.0, "surge_flow": 4.0}
"""What is fitted, and the error that counts as 1."""
STEP = 0.005
"""For slopes, in units of each constant's trust."""
ROUNDS = 5
MARK = "# The rest of this file is written by the fit.\n"


def at(offset):
    """The constants that lie some units of trust from the usual ones."""
    usual, trust = (np.array(list(asdict(each).values())) for each in (USUAL, TRUST))
    return Constants(*(usual + offset * trust).tolist())


def choked_too_soon(case, variants):
    """By how many percent each variant fails to pass the measured flows, at worst: a line may end short of choke."""
    widest = case.points.sort("flow").group_by("nominal_speed").last()
    choke = Lines(*merge_variants(variants, widest["speed"].to_numpy())).choke_flow.reshape(len(variants), -1)
    return 100 * np.maximum(1 - choke / widest["flow"].to_numpy(), 0).max(axis=1, keepdims=True)


def misfits(cases, offsets):
    """A row of weighted errors for each trial."""
    parts = [offsets]
    for case in cases:
        variants = [size(case.machine, at(offset)) for offset in offsets]
        scores = score(case, variants)
        parts.append(choked_too_soon(case, variants) / SCATTER["flow"])
        parts += [scores[name].error / (most * np.sqrt(scores[name].speed.size)) for name, most in SCATTER.items()]
    return np.hstack(parts)


def fit(cases):
    """Gauss-Newton, with all the trials of a round solved together."""
    count = len(fields(Constants))
    offset = np.zeros(count)
    for _ in range(ROUNDS):
        found = misfits(cases, offset + STEP * np.eye(count + 1, count, -1))
        assert np.isfinite(found).all(), "a point was not solved"
        offset -= np.linalg.lstsq((found[1:] - found[0]).T / STEP, found[0])[0]
    return {name: round(value, 4) for name, value in asdict(at(offset)).items()}


def main():
    cases = validation_cases(models=["centrifugal"])
    text = "".join(f"    {name}={value},\n" for name, value in fit(cases).items())
    text = f"FITTED = Constants(\n{text})\nLEFT_OUT = {{\n"
    for family in dict.fromkeys(case.family for case in cases):
        text += f'    "{family}": Constants{tuple(fit([c for c in cases if c.family != family]).values())},\n'
    text += '}\n"""By family, the constants fitted without it."""\n'
    path = Path(constants.__file__)
    path.write_text(path.read_text("utf-8").partition(MARK)[0] + MARK + text, "utf-8")
    print(text)


if __name__ == "__main__":
    main()
