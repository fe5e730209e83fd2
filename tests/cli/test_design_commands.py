"""The `design`, `triangles` and `reciprocating` commands."""

import json
import math
import re

import pytest

from stagestack.files.machine_file import load_machine
from support.commands import run, table

DUTY = ("design", "--flow", "44 lb/s", "--pressure-ratio", 1.6, "--rpm", 14000)
STAGE = ("triangles", "--rpm", 9000, "--hub-radius", 0.16, "--tip-radius", 0.24, "--axial-velocity", 150)
PISTON = ("reciprocating", "--mass-flow", "5 kg/min", "--pressure-ratio", 16, "--stages", 2, "--rpm", 600)


def test_design_writes_the_machine_prints_its_stages_and_draws_it(tmp_path):
    name = 'A "$x$" \\ # fan'
    stages = table(*DUTY, "--name", name, "-o", tmp_path / "new.toml", "--figure", tmp_path / "annulus.svg")
    machine = load_machine(tmp_path / "new.toml")
    assert (machine.name, len(machine.stage)) == (name, stages.height)
    assert machine.design.flow == pytest.approx(19.958, abs=1e-3)
    assert math.prod(stages["pressure_ratio"]) == pytest.approx(1.6)
    assert "$x$" in (tmp_path / "annulus.svg").read_text(encoding="utf-8")


def test_the_command_in_a_design_s_heading_makes_it_again(tmp_path):
    run(*DUTY, "--reaction", 0.6, "--bleeds", 1, "-o", tmp_path / "first.toml")
    text = (tmp_path / "first.toml").read_text()
    run("design", *re.findall(r"--\S+", text.split("Predicted")[0]), "-o", tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == text


def test_a_broken_limit_is_named_on_the_screen_and_in_the_file(tmp_path):
    result = run(*DUTY, "--stages", 2, "--min-de-haller", 0.93, "-o", tmp_path / "new.toml", "--format", "json")
    assert len(json.loads(result.stdout)) == 2
    assert "Limit broken: de Haller number" in result.stderr
    assert "Limit broken: de Haller number" in (tmp_path / "new.toml").read_text()


@pytest.mark.parametrize(
    ("more", "status", "words"), [(("--rpm", 90000), 1, "Mach"), (("--figure", "a.jpg"), 2, ".png")]
)
def test_a_failed_design_leaves_the_output_alone(tmp_path, more, status, words):
    (tmp_path / "old.toml").write_text("kept")
    assert words in run(*DUTY, *more, "-o", tmp_path / "old.toml", status=status).stderr
    assert (tmp_path / "old.toml").read_text() == "kept"


def test_triangles_prints_and_draws_three_sections(tmp_path):
    sections = table(*STAGE, "--work", "18 kJ/kg", "--reaction", 0.5, "--figure", tmp_path / "stage.svg")
    drawing = (tmp_path / "stage.svg").read_text(encoding="utf-8")
    assert sections["section"].to_list() == ["hub", "mean", "tip"]
    assert all(f"β₁ {angle:.1f}°" in drawing for angle in sections["inlet_relative_angle"])
    assert re.search(r"inlet axial velocity( +492.13){3} +ft/s", run(*STAGE, "--work", 18000, "--units", "us").stdout)


def test_reciprocating_prints_and_draws_its_curve(tmp_path):
    assert table(*PISTON, "--table", "stages")["pressure_ratio"].to_list() == [4, 4]
    assert "Whole machine" in run(*PISTON, "--units", "us", "--figure", tmp_path / "curve.svg").stdout
    assert "Power (hp)" in (tmp_path / "curve.svg").read_text(encoding="utf-8")
