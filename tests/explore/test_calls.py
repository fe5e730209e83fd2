"""The explorer's answers for each kind of machine, and its command."""

import shlex
import socket
import sys

import numpy as np
import pytest
import tomlkit

pytest.importorskip("waitress")

from stagestack import StagestackWarning, load_machine, solve_points
from stagestack.explore import downloads
from stagestack.explore.point_view import stage_place
from stagestack.explore.server import create_app
from stagestack.explore.settings import open_rig
from support.commands import run, table
from support.machines import matched, matched_data

MARGIN = "surge_margin_constant_speed"
SPOOLS = [{"name": "lp", "first_stage": 1}, {"name": "hp", "first_stage": 2, "rpm": 9900, "speed": 100}]


def caller(source, **options):
    client = create_app(open_rig(source, **options), 80).test_client()

    def call(name, status=200, more=None, **settings):
        answer = client.post(f"/api/{name}", json={"settings": settings, **(more or {})})
        assert answer.status_code == status, answer.text
        assert "NaN" not in answer.text and "Infinity" not in answer.text
        return answer.json if answer.is_json else answer.text

    return call


def figures(spool):
    return {figure["column"]: figure["value"] for figure in spool["figures"]}


@pytest.fixture(scope="module")
def two_spools():
    return matched(2, "table", spool=SPOOLS)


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


def test_the_report_is_of_the_settings_and_of_a_pinned_machine_that_differs(two_spools, monkeypatch):
    def list_temperatures(machines, path, units):
        path.write_text(f"{path.suffix} {[machine.inlet.temperature for machine in machines]}")

    monkeypatch.setattr(downloads, "write_report", list_temperatures)
    call = caller(two_spools)
    assert call("report", more={"format": "pdf", "pinned": {"speed": 80}}) == ".pdf [288.15]"
    assert call("report", more={"format": "html", "pinned": {}}, inlet_temperature=300) == ".html [300.0, 288.15]"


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
