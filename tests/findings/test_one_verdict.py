"""The commands, the report and the explorer say the same, and none of them contradicts itself."""

import re
from pathlib import Path

import numpy as np
import pytest

from stagestack import find_schedule, load_machine, load_result, save_machine, save_result, solve_map
from stagestack.figures.subjects import load_subjects
from stagestack.findings.kinds import Margin
from stagestack.findings.verdicts import MOST_CAUTIONS, map_verdict
from stagestack.findings.words import interval_words
from stagestack.maps.startup import stage_sentences
from stagestack.report import content
from stagestack.report.blocks import Cards, Points, Text
from support.blades import random_data
from support.commands import run
from support.explorer import explored
from support.machines import matched

pytestmark = pytest.mark.filterwarnings("ignore::stagestack.errors.StagestackWarning")
OLD = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"
FIGURE = r"(over 60|-?[\d.]+) % at ([\d.]+) % speed"


@pytest.fixture
def first_page(monkeypatch):
    """The blocks of a report's verdict, with no time spent on its pictures."""
    monkeypatch.setattr(content, "_picture", lambda *_: Text(""))
    monkeypatch.setattr("stagestack.report.analyses.has_own_figure", lambda _: False)
    return lambda *sources: content.build_report(load_subjects(sources), "si").sections[0].blocks


def sentences(blocks):
    return [line for block in blocks if isinstance(block, Points) for line in block.sentences]


def seeded(seed):
    """A machine, perhaps with a control held or on another day, and some speeds."""
    random = np.random.default_rng(seed)
    data = random_data(seed, most_stages=6)
    at_surge = solve_map(load_machine(data), speeds=[100], points=2)["limits"]["surge_exit_flow"].item()
    machine = load_machine(data | {"working_line": {"exit_flow": at_surge * random.uniform(1, 1.5)}})
    hold = {name: round(random.uniform(0, 20 if c.key == "angle" else 0.1), 2) for name, c in machine.controls.items()}
    day = {"inlet_temperature": round(random.uniform(250, 320))} if seed % 2 else {}
    speeds = np.unique(random.choice([30, 55, 70, 85, 95, 100, 105], 3)).tolist()
    return load_machine(machine, hold=dict(list(hold.items())[: seed % 3]), **day), speeds


def assert_consistent(text, evidence):
    """`evidence` is the column of the table that the text goes with."""
    assert not ("Within the evidence" in text and re.search("[Oo]utside the evidence", text))
    assert "Within the evidence" not in text or "outside" not in evidence
    assert "Outside the evidence" not in text or "within" not in evidence
    assert len(set(re.findall(r"The start is (\w+)", text))) <= 1
    assert all(float(figure) <= 60 for figure in re.findall(r"margin at constant \w+: (-?[\d.]+) %", text))


@pytest.mark.parametrize("seed", range(6))
def test_the_command_the_report_and_the_explorer_give_the_same_findings(seed, first_page, tmp_path):
    machine, speeds = seeded(seed)
    save_machine(machine, tmp_path / "m.toml")
    printed = run("map", tmp_path / "m.toml", "--speeds", ",".join(map(str, speeds)), "-o", tmp_path / "m.h5").stdout
    result = load_result(tmp_path / "m.h5")
    verdict, blocks = map_verdict(result), first_page(result)
    assert all(line in printed and line in sentences(blocks) for line in verdict)
    assert len(printed.partition("\n\n")[0].splitlines()) <= 1 + len(verdict.answer) + MOST_CAUTIONS
    running = result["working_line"].filter(result["working_line"]["speed"] >= 50)
    for lines in (printed.splitlines(), sentences(blocks)):  # the start has an interval and evidence of its own
        assert_consistent(" ".join(line for line in lines if "below idle" not in line), running["evidence"])

    value, speed = re.search(f"Least surge margin at constant speed: {FIGURE}", printed).groups()
    card = next(block for block in blocks if isinstance(block, Cards)).cards[0]
    assert card.value == f"{value} %" and card.detail.startswith(f"at {speed} % speed")
    exit_flow = solve_map(machine, speeds=[float(speed)], points=2)["working_line"]["exit_flow"].item()
    point = run("point", tmp_path / "m.toml", "--speed", speed, "--exit-flow", exit_flow).stdout
    assert f"Surge margin at constant speed: {value} % at {speed} % speed" in point
    assert_consistent(point, re.findall(r"evidence +(within|outside)", point))
    head = point.partition("\n\n")[0].splitlines()[1:]
    assert set(head) <= set(explored(machine, speed=float(speed))["findings"])


def test_a_margin_beyond_any_measured_line_is_outside_the_evidence_and_no_headline():
    printed = run("point", "nasa-two-stage-fan", "--speed", 100, "--exit-flow", 30).stdout
    assert "constant speed: over 60 % at 100 % speed" in printed and "a margin over 60 %" in printed
    assert_consistent(printed, ["outside"])


def test_the_first_page_says_what_was_held_what_the_day_is_and_what_was_not_counted(first_page):
    vane = {"name": "igv", "before_stage": 1, "angle": {"speed": [70, 100], "value": [20, 0]}}
    machine = load_machine(matched(2, "table", vane=[vane]), hold={"igv": 12.5}, inlet_temperature="-20 degC")
    said = " ".join(sentences(first_page(solve_map(machine, speeds=[100], points=2))))
    for words in ("'igv' at 12.5 degrees closed from design", "it is at 253.15 K", "Not counted: clearance"):
        assert words in said


def test_a_result_of_another_release_is_named_as_such_even_after_it_is_saved_again(first_page, tmp_path):
    save_result(load_result(OLD / "design.h5"), tmp_path / "again.h5")
    for path in (OLD / "design.h5", tmp_path / "again.h5", OLD / "map.h5"):
        assert "stored by release 0.1.0" in " ".join(sentences(first_page(path)))


def test_a_result_for_another_working_line_is_named_as_such(first_page):
    bleed = [{"name": "b", "after_stage": 1, "fraction": 0}]
    schedule = find_schedule(matched(2, "table", bleed=bleed), min_surge_margin=5, speeds=[90])
    throttled = schedule.machine.model_dump(exclude_none=True) | {"working_line": {"exit_flow": 20}}
    for machine, told in ((schedule.machine, False), (load_machine(throttled), True)):
        said = " ".join(sentences(first_page(solve_map(machine, speeds=[90], points=2), schedule)))
        assert ("made for another machine, which differs in working_line" in said) == told


def test_the_start_up_tells_of_a_choke_between_its_speeds():
    blow = {"name": "b", "after_stage": 2, "fraction": {"speed": [91, 92, 93], "value": [0, 0.6, 0]}}
    result = solve_map(matched(2, bleed=[blow]), speeds=[100], points=2)
    assert stage_sentences(result)[-1] == "The flow chokes in stage 2 at 92 % speed."


@pytest.mark.parametrize(("value", "word"), [(7.3, "sooner"), (1.0, "later"), (5.0, None)])
def test_a_margin_outside_its_interval_says_why(value, word):
    said = interval_words(Margin(value, 100.0, interval=(2.1, 7.2), evidence="within"))
    assert (f"the tests put surge {word}" in said) if word else "the tests" not in said
