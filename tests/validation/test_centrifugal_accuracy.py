"""The centrifugal model against its five measured stages, with each impeller left out of the fit in turn."""

from functools import cache

import polars as pl
import pytest

from stagestack.maps.compare import compare
from stagestack.stages.centrifugal.constants import FITTED, LEFT_OUT
from stagestack.validation.cases import validation_cases
from stagestack.validation.tables import score_cases

TARGETS = {"flow": 3, "pressure_ratio": 3, "efficiency": 2.5, "surge_flow": 12}
SHORTFALLS = {"nasa-cc3": {"flow": 5.5, "pressure_ratio": 5.6, "efficiency": 4.8}}
"""The throat of CC3's vanes is not known, and its estimate from HECC's is too wide. This must get no worse."""
POINTS = {"dlr-srv2-o": 23, "eckardt-o": 40, "nasa-cc3": 42, "nasa-cc3-vaneless": 57, "nasa-hecc": 92}


@cache
def cases():
    return {case.name: case for case in validation_cases(models=["centrifugal"])}


@cache
def scored():
    return score_cases(cases().values(), criteria=["peak-pressure"])


def beyond(table, name, limits):
    found = scored()[table].row(by_predicate=pl.col("case") == name, named=True)
    assert (found["points"], found["unsolved"]) == (POINTS[name], 0)
    return {quantity: error for quantity, most in limits.items() if (error := found[f"{quantity}_error"]) > most}


def test_at_most_six_constants_are_fitted_and_each_impeller_has_a_fit_without_it():
    assert len(vars(FITTED)) <= 6
    assert {case.family for case in cases().values()} == set(LEFT_OUT) == set(POINTS) - {"nasa-cc3-vaneless"}


@pytest.mark.parametrize("name", POINTS)
def test_each_stage_is_within_its_targets(name):
    assert beyond("cases", name, TARGETS) == {}
    assert beyond("left_out_cases", name, TARGETS | SHORTFALLS.get(name, {})) == {}


@pytest.mark.parametrize("name", POINTS)
def test_no_stable_point_a_tenth_above_its_line_s_lowest_flow_is_called_surge(name):
    points = cases()[name].points
    clear = points.select(pl.col("flow") >= 1.1 * pl.col("flow").min().over("nominal_speed")).to_series()
    statuses = compare(cases()[name].machine, points)["status"].filter(clear)
    assert len(statuses) >= 10
    assert set(statuses) <= {"ok", "stalled", "choked"}


def test_impellers_are_within_the_stages_targets_and_so_is_the_diffuser_whose_throat_is_known():
    apart = {
        (case, quantity): error
        for case, quantity, error in scored()["impellers"]["case", "quantity", "mean_absolute"].rows()
    }
    for name in ("nasa-cc3", "nasa-hecc"):
        assert apart[name, "impeller_pressure_ratio"] <= 3
        assert apart[name, "impeller_efficiency"] <= 2.5
    assert apart["nasa-hecc", "diffuser_efficiency_drop"] <= 1


def test_a_transonic_inducer_chokes_where_it_was_measured_to():
    errors = scored()["reported"].filter(case="dlr-srv2-o", quantity="greatest_flow")["left_out_error"]
    assert len(errors) == 4
    assert errors.abs().max() <= 3


def test_a_backswept_stage_s_pressure_ratio_peaks_at_its_surge_limit():
    surge = scored()["errors"].filter(pl.col("case") != "eckardt-o", quantity="surge_flow")
    limit, peak = (surge.filter(pl.col("criterion").eq_missing(name))["predicted"] for name in (None, "peak-pressure"))
    assert len(peak) == 21
    assert peak.to_numpy() == pytest.approx(limit.to_numpy(), rel=0.03)
