"""The design-point model's error in the reported surge margins, with each machine left out of its fit.

python tools/fits/design_point_margins.py
"""

from dataclasses import astuple
from unittest.mock import patch

import fit_design_point as fitting
import numpy as np

from stagestack.files.examples import DATA
from stagestack.solver.sizing import size
from stagestack.stages import design_point
from stagestack.validation.cases import validation_cases
from stagestack.validation.scores import score

if __name__ == "__main__":
    fitted = [fitting.Case(path) for path in sorted(DATA.glob("**/*design-point.toml")) if "e3" not in path.name]
    start, errors = np.array(astuple(design_point.CONSTANTS)) / fitting.SCALE + 1e-6, []
    for case in validation_cases(models=["design-point"]):
        if "surge_margin" in case.reported:
            found = fitting.fit([other for other in fitted if other.name != case.name], start) * fitting.SCALE
            with patch.object(design_point, "CONSTANTS", design_point.Constants(*found.tolist())):
                errors += list(score(case, [size(case.machine)])["surge_margin"].error[0])
    print(np.round(errors, 1), f"mean absolute error {np.abs(errors).mean():.1f} points")
