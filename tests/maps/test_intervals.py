"""Intervals and evidence, and the tables, sentences and band that carry them."""

import csv
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from stagestack import infer_machine, load_machine, load_result, solve_map, solve_points, solve_startup
from stagestack.columns import unit_of
from stagestack.findings.verdicts import map_verdict
from stagestack.findings.words import say
from stagestack.findings.working import evidence_of
from stagestack.machine.marks import mark_inferred
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.maps.expected_error import MODEL_ERROR_FILE
from stagestack.maps.intervals import margin_interval, surge_band
from support.commands import run
from support.figures import solved
from support.machines import matched, matched_data

MARGIN = "surge_margin_constant_speed"
FAN = "nasa-two-stage-fan"
ROOT = Path(__file__).parents[2]
STORED = {
    row.pop("model"): {name: float(text) for name, text in row.items()}
    for row in csv.DictReader(MODEL_ERROR_FILE.read_text().splitlines())
}
LUMPED, LONG = STORED["design-point"], STORED["long-design-point"]


def made(*arguments, **keys):
    return machine_from_data(matched_data(*arguments, **keys))


def test_the_interval_is_the_stored_error_of_one_plus_the_margin():
    line = solved(FAN)["working_line"]
    for end in ("low", "high"):
        expected = (100 + line[MARGIN]) * (1 + STORED["blades"][f"surge_{end}"] / 100) - 100
        assert line[f"{MARGIN}_{end}"].to_list() == pytest.approx(expected.to_list())
    assert set(line["evidence"]) == {"within"}
    in_flow = 100 * (line["flow"] / solved(FAN)["limits"]["surge_flow"] - 1)
    assert line["surge_margin_flow"].to_list() == pytest.approx(in_flow.to_list())


def test_a_point_has_the_interval_of_the_working_line_through_it():
    row = solved(FAN)["working_line"].row(-1, named=True)
    point = solve_points(solved(FAN).machine, speed=100, exit_flow=row["exit_flow"])["points"].row(0, named=True)
    for name in (f"{MARGIN}_low", f"{MARGIN}_high", "surge_margin_flow", "evidence"):
        assert point[name] == pytest.approx(row[name], abs=1e-4)


def test_mixed_stage_models_take_the_widest_interval():
    interval = margin_interval(load_machine("axi-centrifugal"), 100)
    both = (LUMPED, STORED["centrifugal"])
    assert interval.low == pytest.approx(min(error["surge_low"] for error in both))
    assert interval.high == pytest.approx(max(error["surge_high"] for error in both))
    assert "axial and centrifugal" in say(evidence_of(interval))


def test_table_stages_have_no_interval_and_no_band():
    result = solve_map(matched(1, "table"), speeds=[100], points=2)
    assert result["working_line"].select(f"{MARGIN}_low", f"{MARGIN}_high", "evidence").row(0) == (
        None,
        None,
        "outside",
    )
    assert surge_band(result.machine, result.tables) is None
    assert "as good as the stage tables" in " ".join(map_verdict(result))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stages": int(LONG["most_stages"]) + 1}, "stages (measured: up to"),
        ({"blade_speed": 100}, "tip Mach number of 0.3"),
        ({"bleed": [{"name": "b", "after_stage": 1, "fraction": 0.01}]}, "bleed between"),
        ({"bleed": [{"name": "b", "after_stage": 1, "fraction": 0.2, "design_fraction": 0.2}]}, "bleed between"),
        ({"bleed": [{"name": "b", "after_stage": 1, "area": 0.01}]}, "bleed between"),
        ({"vane": [{"name": "v", "before_stage": 1, "angle": 10}]}, "vanes reset"),
        ({"vane": [{"name": "v", "before_stage": 2, "angle": -3}]}, "vanes reset"),
        ({"surge_criterion": "first-stall"}, "first-stall criterion"),
        ({"gas": {"model": "perfect", "gamma": 1.15, "gas_constant": 330}}, "gamma 1.15"),
    ],
)
def test_the_words_name_just_what_lies_outside_the_evidence(keys, words):
    interval = margin_interval(made(**{"stages": 2} | keys), [80, 100])
    (phrase,) = interval.outside
    assert words in phrase and list(interval.evidence) == ["outside"] * 2


def test_evidence_is_judged_point_by_point():
    bleed = [
        {"name": "start", "after_stage": 1, "fraction": {"speed": [70, 80], "value": [0.2, 0]}},
        {"name": "cooling", "after_stage": 1, "fraction": 0.01, "design_fraction": 0.01},
        {"name": "delivery", "after_stage": 6, "fraction": 0.2},
    ]
    interval = margin_interval(made(6, bleed=bleed), [30, 60, 75, 80, 100, 140])
    assert list(interval.evidence) == ["outside"] * 3 + ["within"] * 2 + ["outside"]
    assert re.search("speed below .*; speed above .*; at 30 to 75 % speed, bleed", say(evidence_of(interval)))
    assert margin_interval(made(6, bleed=bleed), 75, settings={"start": 0.0}).evidence == ["within"]


@pytest.mark.parametrize(("stages", "length"), [(2, ""), (4, ""), (5, "long-"), (10, "long-")])
def test_the_interval_is_that_of_the_machines_route_and_length(stages, length):
    given = made(stages)
    for machine, route in ((given, "design-point"), (mark_inferred(given, source="data-sheet"), "data-sheet")):
        interval = margin_interval(machine, [60, 90])
        assert interval.low == pytest.approx([STORED[length + route]["surge_low"]] * 2)
        assert list(interval.evidence) == ["outside" if length else "within", "within"]


def test_a_stated_margin_narrows_an_inferred_machine_s_interval_less_where_its_correction_has_faded():
    def widths(machine):
        interval = margin_interval(machine, [60, 80, 100])
        return interval.high - interval.low

    sheet = {"flow": 25, "pressure_ratio": 5, "rpm": 14000, "stages": 7, "bleeds": 1}
    plain = infer_machine(**sheet)
    usual, far = (infer_machine(**sheet, surge_margin=plain["summary"][MARGIN][0] - less).machine for less in (0, 10))
    assert (np.diff(widths(usual)) < 0).all() and (widths(usual) < widths(plain.machine)).all()
    assert widths(far)[0] > widths(usual)[0] and widths(far)[2] == pytest.approx(widths(usual)[2])
    assert widths(load_machine(usual, hold={"handling": 0.1}))[2] > 1.2 * widths(usual)[2]
    edited = machine_from_data(machine_to_data(usual) | {"correction": {"flow": 0.97}})
    assert widths(edited) == pytest.approx(widths(plain.machine))
    assert "inferred" in margin_interval(mark_inferred(made(2), source="map"), 90).outside[0]


def test_the_band_s_edges_give_the_ends_of_the_interval_and_its_low_edge_is_on_the_speed_line():
    result = solved(FAN)
    line = result["working_line"]
    band = surge_band(result.machine, result.tables).join(line, on="speed")
    for end in ("low", "high"):
        margin = 100 * (band[f"{end}_pressure_ratio"] / band[f"{end}_flow"] * band["flow"] / band["pressure_ratio"] - 1)
        assert margin.to_list() == pytest.approx(line[f"{MARGIN}_{end}"].to_list())
    exact = solve_points(result.machine, speed=band["speed"], flow=band["low_flow"])["points"]["pressure_ratio"]
    assert band["low_pressure_ratio"].to_list() == pytest.approx(exact.to_list(), rel=0.01)


def test_the_verdict_gives_the_interval_and_says_where_it_reaches_surge():
    result = solved(FAN)
    running = pl.col("speed").is_between(*result["working_line"]["speed"].sort()[[0, -1]])
    row = result["fine_working_line"].filter(running).sort(MARGIN).row(0, named=True)
    assert (
        f"interval {row[f'{MARGIN}_low']:.1f} to {row[f'{MARGIN}_high']:.1f} %, within the"
        in map_verdict(result).head[0]
    )
    surge = result["limits"].row(-1, named=True)["surge_exit_flow"]
    assert "Surge cannot be ruled out" in run("point", FAN, "--speed", 100, "--exit-flow", 1.02 * surge).stdout


def test_a_result_of_release_0_1_0_is_given_no_interval():
    stored = load_result(ROOT / "tests" / "fixtures" / "format-1" / "map.h5")
    assert any("stored by release 0.1.0" in sentence for sentence in map_verdict(stored).head)
    assert surge_band(stored.machine, stored.tables) is None


@pytest.fixture(scope="module")
def start():
    return solve_startup(matched(2, "table", bleed=[{"name": "b", "after_stage": 2, "fraction": 0.01}]))


def test_a_turbining_stage_is_extrapolated_and_has_no_efficiency():
    stages = solve_map(matched(3), speeds=[40], points=8)["stages"].filter(pl.col("psi") < 0)
    assert stages.height and stages["extrapolated"].all() and stages["efficiency"].is_null().all()


def test_a_count_of_deviations_has_no_unit_and_an_acceleration_has_one():
    assert (unit_of("prior_deviations"), unit_of("acceleration"), unit_of("deviation")) == ("", "%/s", "deg")


def test_the_manual_lists_just_the_columns_of_each_table(start):
    page = (ROOT / "docs" / "reference" / "results.md").read_text("utf-8")

    def listed(name):
        section = page.partition(f"\n### `{name}`\n")[2].partition("\n#")[0].partition("| `status` | Meaning")[0]
        return set(re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\| ([^|]*)\|", section))))

    fan, bled = solved(FAN), solved("controlled")
    for name in ("points", "stages", "limits", "startup"):
        assert listed(name) == set(fan[name].columns), name
    for name in ("bleeds", "controls"):
        assert listed(name) == set(bled[name].columns), name
    assert listed("points") | listed("working_line") == set(fan["working_line"].columns)
    assert listed("startup") | {"torque", "power"} == set(start["startup"].columns)
    assert listed("clearing") == set(start["clearing"].columns)
    point = solve_points(fan.machine, speed=100, flow=np.array([33.0]))["points"]
    assert listed("points") | listed("point") == set(point.columns)
