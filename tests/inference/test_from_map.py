"""Machines inferred from the maps of others, whose stages they cannot see."""

import numpy as np
import pytest

from stagestack import InputError, StagestackWarning, infer_machine, load_machine, read_map, solve_map, write_map
from stagestack.inference.map_points import design_guess, map_points
from stagestack.machine.fields import value_at
from stagestack.maps.intervals import margin_interval
from support.commands import run
from support.inference import surge_flows, surge_points
from support.machines import matched_data

SPEEDS = [70, 85, 100]
HIDDEN = matched_data(3, "table", bleed=[{"name": "handling", "after_stage": 1, "fraction": 0.0}])
HIDDEN["surge_criterion"] = "peak-pressure"
KNOWN = ("--rpm", HIDDEN["design"]["rpm"], "--stages", 3)
LINES = "speed,flow,pressure_ratio\n90,8,1.8\n90,9,1.7\n100,10,2.2\n100,11,2\n100,12,1.7\n100,12.1,1.2\n"


@pytest.fixture(scope="module")
def inferred(tmp_path_factory):
    """The folder in which the command has read the hidden machine's map in a cycle code's format, and its output."""
    folder = tmp_path_factory.mktemp("map")
    write_map(solve_map(load_machine(HIDDEN), speeds=SPEEDS), folder / "hidden.map", to="npss")
    more = ("--bleed-after", 1, "--variable-rows", 0, "--figure", folder / "fit.svg", "-o", folder / "new.toml")
    return folder, run("infer", "--map", folder / "hidden.map", *KNOWN, *more)


def test_the_surge_flow_is_predicted_with_a_bleed_that_the_map_never_had(inferred):
    true, predicted = (surge_flows(source, [70, 80], 0.12) for source in (HIDDEN, inferred[0] / "new.toml"))
    assert predicted == pytest.approx(true, rel=0.05)
    assert (true > 1.05 * surge_flows(HIDDEN, [70, 80], 0)).all()  # so a machine that ignored the bleed would fail


def test_the_fit_is_reported_and_the_file_is_marked(inferred):
    folder, printed = inferred
    data = load_machine(folder / "new.toml").provenance.inferred
    assert (data.source, data.name, data.least_speed, data.most_speed) == ("map", "hidden.map", 70, 100)
    assert data.flow_error < 1 and data.surge_point_error < 3
    assert f"flow {data.flow_error:.2f} %" in printed.stdout
    assert "Fit steps" in printed.stderr and "Warning" not in printed.stderr
    assert "Inferred machine" in (folder / "fit.svg").read_text(encoding="utf-8")


def test_the_maps_surge_line_narrows_the_interval_at_its_speeds(inferred):
    interval = margin_interval(load_machine(inferred[0] / "new.toml"), [100, 70, 60, 40])
    on_first, on_last, near, far = (interval.high - interval.low) / 2
    assert max(on_first, on_last) < 2.5 < near < far


def test_a_hidden_vane_schedule_is_fitted_without_efficiency_and_holds_between_the_lines(tmp_path):
    schedule = {"speed": [70, 80, 90, 100], "value": [30, 21, 11, 0]}
    hidden = load_machine(matched_data(2, vane=[{"name": "front", "before_stage": 1, "angle": schedule}]))
    solved = solve_map(hidden, speeds=[70, 90, 100], points=12)
    solved["points"].select("speed", "flow", "pressure_ratio").write_csv(tmp_path / "m.csv")
    machine = infer_machine(map=tmp_path / "m.csv", rpm=hidden.design.rpm, stages=2, variable_rows=1).machine
    angles = value_at(machine.vane[0].angle, np.arange(70.0, 101.0))
    assert angles[0] > 10 and angles[-1] == 0 and (np.diff(angles) < 0).all()
    found, true = (surge_points(each, [80]) for each in (machine, hidden))
    assert found.flow == pytest.approx(true.flow, rel=0.025)
    assert found.pressure_ratio == pytest.approx(true.pressure_ratio, rel=0.025)


def test_a_map_that_no_such_machine_fits_draws_a_warning(tmp_path):
    (tmp_path / "m.csv").write_text("speed,flow,pressure_ratio\n97,20,1.2\n97,21,1.15\n100,15,1.2\n100,16,1.15\n")
    with pytest.warns(StagestackWarning, match="fits the map poorly: flow is"):
        result = infer_machine(map=tmp_path / "m.csv", rpm=12000, stages=1)
    assert "fits the map poorly" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("known", "flow", "ratio"),
    [
        ((None, 2.0, None), 11, 2),
        ((None, None, 21.0), 11, 2),  # (2.2 / 10) (11 / 2) = 1.21
        (((12, 1.7), None, None), 12, 1.7),
    ],
)
def test_the_working_line_is_placed_by_pressure_ratio_margin_or_the_maps_own_point(known, flow, ratio, tmp_path):
    (tmp_path / "m.csv").write_text(LINES)
    points = map_points(read_map(tmp_path / "m.csv"), 1.0)
    guess = design_guess(points, *known)
    assert (guess.flow, guess.pressure_ratio) == pytest.approx((flow, ratio))
    assert points.pressure_ratio.min() == 1.7  # the point far into choke is left out


@pytest.mark.parametrize(
    ("text", "keywords", "words"),
    [
        (LINES, {"pressure_ratio": 3}, "runs from 1.7 to 2.2"),
        (LINES, {"pressure_ratio": 2, "surge_margin": 20}, "give one of them"),
        ("speed,flow,pressure_ratio,efficiency\n100,10,2.2,0.8\n100,11,2,0.85\n", {"efficiency": 0.8}, "its own"),
        ("rpm,flow,pressure_ratio\n50000,10,2.2\n50000,11,2\n", {}, "check rpm"),
    ],
)
def test_figures_at_odds_with_the_map_are_refused(text, keywords, words, tmp_path):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        infer_machine(map=tmp_path / "m.csv", rpm=18000, stages=3, **keywords)


def test_the_map_is_never_written_over(tmp_path):
    (tmp_path / "m.svg").write_text(LINES)
    outputs = ("--figure", tmp_path / "m.svg", "-o", tmp_path / "new.toml")
    assert "is also an input" in run("infer", "--map", tmp_path / "m.svg", *KNOWN, *outputs, status=2).stderr
