"""A stage model, a working line and a surge criterion are each added as docs/contributing.md says."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stagestack

KEYS = """
from typing import Literal

from stagestack.machine.fields import MassFlow, Radius, Spec
from stagestack.machine.lumped import LumpedStage


class LinearStage(LumpedStage):
    model: Literal["linear"]
    radius: Radius


class MeteredLine(Spec):
    model: Literal["metered"]
    flow: MassFlow
"""
STAGE = """
from dataclasses import dataclass

from stagestack.stages.protocol import Outflow


@dataclass(frozen=True)
class Linear:
    gas: object
    radius: float
    area = 0.1
    throats = 1
    viscous = False

    def evaluate(self, inflow, choke_loss, detail=False):
        blade = inflow.omega * self.radius
        phi = inflow.mass_flow * 287 * inflow.temperature / (inflow.pressure * self.area * blade)
        return Outflow(blade**2 * (1 - phi), choke_loss[0] + 0 * phi, phi, phi / 0.4 - 1, [0.9 / phi - 1])


def build(spec, site):
    return Linear(site.gas, spec.radius)
"""
LINE = """
from dataclasses import dataclass

from stagestack.solver.working_line.protocol import LineModel, WorkingLine


@dataclass(frozen=True)
class Metered(WorkingLine):
    flow: float

    def residual(self, state):
        return state.flow / self.flow - 1


MODEL = LineModel("The flow is held.", lambda spec, compressor: Metered(spec.flow))
"""
CRITERION = """
from stagestack.solver.criteria.protocol import Criterion

CRITERION = Criterion.crossing("surge is at 9 kg/s", lambda state: state.flow / 9 - 1)
"""
USE = """
from stagestack import load_machine, load_result, save_machine, save_result, solve_map

stage = {"model": "linear", "hub_radius": 0.16, "tip_radius": 0.24, "radius": "20 cm"}
keys = {"design": {"rpm": 9000, "flow": 12}, "stage": [stage]}
keys |= {"working_line": {"model": "metered", "flow": 11}, "surge_criterion": "nine"}
save_machine(load_machine(keys), "new.toml")
save_result(solve_map(load_machine("new.toml"), speeds=[100], points=3), "new.h5")
result = load_result("new.h5")
flows = result["working_line"]["flow"][0], result["limits"]["surge_flow"][0]
print(result.machine.stage[0].radius, *(round(flow, 6) for flow in flows))
"""


@pytest.mark.system
def test_new_models_are_read_solved_stored_and_read_again(tmp_path):
    library = shutil.copytree(Path(stagestack.__file__).parent, tmp_path / "stagestack")
    shutil.copytree(Path(__file__).parents[2] / "data", library / "data")
    (library / "machine" / "new.py").write_text(KEYS)
    for name, first, keys in (
        ("spec", "TableStage | ", "LinearStage"),
        ("working_line", "NozzleLine | ", "MeteredLine"),
    ):
        union = library / "machine" / f"{name}.py"
        text = union.read_text().replace("\nfrom stagestack", "\nfrom . import new\nfrom stagestack", 1)
        union.write_text(text.replace(first, f"new.{keys} | {first}", 1))
    for folder, name, source, line in (
        ("stages", "linear", STAGE, '"linear": linear.build,'),
        ("solver/working_line", "metered", LINE, '"metered": metered.MODEL,'),
        ("solver/criteria", "nine", CRITERION, '"nine": nine.CRITERION,'),
    ):
        (library / folder / f"{name}.py").write_text(source)
        registry = library / folder / "__init__.py"
        registry.write_text(f"from . import {name}\n" + registry.read_text().replace("] = {\n", f"] = {{\n{line}\n", 1))
    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["0.2", "11.0", "9.0"], done.stderr
