"""The errors against measured machines: within their targets, and the ones that are published in reports/validation."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

import polars as pl
import pytest

from stagestack.files.examples import DATA
from stagestack.files.machine_file import load_machine
from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.points import solve_points
from stagestack.validation.cases import validation_cases
from stagestack.validation.tables import score_cases, summarise

REPORTS = Path(__file__).parents[2] / "reports" / "validation"
TARGETS = {
    "blades": {"flow": 2, "pressure_ratio": 2, "efficiency": 2, "surge_flow": 5, "surge_margin": 5},
    "design-point": {"flow": 2, "pressure_ratio": 2, "efficiency": 3},
}
LONG_MACHINES = {
    ("naca-ten-stage", "greatest_flow"): 3,
    ("naca-ten-stage", "greatest_pressure_ratio"): 8,
    ("naca-ten-stage", "greatest_efficiency"): 3,
    ("ge-e3-hpc", "design_flow"): 3,
    ("pw-3s1", "flow"): 2,
    ("pw-3s1", "pressure_ratio"): 2,
    ("pw-3s1", "efficiency"): 2,
    ("pw-3s1", "surge_margin"): 5,
}


@cache
def fitted():
    return score_cases(validation_cases(), criteria=())


@cache
def left_out():
    """As fit_blades.py stored them: the refits take too long to repeat here."""
    return summarise(pl.read_csv(REPORTS / "left-out.csv", schema_overrides={"criterion": pl.String}))


def overall(tables, model):
    return tables["overall"].filter(model=model).row(0, named=True)


def test_every_measured_point_and_surge_line_is_solved():
    assert fitted()["overall"].select("model", "points", "lines", "unsolved").rows() == [
        ("blades", 184, 52, 0),
        ("design-point", 183, 52, 0),
        ("centrifugal", 42, 4, 0),
    ]


@pytest.mark.parametrize(("tables", "model"), [(fitted, "blades"), (left_out, "blades"), (fitted, "design-point")])
def test_mean_errors_are_within_their_targets(tables, model):
    errors = overall(tables(), model)
    assert {
        name: errors[f"{name}_error"] for name, most in TARGETS[model].items() if errors[f"{name}_error"] > most
    } == {}


@pytest.mark.parametrize("tables", [fitted, left_out])
@pytest.mark.parametrize(("case", "quantity"), LONG_MACHINES)
def test_multistage_machines_are_within_their_targets(tables, case, quantity):
    assert abs(tables()["errors"].filter(case=case, quantity=quantity)["error"].item()) <= LONG_MACHINES[case, quantity]


@pytest.mark.parametrize(("tables", "least"), [(fitted, 0.5), (left_out, 0.4)])
def test_stage_8e_loses_much_of_what_was_measured_as_its_tip_gap_opens(tables, least):
    """The target is half. Left out, it is missed, since no other case varies the gap: that figure must get no worse."""
    shares = tables()["tip_gap"]["share"]
    assert len(shares) == 6
    assert shares.min() >= least


def test_the_published_errors_are_those_of_the_models_as_they_stand():
    """After changing a model, run `fit_blades.py --leave-out` and `stagestack validate -o reports/validation`."""
    published = pl.read_csv(REPORTS / "errors.csv", infer_schema_length=None).filter(pl.col("criterion").is_null())
    now = fitted()["errors"]
    assert now.select("model", "case", "quantity").equals(published.select("model", "case", "quantity"))
    assert now["error"].to_list() == pytest.approx(published["error"].to_list(), abs=0.05)


def test_the_error_that_users_are_told_to_expect_is_that_of_machines_left_out():
    errors = overall(left_out(), "blades")
    assert asdict(EXPECTED_ERROR["blades"]) == {name: round(errors[f"{name}_error"], 1) for name in TARGETS["blades"]}


def test_the_fan_from_its_design_figures_matches_at_equal_flow_at_part_speed():
    known = pl.read_csv(DATA / "nasa-two-stage-fan" / "measured.csv").filter(pl.col("nominal_speed") <= 90)
    machine = load_machine("nasa-two-stage-fan-design-point")
    points = solve_points(machine, speed=known["speed"], flow=known["flow"])["points"]
    assert points["pressure_ratio"].count() == 14
    assert (points["pressure_ratio"] / known["pressure_ratio"] - 1).abs().mean() <= 0.025
    assert (points["efficiency"] - known["efficiency"]).abs().mean() <= 0.02


def test_a_figure_that_was_not_predicted_is_never_averaged_away():
    errors = fitted()["errors"].filter(model="blades", case="nasa-stage-35")
    holed = errors.with_columns(error=pl.when(pl.int_range(pl.len()) > 0).then("error"))
    summary = overall(summarise(holed), "blades")
    assert (summary["flow_error"], summary["unsolved"]) == (None, 1)
