"""Trends of logs from an independent solver."""

import datetime

import numpy as np
import polars as pl
import pytest

from stagestack import (
    InputError,
    StagestackWarning,
    calibrate_machine,
    find_trend,
    load_machine,
    load_result,
    load_test_data,
    save_machine,
    solve_map,
)
from stagestack.trend import periods
from stagestack.trend.words import trend_verdict
from support.commands import run, table
from support.logs import FIRING, VANE, machine_data, make_log, written

MARGIN = "surge_margin_constant_speed"
FLOW, FIRED = "Mass flow [kg/s]", "Firing temperature [K]"
STAGES = 8
DIRT = [*np.linspace(0, 0.05, 20), *np.linspace(0.005, 0.025, 12)]
WASHED = "2024-01-21T00:00:00"


def machine(**more):
    return load_machine(machine_data(STAGES) | {"vane": [VANE]} | more)


@pytest.fixture(scope="module")
def fouling():
    return make_log(DIRT, stages=STAGES, vanes=True)


def errors(result, truth):
    return np.abs(result["trend"].select("flow_change", "efficiency_change").to_numpy() - truth).mean(axis=0)


def test_each_days_changes_the_wash_and_the_rate_are_found(fouling, tmp_path):
    log, truth = fouling
    result = find_trend(machine(), written(log, tmp_path))
    assert truth[19, 0] < -2.5 and truth[19, 1] < -1
    assert (errors(result, truth) < 0.4).all()
    assert result["trend"]["readings"].to_list() == [12] * len(DIRT)
    ((time, flow, _),) = result["washes"].rows()
    assert time == WASHED and flow == pytest.approx(truth[20, 0] - truth[19, 0], abs=0.4)
    rate = result["rates"].row(0, named=True)
    assert rate["since"] == WASHED
    assert rate["per_day"] == pytest.approx(np.polyfit(range(12), truth[20:, 0], 1)[0], abs=0.04)


def test_fouling_loses_margin_and_a_wash_gives_it_back(fouling, tmp_path):
    trend = find_trend(machine(), written(fouling[0], tmp_path))["trend"]
    change = trend["surge_margin_change"].to_numpy()
    assert (change[10:20] < 0).all() and change[15:20].mean() < min(change[:3].mean(), change[20:23].mean()) - 0.5
    assert trend[MARGIN].is_between(trend[f"{MARGIN}_low"], trend[f"{MARGIN}_high"], "none").all()


def test_with_no_flow_the_loss_of_efficiency_is_found_and_no_flow_is_made_up(fouling, tmp_path):
    log, truth = fouling
    result = find_trend(machine(), written(log, tmp_path, FLOW, FIRED))
    assert errors(result, truth)[1] < 0.5 and result["trend"]["flow_change"].count() == 0
    assert any("cannot be told from a change of throttle" in line for line in trend_verdict(result).head)


@pytest.mark.parametrize(
    ("line", "source"),
    [({"model": "firing-temperature", "turbine_inlet_temperature": FIRING}, "turbine"), ({}, "first readings")],
)
def test_a_firing_temperature_gives_the_flow(fouling, tmp_path, line, source):
    log, truth = fouling
    result = find_trend(machine(working_line=line), written(log, tmp_path, FLOW))
    assert (errors(result, truth) < 0.4).all() and result["summary"]["flow_from"][0] == source


def test_with_no_exit_temperature_there_is_flow_but_no_efficiency(fouling, tmp_path):
    log, truth = fouling
    result = find_trend(machine(), written(log, tmp_path, "T2 [K]"))
    assert errors(result, truth)[0] < 0.4 and result["trend"]["efficiency_change"].count() == 0


def test_a_clean_machine_shows_no_trend_through_seasons_and_vane_settings(tmp_path):
    log, _ = make_log([0.0] * 52, stages=STAGES, vanes=True, seed=1)
    start = datetime.datetime(2024, 1, 1)
    log = log.with_columns(Time=start + (pl.col("Time") - start) * 7)
    result = find_trend(machine(), written(log, tmp_path), every="1 week")
    seasons = result["trend"].select("flow_change", "efficiency_change").to_numpy().reshape(4, 13, 2).mean(axis=1)
    assert np.abs(seasons).max() < 0.2 and result["washes"].is_empty()
    assert np.abs(365 * result["rates"]["per_day"].to_numpy()[:2]).max() < 0.3


def test_many_readings_are_solved_as_few_groups_with_the_same_answer(tmp_path, monkeypatch):
    log, truth = make_log([0.0, 0.02, 0.04], stages=STAGES, each_day=400, vanes=True)
    monkeypatch.setattr(periods, "MOST_GROUPS", 24)
    result = find_trend(machine(), written(log, tmp_path))
    assert (errors(result, truth) < 0.08).all() and result["trend"]["readings"].to_list() == [400] * 3


def test_faulty_rows_are_counted_and_their_order_does_not_matter(fouling, tmp_path):
    log, truth = fouling
    row = pl.int_range(pl.len())
    flow = pl.when(row == 40).then(0.8 * pl.col(FLOW)).otherwise(FLOW).cast(pl.String)
    log = log.with_columns(
        pl.when(row == 5).then(pl.lit("Bad")).otherwise(flow).alias(FLOW),
        pl.when(row.is_between(120, 131)).then(0).otherwise("N [rpm]").alias("N [rpm]"),
    )
    result = find_trend(machine(), written(log.reverse(), tmp_path))
    assert dict(result["left_out"].rows()) == {"stopped": 12, "word": 1, "stray": 1}
    assert (errors(result, np.delete(truth, 10, axis=0)) < 0.4).all()


def test_months_follow_the_calendar_and_bad_periods_are_refused(fouling, tmp_path, monkeypatch):
    path = written(fouling[0], tmp_path)
    trend = find_trend(machine(), path, every="1 month")["trend"]
    assert trend.select("time", "readings").rows() == [("2024-01-01T00:00:00", 372), ("2024-02-01T00:00:00", 12)]
    monkeypatch.setattr(periods, "MAX_PERIODS", 100)
    for every, cause in ((1, "at least a minute"), ("1 kg", "every"), ("2 h", "limit of 100")):
        with pytest.raises(InputError, match=cause):
            find_trend(machine(), path, every=every)


def test_a_log_that_wear_cannot_explain_is_warned_of(fouling, tmp_path):
    log = fouling[0].head(24).with_columns(pl.col(FLOW) * 0.75, 1e5 + (pl.col("p2 [Pa]") - 1e5) * 0.65)
    with pytest.warns(StagestackWarning, match="more than wear can explain"):
        find_trend(machine(), written(log, tmp_path, "T2 [K]"))


def test_the_command_prints_stores_draws_and_reports(fouling, tmp_path):
    source, stored, log = tmp_path / "machine.toml", tmp_path / "trend.h5", written(fouling[0], tmp_path)
    save_machine(machine(), source)
    printed = table("trend", source, log, "-o", stored, "--figure", tmp_path / "trend.svg")
    assert printed.columns[:5] == ["time", "readings", "flow_change", "efficiency_change", MARGIN]
    assert printed.equals(load_result(stored)["trend"]) and "Wash" in (tmp_path / "trend.svg").read_text()
    assert "Washed at 2024-01-21" in run("report", stored, "-o", tmp_path / "report.html").output
    assert "is for a map" in run("trend", source, log, "--gamma", 1.3, status=2).output
    run("trend", source, log, "-o", log, status=2)


def test_fouling_as_a_correction_is_heaviest_in_front_and_loses_margin(tmp_path):
    log, truth = make_log([0.04] * 3, stages=STAGES, each_day=2, noise=0.0)
    clean = load_machine(machine_data(STAGES))
    points = load_test_data(written(log, tmp_path), clean)
    result = calibrate_machine(clean, points, corrections="fouling", speeds=[points["speed"].max()])
    flows = [stage.correction.flow for stage in result.machine.stage]
    assert flows == sorted(flows) and flows[0] == pytest.approx(result["corrections"]["factor"][0], abs=1e-4)
    before, after = (solve_map(one, speeds=[100], points=2)["working_line"] for one in (clean, result.machine))
    assert after[MARGIN][0] < before[MARGIN][0]
    assert 100 * (after["flow"][0] / before["flow"][0] - 1) == pytest.approx(truth[:, 0].mean(), abs=0.4)
    both = calibrate_machine(clean, points, corrections=["fouling", "loss"], speeds=[points["speed"].max()])
    assert both["errors"].filter(model="after")["flow_error"][0] < 0.1
