"""Studies against ordinary maps of the same machines, and their statistics against known answers."""

import copy

import numpy as np
import polars as pl
import pytest
from scipy import stats

from stagestack import InputError, load_machine, solve_map
from stagestack.calibration.calibrate import calibrate_machine
from stagestack.findings.words import say
from stagestack.findings.working import evidence_of
from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.intervals import margin_interval
from stagestack.studies import solve
from stagestack.studies.run import load_study, run_study
from stagestack.studies.summary import rank_causes, study_verdict
from stagestack.studies.variables import sample_values, variables_of
from support.machines import matched_data

CONTROLS = {
    "bleed": [{"name": "handling", "after_stage": 1, "fraction": 0.0}],
    "vane": [
        {"name": "igv", "before_stage": 1, "angle": 4},
        {"name": "s1", "before_stage": 2, "follows": "igv", "ratio": 0.5},
    ],
}
MACHINE = matched_data(2, **CONTROLS)
TABLES = matched_data(2, "table", surge_criterion="first-stall", **CONTROLS)


def vary(key, change="set", **keys):
    return {"key": key, "change": change, **keys}


def study(*varied, machine=MACHINE, **keys):
    return {"machine": machine, "speeds": [80, 100], "vary": list(varied), **keys}


def mapped(machine, column="surge_margin_constant_speed"):
    return solve_map(machine, speeds=[80, 100], points=2)["working_line"][column].to_list()


def margins(result, sample):
    return result["margins"].filter(sample=sample)["surge_margin"].to_list()


@pytest.mark.parametrize("margin", ["constant-speed", "constant-flow"])
def test_a_grid_has_the_margins_of_maps_with_those_settings(margin):
    swept = vary("bleed[handling].fraction", values=[0, "5 %"]), vary("vane[s1].angle", "add", values=[0, 3])
    result = run_study(study(*swept, margin_definition=margin))
    held = load_machine(MACHINE, hold={"handling": 0.05, "s1": 0.5 * 4 + 3})
    assert margins(result, 4) == pytest.approx(mapped(held, "surge_margin_" + margin.replace("-", "_")), abs=0.01)
    assert result["bands"]["surge_margin_nominal"].to_list() == pytest.approx(margins(result, 1), abs=0.01)
    assert result["sweep"]["setting"][-1] == "bleed[handling].fraction = 0.05, vane[s1].angle +3 deg"


def test_geometry_is_resized_for_each_sample_and_the_nozzle_only_if_asked():
    data = matched_data(2, ["table", "design-point"])
    edited = copy.deepcopy(data)
    edited["stage"][1]["efficiency"] = 0.65
    keys = study(vary("stage[*].efficiency", values=[0.89, 0.65]), machine=data)
    resized, fixed = run_study(keys | {"resize_working_line": True}), run_study(keys)
    assert margins(resized, 2) == pytest.approx(mapped(load_machine(edited)), abs=0.01)
    assert margins(fixed, 2)[1] < margins(resized, 2)[1] - 1  # less pressure, so the same nozzle throttles more


def test_each_of_two_spools_gets_its_own_margins():
    spools = [{"name": "LP", "first_stage": 1}, {"name": "HP", "first_stage": 2, "rpm": 9931, "speed": 100}]
    data = matched_data(2, spool=spools)
    result = run_study(study(vary("spool[HP].speed", values=[100, 96]), machine=data))
    spools[1]["speed"] = 96
    assert margins(result, 2) == pytest.approx(mapped(load_machine(data)), abs=0.01)
    assert result["bands"]["spool"].to_list() == ["LP", "LP", "HP", "HP"]


def test_samples_with_different_gases_are_not_solved_as_one():
    result = run_study(study(vary("gas.gamma", values=[1.4, 1.3]), resize_working_line=True))
    other = load_machine(MACHINE | {"gas": MACHINE["gas"] | {"gamma": 1.3}})
    assert margins(result, 2) == pytest.approx(mapped(other), abs=0.01)


@pytest.mark.parametrize(
    ("machine", "varied"),
    [
        ("nasa-stage-37", vary("stage[1].rotor.clearance", values=["0.3 mm", "1.5 mm"])),
        (MACHINE, vary("fouling", values=[0, 0.03])),
        (MACHINE, vary("working_line.exit_flow", "scale", values=[1, 0.97])),
    ],
)
def test_a_wider_tip_gap_fouling_and_a_smaller_nozzle_each_cost_margin(machine, varied):
    result = run_study(study(varied, machine=machine))
    assert all(np.array(margins(result, 2)) < np.array(margins(result, 1)) - 0.5)


def test_bands_and_chance_follow_from_the_distribution_where_margin_falls_steadily():
    factors = stats.norm(1, 0.02).ppf([0.95, 0.8, 0.05]).tolist()
    exact = run_study(study(vary("correction.stall", values=factors), machine=TABLES, speeds=[100]))
    exact = exact["margins"]["surge_margin"]
    varied = vary("correction.stall", normal=[1, 0.02]), vary("inlet.pressure", uniform=["0.9 bar", "1 bar"])
    result = run_study(study(*varied, machine=TABLES, speeds=[100], samples=256, min_surge_margin=exact[1]))
    band = result["bands"].row(0, named=True)
    assert (band["surge_margin_p05"], band["surge_margin_p95"]) == pytest.approx((exact[0], exact[2]), abs=0.15)
    assert band["chance_below"] == pytest.approx(0.2, abs=0.006)
    bound = stats.binomtest(round(256 * band["chance_below"]), 256, alternative="less").proportion_ci().high
    assert band["chance_below_bound"] == pytest.approx(bound)
    assert result["causes"]["name"].to_list() == ["correction.stall", "inlet.pressure"]
    assert result["causes"]["share"].to_list() == pytest.approx([1, 0], abs=0.01)


def test_shares_are_the_first_order_sobol_indices_of_a_known_function():
    a, b, c, d = (2 * stats.qmc.Sobol(4, rng=1).random(1024) - 1).T
    ranked = rank_causes(np.column_stack([a, b, c, d]), a + 3 * b**2 + c + d + 3 * a * b, ["a", "b", "cd", "cd"], False)
    total = 1 / 3 + 0.8 + 2 / 3 + 1
    assert list(ranked) == ["b", "cd", "a"]
    assert [share for share, _ in ranked.values()] == pytest.approx(
        [0.8 / total, 2 / 3 / total, 1 / 3 / total], abs=0.01
    )
    assert ranked["a"][1] == pytest.approx(3**-0.5, abs=0.01)


def test_draws_follow_their_distributions_in_their_units():
    loaded = load_study(
        study(
            vary("inlet.temperature", normal=["15 degC", "9 degF"], limits=["10 degC", "40 degC"]),
            vary("stage[1:2].inlet_swirl", "add", triangular=[-1, 0, 3], independent=True),
        )
    )
    values = sample_values(loaded, variables_of(loaded), np.arange(512))
    expected = [stats.truncnorm(-1, 5, 288.15, 5), *[stats.triang(0.25, -1, 4)] * 2]
    for column, distribution in zip(values.T, expected, strict=True):
        assert stats.kstest(column, distribution.cdf).statistic < 0.005
    assert abs(np.corrcoef(values.T)[1, 2]) < 0.05
    assert (sample_values(loaded, variables_of(loaded), np.arange(100, 200)) == values[100:200]).all()


def test_the_models_error_spreads_a_prediction_about_as_far_as_it_misses_measurement():
    result = run_study(study(machine="nasa-stage-37", model_error=True, samples=128, speeds=[90]))
    band, samples, expected = result["bands"].row(0, named=True), result["margins"], EXPECTED_ERROR["blades"]
    for name, unit in (("flow", None), ("efficiency", 1), ("surge_flow", None), ("surge_margin", 100)):
        nominal = band[f"{name}_nominal"]
        spread = 100 * (samples[name] - nominal).abs().mean() / (unit or nominal)
        assert 0.5 < spread / getattr(expected, name.replace("surge_margin", "surge_point")) < 2, name


@pytest.mark.parametrize("stages", [1, 6])
def test_the_models_error_gives_a_machine_of_any_length_the_interval_of_its_map(stages):
    machine = load_machine(matched_data(stages))
    result = run_study(study(machine=machine, model_error=True, samples=256, speeds=[100]))
    band = result["bands"].row(0, named=True)
    interval = margin_interval(machine, 100, band["surge_margin_nominal"])
    assert [band["surge_margin_p05"], band["surge_margin_p95"]] == pytest.approx(
        [*interval.low, *interval.high], abs=0.4
    )
    samples = result["margins"]
    quotient = samples["surge_pressure_ratio"] / samples["surge_flow"] * samples["flow"] / samples["pressure_ratio"]
    assert samples["surge_margin"].to_list() == pytest.approx((100 * quotient - 100).to_list())
    assert ((samples["status"] == "surge") == (samples["surge_margin"] < 0)).all()
    assert say(evidence_of(interval)) in study_verdict(result)


def test_a_sample_that_is_no_machine_or_breaks_the_solver_is_recorded_and_spoils_no_other(monkeypatch):
    def fragile(compressor, line, conditions):
        if (conditions.controls["handling"] == 0.02).any():
            raise FloatingPointError("overflow")
        return operate(compressor, line, conditions)

    operate = solve.operate
    monkeypatch.setattr(solve, "operate", fragile)
    result = run_study(study(vary("bleed[1].fraction", values=[0.01, -0.01, 0.02, 0.03])))
    assert result["samples"]["status"].to_list() == ["ok", "failed", "failed", "ok"]
    assert "fraction = -0.01: must be between" in result["samples"]["reason"][1]
    assert "overflow" in result["samples"]["reason"][2]
    assert result["margins"].filter(pl.col("surge_margin").is_null())["status"].to_list() == ["failed"] * 4
    assert result["bands"].select("missing", "chance_below").rows() == [(2, 0.5)] * 2
    assert any("2 of 4 samples failed" in sentence for sentence in study_verdict(result))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (study(), "nothing varies"),
        (study(model_error=True, format=2), "study format 2"),
        (study(model_error=True, sampels=3), "did you mean 'samples'"),
        (study(model_error=True, samples=10**7), "too many"),
        (study(model_error=True, machine=matched_data(1, "table")), "every stage is a table"),
        (study(vary("stage[3].efficiency", values=[1])), "from 1 to 2"),
        (study(vary("stage.efficiency", values=[1])), "say which stage"),
        (study(vary("stage[1].eficiency", values=[1])), "did you mean 'efficiency'"),
        (study(vary("stage[*].rotor.clearance", values=[1])), "design-point stage has no 'rotor'"),
        (study(vary("bleed[handlin].fraction", values=[0])), "did you mean 'handling'"),
        (study(vary("igv.chord", values=[1])), "no igv"),
        (study(vary("inlet", values=[1])), "is a table"),
        (study(vary("name", values=[1])), "not a number"),
        (study(vary("stage[1].stall_phi", "add", values=[1])), "no value to change"),
        (study(vary("inlet.pressure", values=["3 mm"])), "not a unit of pressure"),
        (study(vary("fouling", values=[float("nan")])), "finite"),
        (study(vary("fouling", uniform=[1, 0])), "must rise"),
        (study(vary("fouling", normal=[0, -1])), "above zero"),
        (study(vary("fouling", normal=[0, 1], values=[0])), "exactly one"),
    ],
)
def test_a_faulty_study_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(keys)


def test_shares_of_few_samples_never_add_up_to_more_than_the_whole():
    a = np.linspace(-1, 1, 12)
    b = np.cos(9 * a) - 0.5 * a
    ranked = rank_causes(np.column_stack([a, b]), a + b, ["a", "b"], False)
    assert sum(share for share, _ in ranked.values()) == pytest.approx(1)


def test_a_sweep_is_summed_up_by_its_least_and_greatest_case():
    result = run_study(study(vary("fouling", values=[0, 0.05]), speeds=[100]))
    low, high = sorted(result["margins"]["surge_margin"])
    assert f"the cases lie between {low:.1f} and {high:.1f} %" in study_verdict(result).head[0]


def test_a_held_setting_can_be_offset_but_not_replaced():
    assert load_study(study(vary("vane[igv].angle", "add", values=[0, 1])), hold={"igv": 2}).cases == 2
    with pytest.raises(InputError, match="'igv' is held"):
        load_study(study(vary("vane[*].angle", values=[0, 1])), hold={"igv": 2})


def test_a_calibrated_machines_study_has_its_maps_interval_at_each_speed():
    machine = calibrate_machine(load_machine(matched_data(1)), surge_margin=15).machine
    bands = run_study(study(machine=machine, model_error=True, samples=256, speeds=[60, 100]))["bands"]
    interval = margin_interval(machine, [60, 100], bands["surge_margin_nominal"].to_numpy())
    assert bands["surge_margin_p05"].to_list() == pytest.approx(interval.low, abs=0.4)
    assert bands["surge_margin_p95"].to_list() == pytest.approx(interval.high, abs=0.4)
    assert (interval.high - interval.low)[0] > 3 * (interval.high - interval.low)[1]
