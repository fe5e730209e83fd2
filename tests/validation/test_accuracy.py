"""The errors against measured machines: within their targets, and the ones that are published in reports/validation."""

from functools import cache
from pathlib import Path

import polars as pl
import pytest

from stagestack.files.examples import DATA
from stagestack.files.machine_file import load_machine
from stagestack.maps.expected_error import MODEL_ERROR_FILE
from stagestack.maps.points import solve_points
from stagestack.stages.blades.constants import FITTED, LEFT_OUT
from stagestack.validation.case import HELD_OUT
from stagestack.validation.cases import validation_cases
from stagestack.validation.model_error import held_by_the_rest, surge_lines
from stagestack.validation.tables import score_cases, summarise

REPORTS = Path(__file__).parents[2] / "reports" / "validation"
TARGETS = {
    "blades": {"flow": 1.5, "pressure_ratio": 1.5, "surge_flow": 5, "surge_point": 5},
    "design-point": {"flow": 2, "pressure_ratio": 2, "surge_point": 7},
}
LONG_MACHINES = {
    ("naca-ten-stage", "greatest_pressure_ratio"): 8,
    ("naca-ten-stage", "greatest_efficiency"): 3,
    ("nasa-74a", "greatest_flow"): 3,
    ("pw-3s1", "flow"): 2,
    ("pw-3s1", "pressure_ratio"): 2,
}
SHORTFALLS = {
    ("naca-ten-stage", "greatest_flow"): 6,  # the aim is 3
    ("ge-e3-hpc", "design_flow"): 4.8,  # 3
    ("pw-3s1", "efficiency"): 2.6,  # 2
    ("pw-3s1", "surge_margin"): 8.9,  # 5
}
"""Aims that the model misses, as the manual says. They must get no worse."""


@cache
def scored():
    return score_cases(validation_cases(), criteria=())


def left_out(model):
    return scored()["left_out"].row(by_predicate=pl.col("model") == model, named=True)


def errors(**which):
    return scored()["errors"].filter(**which)["left_out_error"]


def test_every_measured_point_and_surge_line_is_solved():
    assert scored()["overall"].select("model", "points", "lines").rows()[:2] == [
        ("blades", 243, 69),
        ("design-point", 223, 63),
    ]
    assert scored()["errors"].select("error", "left_out_error").null_count().row(0) == (0, 0)


def test_at_most_twelve_constants_are_fitted_and_each_family_has_a_fit_without_it():
    assert len(vars(FITTED)) <= 12
    families = set(scored()["errors"].filter(pl.col("model").is_in(list(TARGETS)))["family"])
    assert families - set(HELD_OUT) == set(LEFT_OUT)


@pytest.mark.parametrize("model", TARGETS)
def test_mean_errors_on_families_left_out_are_within_their_targets(model):
    found = left_out(model)
    assert {
        name: found[f"{name}_error"] for name, most in TARGETS[model].items() if found[f"{name}_error"] > most
    } == {}
    assert found["surge_point_error_mean"] <= 3


@pytest.mark.parametrize(("model", "reached"), [("blades", 2.51), ("design-point", 3.7)])
def test_efficiency_misses_its_aims_by_no_more_than_the_manual_says(model, reached):
    """The aims are 2.5 and 3.5 points."""
    assert left_out(model)["efficiency_error"] <= reached


@pytest.mark.parametrize(("case", "quantity"), LONG_MACHINES | SHORTFALLS)
def test_multistage_machines_are_within_their_bounds(case, quantity):
    assert abs(errors(case=case, quantity=quantity).item()) <= (LONG_MACHINES | SHORTFALLS)[case, quantity]


@pytest.mark.parametrize(("model", "most"), [("blades", 5), ("design-point", 8)])
def test_the_e3s_surge_line_is_met_at_equal_flow(model, most):
    found = errors(case="ge-e3-hpc", model=model, quantity="surge_line")
    assert len(found) == 4
    assert found.abs().mean() <= most


@pytest.mark.parametrize("row", ["rotor", "stator"])
def test_mid_span_deviation_is_within_two_degrees(row):
    found = errors(quantity=f"{row}_deviation")
    assert len(found) == 36
    assert found.abs().mean() <= 2


def test_the_cascades_turning_is_within_a_degree_and_their_loss_within_two_points():
    assert scored()["cascades"]["mean_absolute"].le(pl.Series([1, 2])).all()


@pytest.mark.parametrize(("quantity", "most"), [("flow", 2), ("pressure_ratio", 2), ("efficiency", 5)])
def test_stage_66_is_met_with_its_vanes_closed(quantity, most):
    assert errors(case="nasa-stage-66-igv", model="blades", vane_angle=45, quantity=quantity).abs().mean() <= most


def test_stage_8e_loses_at_least_half_of_what_was_measured_as_its_tip_gap_opens():
    assert scored()["tip_gap"].height == 6
    assert scored()["tip_gap"].select("share", "left_out_share").to_numpy().min() >= 0.5


@pytest.mark.parametrize(("model", "widest"), [("blades", 12), ("design-point", 16)])
def test_the_interval_from_other_families_holds_four_stall_points_in_five(model, widest):
    """Its half-width is taken at a margin of 20 %."""
    assert held_by_the_rest(surge_lines(scored()["errors"], model)) >= 0.8
    stored = scored()["model_error"].row(by_predicate=pl.col("model") == model, named=True)
    assert 1.2 * (stored["surge_high"] - stored["surge_low"]) / 2 <= widest


def test_the_published_errors_are_those_of_the_models_as_they_stand():
    """After changing a model, fit it again and run `make reports`."""
    published = pl.read_csv(REPORTS / "errors.csv", infer_schema_length=None).filter(pl.col("criterion").is_null())
    now = scored()["errors"]
    assert now.select("model", "case", "quantity").equals(published.select("model", "case", "quantity"))
    for name in ("error", "left_out_error"):
        assert now[name].to_list() == pytest.approx(published[name].to_list(), abs=0.05)


def test_the_error_that_users_are_told_to_expect_is_the_one_that_validate_finds():
    stored, now = pl.read_csv(MODEL_ERROR_FILE), scored()["model_error"]
    assert stored["model"].equals(now["model"])
    assert stored.drop("model").to_numpy() == pytest.approx(now.drop("model").to_numpy(), abs=0.015)


def test_the_fan_from_its_design_figures_matches_at_equal_flow_at_part_speed():
    known = pl.read_csv(DATA / "nasa-two-stage-fan" / "measured.csv").filter(pl.col("nominal_speed") <= 90)
    machine = load_machine("nasa-two-stage-fan-design-point")
    points = solve_points(machine, speed=known["speed"], flow=known["flow"])["points"]
    assert points["pressure_ratio"].count() == 14
    assert (points["pressure_ratio"] / known["pressure_ratio"] - 1).abs().mean() <= 0.025
    assert (points["efficiency"] - known["efficiency"]).abs().mean() <= 0.026  # a shortfall: the aim is 0.02


def test_a_figure_that_was_not_predicted_is_never_averaged_away():
    holed = (
        scored()["errors"]
        .filter(model="blades", case="nasa-stage-35")
        .with_columns(error=pl.when(pl.int_range(pl.len()) > 0).then("error"))
    )
    summary = summarise(holed)["overall"].row(0, named=True)
    assert (summary["flow_error"], summary["unsolved"]) == (None, 1)
