"""The explorer's answers for each kind of machine, and its command."""

import io
import shlex
import socket
import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import tomlkit
from pypdf import PdfReader

pytest.importorskip("waitress")

from stagestack import InputError, StagestackWarning, load_machine, solve_points, sweep_control
from stagestack.explore import downloads, map_view, solve
from stagestack.explore.point_view import stage_place, stage_states
from stagestack.explore.server import create_app
from stagestack.explore.settings import TEMPERATURE_RANGE, open_rig
from support.commands import run, table
from support.machines import matched, matched_data

MARGIN = "surge_margin_constant_speed"
BLEEDS = {"port": "fraction", "cabin": "fraction", "valve": "area"}
SPOOLS = [{"name": "lp", "first_stage": 1}, {"name": "hp", "first_stage": 2, "rpm": 9900, "speed": 100}]


def caller(source, **options):
    client = create_app(open_rig(source, **options), 80).test_client()

    def call(name, status=200, more=None, **settings):
        answer = client.post(f"/api/{name}", json={"settings": settings, **(more or {})})
        assert answer.status_code == status, answer.data
        if answer.data.startswith(b"%PDF"):
            return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(answer.data)).pages).split())
        assert "NaN" not in answer.text and "Infinity" not in answer.text
        return answer.json if answer.is_json else answer.text

    return call


def figures(spool):
    return {figure["column"]: figure["value"] for figure in spool["figures"]}


@pytest.fixture(scope="module")
def two_spools():
    return matched(2, "table", spool=SPOOLS)


@pytest.fixture(scope="module")
def controlled():
    bleeds = [{"name": name, "after_stage": 1, key: 0} for name, key in BLEEDS.items()]
    return matched(2, vane=[{"name": "igv", "before_stage": 1, "angle": 0}], bleed=bleeds)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("nasa-two-stage-fan-tables", {"surge_criterion": "first-stall"}),
        ("nasa-stage-35", {"inlet_pressure": 80000.0}),
        ("axi-centrifugal", {"hold": {"igv": "5 deg"}, "inlet_temperature": "0 degC"}),
    ],
)
def test_the_command_on_the_page_gives_its_numbers(source, options):
    view = caller(source, **options)("point", speed=92.5, throttle=104)
    (spool,), expected = view["spools"], table(*shlex.split(view["command"])[1:]).row(0, named=True)
    shown = figures(spool) | {MARGIN: spool["margin"], "speed": 92.5}
    shown["shaft_power"] *= 1000
    assert shown == pytest.approx({name: expected[name] for name in shown}, rel=1e-7, abs=1e-4)
    assert spool["status"] == expected["status"]
    flows, ratios = spool["line"]["x"], spool["line"]["y"]
    assert (flows[0], ratios[-1]) == pytest.approx((expected["surge_flow"], 1), rel=1e-5)
    assert np.interp(shown["pressure_ratio"], ratios[::-1], flows[::-1]) == pytest.approx(shown["flow"], rel=1e-3)


def test_a_hotter_day_brings_more_water_into_humid_air():
    humid = matched(1, "table", gas={"relative_humidity": 0.9})
    shown = figures(caller(humid)("point", inlet_temperature=318)["spools"][0])
    expected = solve_points(load_machine(humid, inlet_temperature=318), speed=100, exit_flow=shown["exit_flow"])
    assert shown["pressure_ratio"] == pytest.approx(expected["points"]["pressure_ratio"][0], rel=1e-7)


def test_the_page_is_told_of_a_machine_s_warnings():
    keys = matched_data(1)
    keys["design"]["pressure_ratio"] = 3.0
    with pytest.warns(StagestackWarning, match="design.pressure_ratio") as given:
        call = caller(load_machine(keys))
    assert call("point")["warnings"] == [str(given[0].message)]


def test_each_spool_has_its_own_point_margin_and_map(two_spools):
    call = caller(two_spools)
    spools = call("point", speed=95, throttle=103)["spools"]
    expected = solve_points(two_spools, speed=95, exit_flow=figures(spools[1])["exit_flow"])["points"]
    assert [spool["name"] for spool in spools] == ["lp", "hp"] and len(call("map")) == 2
    assert [spool["margin"] for spool in spools] == pytest.approx(expected[MARGIN].to_list(), abs=1e-4)
    assert [spool["point"]["x"][0] for spool in spools] == pytest.approx(expected["flow"].to_list(), rel=1e-5)


def test_a_click_in_us_units_finds_the_settings_of_that_place(two_spools):
    call = caller(two_spools, units="us")
    place = figures(call("point", speed=83.4, throttle=107.3)["spools"][0])
    exit_flow = figures(caller(two_spools)("point", speed=83.4, throttle=107.3)["spools"][1])["exit_flow"]
    in_si = solve_points(two_spools, speed=83.4, exit_flow=exit_flow)["points"]["flow"][0]
    assert place["flow"] == pytest.approx(in_si / 0.45359237, rel=1e-6)
    click = {"spool": 0, "flow": place["flow"], "pressure_ratio": place["pressure_ratio"]}
    found = call("nearest", more=click | {"flow_span": 70, "pressure_ratio_span": 0.4})["settings"]
    assert (found["speed"], found["throttle"]) == pytest.approx((83.4, 107.3), abs=0.21)


def test_points_beyond_surge_off_the_line_or_with_no_working_line_say_so():
    line = {"model": "table", "points": {"speed": [90, 100], "pressure_ratio": [1.2, 1.25]}}
    call = caller(matched(1, "table", working_line=line))
    surging = call("point", throttle=50)["spools"][0]
    assert surging["status"] == "surge" and surging["margin"] < 0
    view = call("point", speed=60)
    (spool,) = view["spools"]
    assert "working line does not cross" in view["notes"][0] and spool["status"] == "ok" and spool["margin"] > 0
    extremes = [call("point", speed=speed, throttle=throttle) for speed, throttle in ((2, 1), (150, 2000))]
    assert [view["settings"]["speed"] for view in extremes] == [2, 150]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"speed": 0.9}, "write 90"),
        ({"speed": [90]}, "speed = [90]: expected a number"),
        ({"throttle": float("nan")}, "throttle = nan"),
        ({"inlet_temperature": "3 kg"}, "not a unit of temperature"),
        ({"inlet_temperature": 15}, "between 100 and 2500 K"),
        ({"hold": {"igw": 1}}, "no bleed or vane named 'igw'"),
        ({"hold": [1]}, "hold: expected"),
        ({"spede": 90}, "expected settings with the keys speed"),
    ],
)
def test_a_bad_setting_is_named(two_spools, settings, cause):
    assert cause in caller(two_spools)("point", 422, **settings)["error"]


def test_a_stage_s_place_runs_from_stall_to_choke():
    margins = [(0.0, 0.3), (0.1, 0.3), (0.2, 0.0), (-0.1, 0.3), (None, None)]
    places = [stage_place({"stall_room": stall, "choke_room": choke}) for stall, choke in margins]
    assert places == pytest.approx([0, 0.25, 1, -0.25, None])


def test_a_saved_machine_needs_no_table_beside_it(tmp_path):
    keys = matched_data(1, "table")
    rows = zip(*keys["stage"][0]["characteristic"].values(), strict=True)
    (tmp_path / "stage.csv").write_text("phi,psi,psi_isentropic\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    keys["stage"][0]["characteristic"] = "stage.csv"
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(keys))
    call, expected = caller(tmp_path / "rig.toml"), load_machine(tmp_path / "rig.toml", inlet_temperature=300)
    (tmp_path / "saved.toml").write_text(call("machine-file", inlet_temperature=300), "utf-8")
    (tmp_path / "stage.csv").unlink()
    assert load_machine(tmp_path / "saved.toml") == expected


def test_the_report_has_each_point_and_each_machine_that_differs(two_spools, monkeypatch):
    def list_subjects(subjects, path, units):
        words = [
            f"{s['points']['speed'][0]:g} %" if hasattr(s, "tables") else f"{s.inlet.temperature:g} K" for s in subjects
        ]
        path.write_text(", ".join(words))

    monkeypatch.setattr(downloads, "write_report", list_subjects)
    call = caller(two_spools)
    assert call("report", more={"format": "pdf"}) == "288.15 K, 100 %"
    assert call("report", more={"format": "pdf", "pinned": {}}) == "288.15 K, 100 %"
    assert call("report", more={"format": "pdf", "pinned": {"speed": 80}}) == "288.15 K, 100 %, 80 %"
    hotter = call("report", more={"format": "html", "pinned": {"speed": 80}}, inlet_temperature=300)
    assert hotter == "300 K, 288.15 K, 100 %, 80 %"


def test_the_report_prints_the_settings_and_figures_of_both_cases(controlled):
    call, now, pinned = caller(controlled), {"speed": 92, "hold": {"igv": 7}}, {"speed": 81, "throttle": 104}
    text = call("report", more={"format": "pdf", "pinned": pinned}, **now)
    own, other = text.rpartition("This case, 92 % speed, throttle 100 %")[2].split(
        "Pinned case, 81 % speed, throttle 104 %"
    )
    assert "igv 7° (held)" in own and "igv 0° " in other and "(held)" not in other
    for part, settings in ((own, now), (other, pinned)):
        assert f"{figures(call('point', **settings)['spools'][0])['efficiency']:.4f}" in part


def test_a_saved_file_opens_at_its_newest_speed_and_throttle(controlled, tmp_path):
    first, second = tmp_path / "first.toml", tmp_path / "second.toml"
    first.write_text(caller(controlled)("machine-file", speed=83.123456789, throttle=104.5, hold={"igv": 5}), "utf-8")
    view = caller(first)("point")
    assert (view["settings"]["speed"], view["settings"]["throttle"]) == (83.123456789, 104.5)
    assert view["controls"]["igv"] == 5 and view["warnings"] == []
    second.write_text(caller(first)("machine-file", speed=70), "utf-8")
    assert caller(second)("point")["title"] == "70 % speed, throttle 104.5 %"
    assert second.read_text("utf-8").count("Saved from the explorer") == 1
    assert load_machine(second) == load_machine(controlled, hold={"igv": 5})


@pytest.mark.parametrize(
    ("words", "opens_at", "cause"),
    [
        ("850 % speed, with the throttle at 97 %.", (100, 97), "speed = 850"),
        ("85 % speed, with the throttle at half %.", (85, 100), "throttle = half"),
        ("noon", (100, 100), 'expected "# Saved from the explorer at 85 % speed'),
    ],
)
def test_a_spoilt_comment_is_named_and_the_machine_still_opens(tmp_path, words, opens_at, cause):
    path = tmp_path / "rig.toml"
    path.write_text(f"# Saved from the explorer at {words}\n" + tomlkit.dumps(matched_data(1, "table")))
    view = caller(path)("point")
    (warning,) = view["warnings"]
    assert (view["settings"]["speed"], view["settings"]["throttle"]) == opens_at
    assert str(path) in warning and cause in warning


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inlet_temperature": "15 degR"}, "inlet temperature = 15 degR: must be between 180 and 4500 °R"),
        ({"inlet_temperature": 50}, "inlet temperature = 90 °R: must be between 180 and 4500 °R"),
        ({"inlet_temperature": "3 kg"}, "not a unit of temperature, such as degR"),
        ({"speed": "900000 rpm"}, "at 518.67 °R that is"),
        ({"hold": {"valve": "-1 in^2"}}, "valve = -1 in^2: must be between 0 and 15500 in²"),
        ({"hold": {"port": "95 %"}}, "port = 95 %: must be between 0 and 90 %"),
        ({"hold": {"port": "60 %", "cabin": "40 %"}}, "take 100 % of the inlet flow, and the limit is 90 %"),
        ({"hold": {"igv": 80}}, "igv = 80°: must be between -45 and 75°"),
    ],
)
def test_errors_are_in_the_page_s_units(controlled, settings, message):
    assert message in caller(controlled, units="us")("point", 422, **settings)["error"]


def test_the_page_s_bounds_on_temperature_are_the_machine_s(two_spools):
    for bound, beyond in zip(TEMPERATURE_RANGE, (-0.01, 0.01), strict=True):
        assert load_machine(two_spools, inlet_temperature=bound).inlet.temperature == bound
        with pytest.raises(InputError, match="must be between"):
            load_machine(two_spools, inlet_temperature=bound + beyond)


def test_a_stage_may_be_both_stalled_and_choked():
    stages = [("choked", -0.1), ("choked", 0.1), ("stalled", -0.1), ("normal", 0.0), (None, None)]
    states = [stage_states({"state": state, "stall_room": room}) for state, room in stages]
    assert states == [["stalled", "choked"], ["choked"], ["stalled"], [], []]


def test_a_missing_efficiency_leaves_the_point_and_the_map(two_spools, monkeypatch):
    def emptied(solver):
        def solved(*arguments, **options):
            result, empty = solver(*arguments, **options), pl.lit(None, pl.Float64)
            tables = {n: t.with_columns(efficiency=empty) for n, t in result.items() if "efficiency" in t}
            return replace(result, tables={**result.tables, **tables})

        return solved

    monkeypatch.setattr(solve, "points_result", emptied(solve.points_result))
    monkeypatch.setattr(map_view, "solve_map", emptied(map_view.solve_map))
    call = caller(two_spools)
    view, spool_map = call("point"), call("map")[0]
    assert figures(view["spools"][0])["efficiency"] is None and view["stages"][0]["efficiency"] is None
    assert view["spools"][0]["margin"] > 0
    assert spool_map["islands"] == [] and all(line["x"] for line in spool_map["speed_lines"])


def test_the_command_prints_its_address_and_stops_on_an_interrupt(monkeypatch):
    listening = []

    def interrupt(server):
        listening.append(server.socket.getsockname())
        raise KeyboardInterrupt

    monkeypatch.setattr("waitress.server.TcpWSGIServer.run", interrupt)
    printed = run("explore", "nasa-stage-35", "--no-browser").stdout
    assert listening[0][0] == "127.0.0.1" and f"http://127.0.0.1:{listening[0][1]}/" in printed


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} cannot be used" in run("explore", "nasa-stage-35", "--port", port, status=2).stderr


def test_without_the_extra_the_command_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    assert 'pip install "stagestack[explore]"' in run("explore", "nasa-stage-35", status=2).stderr


def test_the_change_from_a_pinned_case_has_the_interval_of_a_sweep():
    machine = matched(2, vane=[{"name": "igv", "before_stage": 1, "angle": 0}])
    answer = caller(machine)("change", more={"pinned": {"speed": 90}}, speed=90, hold={"igv": 8})
    gains = sweep_control(machine, name="igv", values=[0, 8], speeds=[90], points=2)["gains"]
    (spool,) = answer["spools"]
    assert [spool["change"], *spool["interval"]] == pytest.approx(gains.select("^.*_change.*$").row(1), abs=1e-3)
    assert "90 % interval" in spool["words"] and "strength of a vane" in answer["basis"][0]
    spooled = caller(matched(2, "table", spool=SPOOLS))("change", more={"pinned": {}}, throttle=105)
    assert [spool["interval"] for spool in spooled["spools"]] == [None, None] and spooled["basis"] == []
