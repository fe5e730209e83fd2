"""Calibration against known corrections, and against speed lines that it has not seen."""

import numpy as np
import polars as pl
import pytest

from stagestack import InputError, compare, load_machine, solve_points
from stagestack.calibration.calibrate import calibrate_machine
from stagestack.calibration.characteristics import tabulate_stages
from stagestack.calibration.readings import load_test_data
from stagestack.calibration.scores import calibration_verdict
from stagestack.files.examples import DATA
from stagestack.maps.compare import mean_errors
from support.machines import matched, matched_data
from support.rig import NOISE, corrected, covered, exact_points, noisy

TRUTH = {"flow": 1.03, "work": 0.96, "loss": 1.15, "stall": 1.04}
SPEEDS = [70, 85, 100]
FAN = DATA / "nasa-two-stage-fan"


def by_stage(solved):
    stages = solved["stages"].select("point", "stage", "pressure_ratio", "temperature_ratio")
    return stages.join(solved["points"].select("point", "speed", "flow"), on="point").rename({"point": "reading"})


def test_known_corrections_are_recovered_and_their_intervals_cover_about_as_often_as_they_claim():
    machine, random = matched(1, "table", surge_criterion="first-stall"), np.random.default_rng(0)
    exact = exact_points(corrected(machine, **TRUTH))[1]
    hits, scores = [], []
    for trial in range(12):
        stated = NOISE if trial % 2 else {}
        result = calibrate_machine(
            machine, noisy(exact, random), corrections=TRUTH, constant=True, speeds=SPEEDS, **stated
        )
        hits += covered(result, TRUTH)
        factor, high = (result["corrections"][name].to_numpy() for name in ("factor", "factor_high"))
        assert factor == pytest.approx(list(TRUTH.values()), rel=0.06)
        scores += list(1.96 * np.log(factor / list(TRUTH.values())) / np.log(high / factor))
    assert np.mean(hits) >= 0.87
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.3  # so the intervals are not too wide either


@pytest.mark.parametrize("model", ["table", "nasa-cc3"])
def test_any_stage_model_is_fitted_on_top_of_the_corrections_that_it_has(model):
    machine = matched(2, model) if model == "table" else load_machine(model)
    table = exact_points(corrected(machine, flow=0.98, loss=1.1), count=4)[1]
    start = corrected(machine, loss={"speed": [60, 100], "value": [0.9, 0.9]})
    fitted = calibrate_machine(start, table, corrections=["flow", "loss"], constant=True, speeds=SPEEDS).machine
    assert fitted.correction.flow == pytest.approx(0.98, abs=0.002)
    assert fitted.correction.loss.value == pytest.approx([1.1, 1.1], abs=0.01)


def test_only_interstage_data_find_the_stage_at_fault():
    data = matched_data(2, "table")
    machine = load_machine(data)
    data["stage"][1]["correction"] = {"loss": 1.25}
    solved, overall = exact_points(load_machine(data), count=4)
    options = {"corrections": ["loss"], "constant": True, "speeds": SPEEDS}
    stages = calibrate_machine(machine, by_stage(solved), **options).machine.stage
    assert [stage.correction.loss for stage in stages] == pytest.approx([1, 1.25], abs=0.02)
    assert 1.08 < calibrate_machine(machine, overall, **options).machine.correction.loss < 1.17


def test_each_spool_is_corrected_on_its_own_speed():
    second = {"name": "HP", "first_stage": 2, "rpm": 9931, "speed": {"speed": [40, 100], "value": [70, 100]}}
    machine = matched(2, "table", spool=[{"name": "LP", "first_stage": 1}, second])
    truth = corrected(machine, work=0.97)
    solved = solve_points(truth, speed=np.repeat(SPEEDS, 2), exit_flow=[24, 27, 24, 27, 24, 27])["points"]
    low, high = solved.partition_by("spool")
    table = low.select(
        "speed", "flow", *(pl.col(name) * high[name] for name in ("pressure_ratio", "temperature_ratio"))
    )
    result = calibrate_machine(machine, table, corrections=["work"], speeds=SPEEDS)
    before, after = result["errors"]["pressure_ratio_error"]
    assert after < before / 10
    assert compare(result.machine, table)["pressure_ratio_error"].abs().mean() == pytest.approx(after, abs=0.002)


def test_a_line_left_out_is_scored_by_a_fit_that_never_saw_it():
    machine = matched(1)
    table = exact_points(machine, count=4)[1]
    table = table.with_columns(pl.col("efficiency") - 0.03 * (pl.col("speed") == 85))
    lines = calibrate_machine(machine, table, corrections=["work", "loss"])["lines"].filter(nominal_speed=85)
    errors = dict(lines.select("model", "efficiency_error").rows())
    assert errors["left-out"] == pytest.approx(3, abs=0.05)
    assert errors["after"] < 2


def test_what_the_data_cannot_tell_is_said():
    """Without its efficiency, one point's pressure ratio can be met by more flow capacity or by more work."""
    machine = matched(1)
    one_point = exact_points(machine)[1][14].drop("efficiency")
    result = calibrate_machine(machine, one_point, corrections=["flow", "work", "choke"], **NOISE)
    assert result["confounded"].select("name", "other_name").rows() == [("flow", "work")]
    text = " ".join(calibration_verdict(result))
    assert "say little about: " in text and "choke" in text.split("say little about")[1].split(".")[0]
    assert "No speed line could be left out" in text


def test_raw_readings_in_any_units_are_the_corrected_ones(tmp_path):
    machine = load_machine(matched_data(1, "table"), inlet_temperature=310, inlet_pressure=80e3)
    points = exact_points(machine, count=2)[0]["points"]
    points.select(
        pl.col("rpm").alias("N [rpm]"),
        (pl.col("mass_flow") / 0.45359237).alias("Mass flow (lb/s)"),
        pl.lit(0.8).alias("P1 [bar]"),
        pl.lit(310 - 273.15).alias("T1 [°C]"),
        (80 * pl.col("pressure_ratio")).alias("P2 [kPa]"),
        (310 * pl.col("temperature_ratio")).alias("T2"),
    ).write_csv(tmp_path / "raw.csv")
    table = load_test_data(tmp_path / "raw.csv", matched(1, "table"))
    for name in ("speed", "flow", "pressure_ratio", "temperature_ratio"):
        assert table[name].to_list() == pytest.approx(points[name].to_list(), rel=1e-9)


HEAD = "speed,flow,pressure_ratio,efficiency"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,PR,efficiency\n100,1.3,0.9", "no column for 'flow'"),
        (f"{HEAD}\n100,30,1.3,0.9\n100,-3,1.3,0.9", "line 3: flow = -3"),
        (f"{HEAD},stage\n100,30,1.3,0.9,1\n100,30,1.3,,2", "line 3: needs efficiency"),
        ("speed,flow,PR,TR\n100,30,1.5,1.02", "line 2: no compressor"),
        (f"{HEAD},stage\n100,30,1.3,0.9,3", "stage = 3: must be between 0 and 2"),
        (f"{HEAD},stage\n100,30,1.3,0.9,1", "or for each of 2 stages"),
        (f"{HEAD},stage,reading\n100,30,1.3,0.9,1,5\n100,30,1.3,0.9,1,5", "reading 5 already has a row"),
        (f"{HEAD},flow_error\n100,30,1.3,0.9,0", "flow_error = 0"),
        ("rpm,mass_flow,P1,T1,P2,T2\n9000,30,1e5,15,1.3e5,40", "15 is not a possible inlet temperature"),
        ("rpm,mass_flow,T1,PR,eta\n9000,30,300,1.3,0.9", "needs both"),
    ],
)
def test_faulty_test_data_are_refused_with_the_line_and_cause(tmp_path, text, message):
    (tmp_path / "rig.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load_test_data(tmp_path / "rig.csv", matched(2))


def test_arithmetic_check_stacking_the_fans_measured_stages_gives_its_measured_map():
    fan = load_machine("nasa-two-stage-fan")
    tables = tabulate_stages(fan, load_test_data(FAN / "measured-stages.csv", fan))
    for machine in (tables, load_machine("nasa-two-stage-fan-tables")):
        errors = compare(machine).select("^.*_error$")
        assert errors.height == 21
        assert np.abs(errors.to_numpy()).max() < 1


def test_tables_measured_with_a_bleed_open_and_vanes_reset_are_the_stages_own():
    controls = {
        "bleed": [{"name": "handling", "after_stage": 1, "fraction": 0.06}],
        "vane": [{"name": "s1", "before_stage": 2, "angle": 8}],
    }
    machine = matched(2, "table", **controls)
    tables = tabulate_stages(machine, by_stage(exact_points(machine)[0]))
    for made, true in zip(tables.stage, machine.stage, strict=True):
        for name in ("psi", "psi_isentropic"):
            expected = np.interp(made.characteristic.phi, true.characteristic.phi, getattr(true.characteristic, name))
            assert getattr(made.characteristic, name) == pytest.approx(expected, abs=5e-4)


def test_the_overall_points_of_a_lone_stage_make_its_table():
    machine = load_machine("nasa-stage-37")
    table = load_test_data(DATA / "nasa-stage-37" / "measured.csv", machine).filter(pl.col("speed") > 85)
    assert mean_errors(compare(tabulate_stages(machine, table), table))["pressure_ratio"] < 0.3


def test_a_fit_that_spoils_the_other_lines_says_so():
    machine = load_machine("nasa-two-stage-fan-design-point")
    low = pl.col("speed") < 75
    table = pl.concat(
        [exact_points(corrected(machine, loss=1.3))[1].filter(low), exact_points(machine)[1].filter(~low)]
    )
    result = calibrate_machine(machine, table, speeds=[70], corrections=["loss"])
    assert "worse than no fit in flow and pressure ratio and efficiency" in calibration_verdict(result).head[3]


@pytest.mark.parametrize(
    ("path", "measured"),
    [
        ("nasa-two-stage-fan/nasa-two-stage-fan.toml", "nasa-two-stage-fan"),
        ("validation/nasa-stage-16-11/design-point.toml", "validation/nasa-stage-16-11"),
        *(
            pytest.param(path, measured, marks=pytest.mark.xfail(raises=AssertionError, strict=True, reason=reason))
            for path, measured, reason in (
                ("validation/nasa-stage-37/design-point.toml", "nasa-stage-37", "its pressure ratio is 1.1 % out"),
                ("validation/nasa-stage-52/design-point.toml", "validation/nasa-stage-52", "1.7 points of efficiency"),
                ("nasa-stage-35/nasa-stage-35.toml", "nasa-stage-35", "its pressure ratio is 1.2 % out"),
            )
        ),
    ],
)
def test_a_fit_to_two_measured_lines_predicts_the_others(path, measured):
    """Several machines miss this aim; docs/guides/calibration.md has the figures for every case."""
    machine = load_machine(DATA / path)
    table = load_test_data(DATA / measured / "measured.csv", machine)
    fitted = pl.col("nominal_speed").is_in([70.0, 100.0])
    result = calibrate_machine(machine, table.filter(fitted), speeds=[70, 100])
    errors = mean_errors(compare(result.machine, table.filter(~fitted, pl.col("nominal_speed") < 100)))
    assert errors["flow"] < 1 and errors["pressure_ratio"] < 1 and errors["efficiency"] < 1.5, errors
