"""What a calibration teaches of the surge line: from one fact, on hidden machines, and on the measured ones."""

import numpy as np
import polars as pl
import pytest

from stagestack import InputError, StagestackWarning, calibrate_machine, load_machine, load_test_data, solve_map
from stagestack.calibration.scores import calibration_verdict
from stagestack.files.examples import DATA
from stagestack.maps.intervals import margin_interval
from support import learning
from support.commands import run, table
from support.hidden import Hidden, known_machine
from support.machines import matched
from support.rig import corrected, exact_points

MARGIN = "surge_margin_constant_speed"


def margins(machine, speeds=(60, 80, 100)):
    return solve_map(machine, speeds=speeds, points=2)["working_line"][MARGIN].to_numpy()


def half(machine, speed, margin=0.0):
    interval = margin_interval(machine, speed, margin)
    return (interval.high - interval.low) / 2


@pytest.mark.parametrize("fact", ["surge point", "stated margin"])
def test_one_fact_carries_a_common_stall_error_to_the_other_speeds(fact):
    machine = matched(1)
    truth = corrected(machine, stall=1.08)
    if fact == "surge point":
        fit = calibrate_machine(machine, exact_points(truth, [100])[1].head(1)).machine
    else:
        fit = calibrate_machine(machine, surge_margin=margins(truth)[-1]).machine
    carried = (margins(fit) - margins(machine)) / (margins(truth) - margins(machine))
    assert carried == pytest.approx([1, 1, 1], abs=0.2)
    assert half(fit, 100) < 2 < half(fit, 60) < half(machine, 60)


def test_points_far_from_surge_leave_the_high_side_as_wide_as_it_was():
    machine = matched(1)
    points = exact_points(machine, [100])[1][1:].drop("surge")
    before, after = (margin_interval(each, 100) for each in (machine, calibrate_machine(machine, points).machine))
    assert after.low > before.low + 3 and before.high <= after.high < before.high + 1.5


def test_a_second_calibration_keeps_the_first_ones_test_and_does_not_count_it_twice():
    machine = matched(1)
    fast, slow = (exact_points(corrected(machine, stall=s), [n], 3)[1] for s, n in ((1.06, 100), (1.0, 70)))
    first = calibrate_machine(machine, fast).machine
    second = calibrate_machine(first, slow).machine
    kept, untested = margin_interval(second, 100, margins(second, [100])), margins(machine, [100])
    assert kept.low < margins(corrected(machine, stall=1.06), [100]) < kept.high < untested - 3
    assert half(second, [70, 100]).max() < 1.8
    assert half(calibrate_machine(first, fast).machine, 100) == pytest.approx(half(first, 100), abs=0.01)


def test_a_surge_point_that_the_fit_cannot_meet_is_said_and_moves_the_interval():
    machine = matched(1)
    points = exact_points(corrected(machine, stall=1.12), [100], 3)[1]
    result = calibrate_machine(machine, points, corrections=["loss"])
    assert "could not meet the test at 100 %" in " ".join(calibration_verdict(result).head)
    assert margin_interval(result.machine, 100).high < -5


@pytest.mark.parametrize(("lines", "room"), [(None, 1.0), ([70, 100], 1.01)])
def test_stage_12_5_keeps_its_working_line_although_choke_falls_to_its_design_flow_or_below(lines, room):
    folder = DATA / "validation" / "nasa-stage-12-5"
    machine = load_machine(folder / "blades.toml")
    fit = calibrate_machine(machine, load_test_data(folder / "measured.csv", machine), speeds=lines).machine
    before, after = (solve_map(each, speeds=[70, 100], points=2) for each in (machine, fit))
    assert after["limits"]["choke_flow"][-1] < room * machine.design.flow
    assert after["working_line"]["exit_flow"][-1] == pytest.approx(before["working_line"]["exit_flow"][-1], rel=0.01)
    assert after["working_line"][MARGIN].min() > 0


@pytest.mark.parametrize("seed", range(2))
def test_on_a_hidden_machine_the_first_ranked_test_narrows_as_promised_and_more_than_the_last(seed):
    random = np.random.default_rng(seed)
    hidden, machine = Hidden.drawn(random), known_machine()
    known = hidden.tested(85, random)
    result = calibrate_machine(machine, known)
    ranked, least = result["next_tests"], result["working_line"].sort(MARGIN).row(0, named=True)
    widths = []
    for speed, test, _ in (ranked.row(0), ranked.row(-1)):
        points = pl.concat([known, hidden.tested(speed, random, test)])
        widths.append(
            half(calibrate_machine(machine, points, speeds=[85, speed]).machine, least["speed"], least[MARGIN])
        )
    assert ranked["half_width"].is_sorted() and widths[0] < 0.6 * widths[1]
    assert widths[0] == pytest.approx(ranked["half_width"][0], rel=0.15)


def test_bad_statements_of_a_margin_are_refused_and_a_surge_point_needs_its_pressure_ratio():
    for machine, margin, words in ((matched(1), "wide", "surge_margin"), (load_machine("two-spool"), 20, "each spool")):
        with pytest.raises(InputError, match=words):
            calibrate_machine(machine, surge_margin=margin)
    with pytest.warns(StagestackWarning, match="has no pressure ratio"):
        calibrate_machine(matched(1), exact_points(matched(1), [100])[1].head(1).select("speed", "flow", "surge"))


def test_the_command_fits_stated_margins_and_its_file_gives_maps_the_narrow_interval(tmp_path):
    new, stored = tmp_path / "new.toml", tmp_path / "fit.h5"
    said = run("calibrate", "nasa-stage-37", "--surge-margin", "80=12,100=9", "-o", new, "--results", stored).stdout
    assert "Best next test: a surge point at" in said and "known at 80, 100 % speed" in said
    line = solve_map(load_machine(new), speeds=[80, 100], points=2)["working_line"]
    assert line[MARGIN].to_list() == pytest.approx([12, 9], abs=0.6)
    assert (line[f"{MARGIN}_high"] - line[f"{MARGIN}_low"]).max() < 4
    assert table("table", stored, "next_tests").columns == ["speed", "test", "half_width"]


@pytest.mark.parametrize("left_out", [False, True])
@pytest.mark.parametrize(("given", "error", "width"), [("one line", 3.5, 8), ("two lines", 2.5, 5.5)])
def test_the_measured_machines_other_lines_are_predicted_and_held(given, error, width, left_out):
    cases = pl.read_csv(learning.STORED).filter(given=given, left_out=left_out)
    assert cases.height == sum(bool(learning.given_lines(c, learning.GIVEN[given])) for c in learning.every_case())
    found = learning.means(cases, "given").row(0, named=True)
    assert found["surge_point"] <= error and found["half_width"] <= width and 80 <= found["held"] <= 97
    if given == "two lines":
        assert found["flow"] <= 1 and found["pressure_ratio"] <= 1 and found["efficiency"] <= 1.5


@pytest.mark.parametrize(
    ("name", "model", "given"),
    [
        ("nasa-stage-37", "blades", "one line"),
        ("nasa-stage-52", "design-point", "two lines"),
        ("nasa-hecc", "centrifugal", "two lines"),
    ],
)
def test_the_published_figures_are_those_of_the_fit_as_it_stands(name, model, given):
    """After a change, run `python tools/fits/fit_to_lines.py`."""
    case = next(case for case in learning.every_case() if (case.name, case.model) == (name, model))
    now = learning.by_case(learning.learnt(case, given, left_out=True))
    stored = pl.read_csv(learning.STORED).filter(case=name, model=model, given=given, left_out=True)
    figures = ("half_width", "held", *learning.QUANTITIES)
    assert now.select(figures).row(0) == pytest.approx(stored.select(figures).row(0), abs=0.1)
