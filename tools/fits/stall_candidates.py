"""Compare published stall indices on the measured speed lines, leaving each machine out in turn.

    python tools/fits/stall_candidates.py

Each index is found, by the blade model's triangles, at every line's lowest stable flow. Its limit is then fitted, as a
constant and again with terms in Mach number, aspect ratio and tip gap, and its miss is turned into an error of flow.
"""

from unittest.mock import patch

import numpy as np

from stagestack.physics import cascade, stall
from stagestack.solver.sizing import size
from stagestack.solver.stack import march
from stagestack.stages.blades import stage as blade_stage
from stagestack.stages.blades.row import swirl_change
from stagestack.stages.blades.stall import koch_loading, stalling_throat
from stagestack.validation.cases import validation_cases
from stagestack.validation.scores import score

STEP = 0.03
TERMS = ("mach", "aspect", "gap")
CANDIDATES = {
    "Diffusion factor": ("diffusion",),
    "Equivalent diffusion": ("equivalent",),
    "De Haller number": ("de_haller",),
    "Koch's effective pressure rise": ("koch",),
    "Aungier's incidence range": ("aungier",),
    "Throat diffusion": ("throat",),
    "Throat diffusion with Koch's loading": ("throat", "koch"),
}


def indices(case, share):
    """Stage 1's loading indices at a share of each line's lowest flow."""
    compressor, lowest, records = size(case.machine), np.array(case.lowest), []
    speed, flow = (np.array(column)[lowest] for column in (case.machine.measured.speed, case.machine.measured.flow))
    march(compressor, compressor.conditions(speed), share * flow, None, records)
    stage, row = compressor.slots[0].stage, records[0].outflow.rows[0]
    solved, section = stage.solve(records[0].inflow, (0.0, 0.0)), stage.rotor.section
    into, rotor, angle = solved.into_rotor, solved.rotor, row["inlet_angle"]
    turning = swirl_change(stage.rotor, into.omega, into.whirl, rotor.exit_whirl)
    return {
        "diffusion": row["diffusion_factor"],
        "equivalent": cascade.equivalent_diffusion(
            rotor.inlet_velocity, rotor.exit_velocity, turning, into.axial, section.solidity
        ),
        "de_haller": row["de_haller"],
        "koch": koch_loading(stage.rotor, stage.stator, rotor, solved.stator, 0.0),
        "aungier": angle - np.degrees(stage.rotor.best_angle) - stall.aungier_stall_range(angle, section.camber),
        "throat": np.cos(rotor.inlet_angle) / stalling_throat(stage.rotor),
        "mach": np.tanh((rotor.inlet_mach - 1) / 0.4),
        "aspect": np.full(len(flow), np.log(section.height / section.chord)),
        "gap": np.full(len(flow), np.tanh(stage.rotor.clearance / (0.015 * section.chord))),
    }


def left_out_error(values, slopes, families, index, terms):
    """The mean absolute error of flow, in percent, when `index` stalls at a limit that is linear in `terms`."""
    limit = np.column_stack([np.ones(len(families)), *(values[term] for term in terms)])
    limit_slope = np.column_stack([np.zeros(len(families)), *(slopes[term] for term in terms)])
    errors = np.empty(len(families))
    for family in set(families):
        rest, factors = families != family, np.zeros(limit.shape[1])
        for _ in range(5):
            slope = slopes[index] - limit_slope @ factors
            factors = np.linalg.lstsq((limit / slope[:, None])[rest], (values[index] / slope)[rest])[0]
        errors[~rest] = ((limit @ factors - values[index]) / (slopes[index] - limit_slope @ factors))[~rest]
    return 100 * np.abs(errors).mean()


def main():
    cases = [case for case in validation_cases(models=["blades"]) if any(case.lowest)]
    families = np.concatenate([[case.family] * sum(case.lowest) for case in cases])
    at, below = ([indices(case, share) for case in cases] for share in (1, 1 - STEP))
    values = {name: np.concatenate([each[name] for each in at]) for name in at[0]}
    slopes = {name: (values[name] - np.concatenate([each[name] for each in below])) / STEP for name in values}
    print(f"{'Mean absolute error of stall flow, %':40}  constant limit  with terms")
    for title, (index, *more) in CANDIDATES.items():
        plain, full = (left_out_error(values, slopes, families, index, (*more, *terms)) for terms in ((), TERMS))
        print(f"{title:40}  {plain:14.1f}  {full:10.1f}")
    with patch.object(blade_stage, "stall_loss", lambda k, share, *_: 0 * share):
        errors = np.concatenate([score(case, [size(case.machine)])["surge_flow"].error[0] for case in cases])
    print(
        f"Characteristic slope, with no stall loss: {np.nanmean(np.abs(errors)):.1f} % on the "
        f"{np.isfinite(errors).sum()} of {len(errors)} lines that peak"
    )


if __name__ == "__main__":
    main()
