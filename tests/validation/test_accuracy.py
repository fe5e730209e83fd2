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
from stagestack.validation.case import IN_NO_FIT
from stagestack.validation.cases import validation_cases
from stagestack.validation.model_error import held_by_the_rest, surge_lines
from stagestack.validation.tables import score_cases, summarise

REPORTS = Path(__file__).parents[2] / "reports" / "validation"
TARGETS = {
    "blades": {"flow": 1.5, "pressure_ratio": 1.5, "surge_flow": 5, "surge_point": 5},
    "design-point": {"flow": 2, "pressure_ratio": 2, "surge_point": 7},
}
QUANTITIES = ("flow", "pressure_ratio", "efficiency", "surge_flow", "surge_point")
RELEASE_0_2 = {"blades": (1.06, 1.21, 2.50, 3.8, 4.0), "design-point": (1.82, 1.98, 3.68, 5.5, 5.9)}
"""Its errors on the short machines that it had, with each family left out."""
LATER_CASES = "nasa-stage-38|pw-3s2|ckti"


def missed(*values, by):
    """An aim that the model misses, as the manual says. Meeting it fails the test too, so that the manual is mended."""
    return pytest.param(*values, marks=pytest.mark.xfail(raises=AssertionError, strict=True, reason=f"it is {by}"))


@cache
def scored():
    return score_cases(validation_cases(), criteria=())


def left_out(model):
    return scored()["left_out"].row(by_predicate=pl.col("model") == model, named=True)


def errors(column="left_out_error", **which):
    return scored()["errors"].filter(**which)[column]


def test_every_measured_point_and_surge_line_is_solved():
    counts = {model: rest for model, *rest in scored()["overall"].select("model", "points", "lines").rows()}
    assert (counts["blades"], counts["design-point"], counts["data-sheet"]) == ([292, 79], [299, 77], [299, 77])
    assert (counts["long-blades"], counts["long-design-point"], counts["long-data-sheet"]) == (
        [23, 3],
        [23, 3],
        [80, 6],
    )
    assert len(errors(case="ge-j47")) == 45
    assert scored()["errors"].select("error", "left_out_error").null_count().row(0) == (0, 0)


def test_at_most_sixteen_constants_are_fitted_and_each_family_has_a_fit_without_it():
    assert len(vars(FITTED)) <= 16
    families = set(scored()["errors"].filter(pl.col("model") != "centrifugal")["family"])
    assert families - set(IN_NO_FIT) == set(LEFT_OUT)


@pytest.mark.parametrize("model", TARGETS)
def test_mean_errors_on_families_left_out_are_within_their_targets(model):
    found = left_out(model)
    assert {
        name: found[f"{name}_error"] for name, most in TARGETS[model].items() if found[f"{name}_error"] > most
    } == {}
    assert found["surge_point_error_mean"] <= 3


@pytest.mark.parametrize(("model", "most"), [missed("blades", 2.5, by="2.9"), ("design-point", 3.5)])
def test_efficiency_on_families_left_out_is_within_its_aim(model, most):
    assert left_out(model)["efficiency_error"] <= most


@pytest.mark.parametrize("model", RELEASE_0_2)
def test_short_machines_have_lost_no_more_than_a_tenth_of_their_accuracy(model):
    same = scored()["errors"].filter(~pl.col("case").str.contains(LATER_CASES), model=model, length="short")
    same = same.filter(pl.col("vane_angle").is_null())
    found = [same.filter(quantity=name)["left_out_error"].abs().mean() for name in QUANTITIES]
    assert all(now <= 1.1 * then for now, then in zip(found, RELEASE_0_2[model], strict=True)), found


LONG_AIMS = {
    ("naca-ten-stage", "blades"): (3, 3, 2.5, 5),
    ("naca-ten-stage", "design-point"): (3, 3, 3, 5),
    ("naca-ten-stage", "data-sheet"): (4, 4, 3.5, 8),
    ("naca-five-stage", "data-sheet"): (4, 4, 3.5, 8),
}
MISSED_LEFT_OUT = {
    ("naca-ten-stage", "blades", "pressure_ratio"): "3.1",
    ("naca-ten-stage", "blades", "surge_point"): "5.8",
    ("naca-ten-stage", "design-point", "surge_point"): "5.05",
    ("naca-ten-stage", "data-sheet", "surge_point"): "9.1",
}


def long_aims():
    for key, aims in LONG_AIMS.items():
        for quantity, most in zip(("flow", "pressure_ratio", "efficiency", "surge_point"), aims, strict=True):
            yield *key, quantity, "error", most
            aim = (*key, quantity, "left_out_error", most)
            yield missed(*aim, by=MISSED_LEFT_OUT[aim[:3]]) if aim[:3] in MISSED_LEFT_OUT else aim


@pytest.mark.parametrize(("case", "model", "quantity", "column", "most"), list(long_aims()))
def test_long_machines_are_met_from_80_to_100_percent_speed(case, model, quantity, column, most):
    assert errors(column, case=case, model=model, quantity=quantity).abs().mean() <= most


@pytest.mark.parametrize(("case", "most"), [("ge-j47", 8), ("ge-j47-matched", 5)])
def test_the_j47s_flow_is_met_above_half_speed(case, most):
    assert errors(case=case, quantity="flow").abs().mean() <= most


@pytest.mark.parametrize("column", ["error", "left_out_error"])
def test_the_surge_line_of_long_machines_is_not_too_high_on_average(column):
    assert errors(column, length="long", quantity="surge_point").mean() <= 3


@pytest.mark.parametrize("column", ["error", "left_out_error"])
@pytest.mark.parametrize(("model", "most"), [("blades", 5), ("design-point", 5.5)])
def test_the_e3s_surge_line_is_met_at_equal_flow(model, most, column):
    lines = scored()["errors"].filter(pl.col("speed") >= 80, case="ge-e3-hpc", model=model, quantity="surge_line")
    assert lines.height == 10
    assert lines[column].abs().mean() <= most


@pytest.mark.parametrize(
    ("stout", "slender", "before"),
    [("nasa-stage-35", "nasa-stage-36", 10), ("nasa-stage-37", "nasa-stage-38", 6), ("pw-3s1", "pw-3s2", 11)],
)
def test_most_of_what_a_high_aspect_ratio_costs_is_predicted(stout, slender, before):
    """With no effect of aspect ratio, the slender machine's surge error was greater by `before` percent."""
    first, second = (errors(case=case, model="blades", quantity="surge_point").mean() for case in (stout, slender))
    assert abs(second - first) < before / 2


@pytest.mark.parametrize(
    ("case", "quantity", "most"),
    [
        missed("naca-ten-stage", "greatest_flow", 3, by="4.1"),
        ("naca-ten-stage", "greatest_pressure_ratio", 8),
        ("naca-ten-stage", "greatest_efficiency", 3),
        ("ge-e3-hpc", "design_flow", 3),
        ("nasa-74a", "greatest_flow", 3),
        ("pw-3s1", "flow", 2),
        ("pw-3s1", "pressure_ratio", 2),
        missed("pw-3s1", "efficiency", 2, by="2.02"),
        ("pw-3s1", "surge_margin", 5),
    ],
)
def test_multistage_machines_are_within_their_bounds(case, quantity, most):
    assert abs(errors(case=case, model="blades", quantity=quantity).item()) <= most


@pytest.mark.parametrize("row", ["rotor", "stator"])
def test_mid_span_deviation_is_within_two_degrees(row):
    found = errors(quantity=f"{row}_deviation")
    assert len(found) == 42
    assert found.abs().mean() <= 2


def test_the_cascades_turning_and_loss_are_met_on_the_stall_side_too():
    found = dict(scored()["cascades"].select("quantity", "mean_absolute").rows())
    aims = {"deviation": 1, "loss": 1, "stall_side_deviation": 1.5, "stall_side_loss": 1}
    assert all(found[name] <= most for name, most in aims.items()), found


@pytest.mark.parametrize(
    ("angle", "quantity", "most"),
    [
        *((angle, "flow", 2) for angle in (0, 18, 45)),
        *((angle, "pressure_ratio", 2) for angle in (0, 18)),
        missed(45, "pressure_ratio", 2, by="2.1"),
        (0, "efficiency", 8),
        missed(18, "efficiency", 8, by="12.6"),
        (45, "efficiency", 5),
    ],
)
def test_stage_66_is_met_at_three_settings_of_its_vanes(angle, quantity, most):
    assert errors(case="nasa-stage-66-igv", model="blades", vane_angle=angle, quantity=quantity).abs().mean() <= most


@pytest.mark.parametrize(("quantity", "most"), [("flow", 5), ("pressure_ratio", 5), ("efficiency", 2)])
def test_the_power_station_is_met_with_its_vanes_closed(quantity, most):
    closed = scored()["errors"].filter(pl.col("vane_angle") > 10, case="industrial-guide-vanes", quantity=quantity)
    assert closed.height == 3
    assert closed["error"].abs().mean() <= most


def test_stage_8e_loses_at_least_half_of_what_was_measured_as_its_tip_gap_opens():
    assert scored()["tip_gap"].height == 6
    assert scored()["tip_gap"].select("share", "left_out_share").to_numpy().min() >= 0.5


@pytest.mark.parametrize(("model", "widest"), [("blades", 12), ("design-point", 16)])
def test_the_interval_from_other_families_holds_four_stall_points_in_five(model, widest):
    """Its half-width is taken at a margin of 20 %."""
    assert held_by_the_rest(surge_lines(scored()["errors"], model)) >= 0.8
    stored = scored()["model_error"].row(by_predicate=pl.col("model") == model, named=True)
    assert 1.2 * (stored["surge_high"] - stored["surge_low"]) / 2 <= widest


def test_the_centrifugal_interval_from_other_families_holds_nine_lines_in_ten():
    lines = surge_lines(scored()["errors"], "centrifugal")
    assert lines.height == 25 and lines["machine"].n_unique() == 5
    assert held_by_the_rest(lines) >= 0.9


def test_a_surge_flow_that_is_predicted_too_low_counts_on_the_unsafe_side():
    """At one pressure ratio, a flow that is a fifth too low makes pressure ratio over flow a quarter too high."""
    errors = scored()["errors"].filter(case="dlr-srv2-o").with_columns(left_out_error=-20.0)
    assert surge_lines(errors, "centrifugal")["left_out_error"].to_list() == pytest.approx([25] * 6)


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


@pytest.mark.parametrize(("quantity", "most"), [("pressure_ratio", 0.025), missed("efficiency", 0.02, by="0.023")])
def test_the_fan_from_its_design_figures_matches_at_equal_flow_at_part_speed(quantity, most):
    known = pl.read_csv(DATA / "nasa-two-stage-fan" / "measured.csv").filter(pl.col("nominal_speed") <= 90)
    machine = load_machine("nasa-two-stage-fan-design-point")
    points = solve_points(machine, speed=known["speed"], flow=known["flow"])["points"]
    assert points[quantity].count() == 14
    scale = known[quantity] if quantity == "pressure_ratio" else 1
    assert ((points[quantity] - known[quantity]) / scale).abs().mean() <= most


def test_a_figure_that_was_not_predicted_is_never_averaged_away():
    holed = (
        scored()["errors"]
        .filter(model="blades", case="nasa-stage-35")
        .with_columns(error=pl.when(pl.int_range(pl.len()) > 0).then("error"))
    )
    summary = summarise(holed)["overall"].row(0, named=True)
    assert (summary["flow_error"], summary["unsolved"]) == (None, 1)
