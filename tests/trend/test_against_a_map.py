"""Logs beside a map, in `trend` and in `margin`. The expected values are worked by hand from the maps' own points."""

from pathlib import Path

import numpy as np
import pytest

from stagestack import find_trend, load_machine, load_result, read_map, save_result, solve_map
from support.commands import run, table
from support.logs import machine_data, make_log, written

MARGIN = "surge_margin_constant_speed"
MAP = "speed,flow,pressure_ratio,efficiency\n90,8,3.0,0.80\n90,9,2.8,0.84\n90,10,2.4,0.80\n"
MAP += "100,10,3.8,0.80\n100,11,3.5,0.84\n100,12,3.0,0.80\n"
FOULING = "Date,N [%],Wc [kg/s],PR,Efficiency\n2024-01-01,100,11,3.5,0.84\n2024-02-01,100,11,3.4,0.82\n"
FOULING += "2024-03-01,100,11,3.3,0.80\n"
GAPS = "Time,N [%],Wc [kg/s]\n2024-05-01 00:00,100,11\n2024-05-01 12:00,100,Bad\n2024-05-02 00:00,0,0\n"
GAPS += "2024-05-02 12:00,90,9\n"
AT_100, AT_90 = 100 * (3.8 / 3.5 * 11 / 10 - 1), 100 * (3.0 / 2.8 * 9 / 8 - 1)
CHART = Path(__file__).parents[1] / "fixtures" / "maps" / "plant-points-read-as-air" / "chart.csv"
GAS = ("--gamma", 1.3, "--molar-mass", 18, "--reference-pressure", "40 bar", "--reference-temperature", "15 degC")


def against(command, log, folder, *options):
    (folder / "map.csv").write_text(MAP)
    (folder / "log.csv").write_text(log)
    return table(command, folder / "map.csv", *["--from"] * (command == "margin"), folder / "log.csv", *options)


@pytest.mark.parametrize("command", ["trend", "margin"])
def test_a_fouled_log_falls_short_of_the_map_and_gains_no_margin(command, tmp_path):
    found = against(command, FOULING, tmp_path)
    assert found["time"].to_list() == [f"2024-0{month}-01T00:00:00" for month in (1, 2, 3)]
    assert found["pressure_ratio_from_map"].to_list() == pytest.approx([0, -100 / 35, -200 / 35], abs=1e-6)
    assert found["efficiency_from_map"].to_list() == pytest.approx([0, -2, -4], abs=1e-6)
    assert found[MARGIN].to_list() == pytest.approx([AT_100] * 3)


@pytest.mark.parametrize("command", ["trend", "margin"])
def test_stops_and_words_cost_only_their_rows(command, tmp_path):
    assert against(command, GAPS, tmp_path)[MARGIN].to_list() == pytest.approx([AT_100, AT_90])


def test_with_no_flow_a_reading_is_placed_by_its_pressure_ratio_and_one_off_the_map_is_counted(tmp_path):
    log = "Date,N [%],PR,Efficiency\n2024-01-01,100,3.5,0.81\n2024-01-02,80,2.0,0.8\n"
    found = against("trend", log, tmp_path, "-o", tmp_path / "trend.h5")
    assert found.select("flow_change", "efficiency_change").rows() == [(None, pytest.approx(-3))]
    assert load_result(tmp_path / "trend.h5")["left_out"].rows() == [("off the map", 1)]


def test_a_vendors_chart_is_answered_in_its_own_gas_and_units(tmp_path):
    log, stored = tmp_path / "log.csv", tmp_path / "trend.h5"
    log.write_text(
        "Time,Speed [rpm],Flow [m3/h],Suction pressure [bara],Suction temperature [degC],Polytropic head [kJ/kg],"
        "Polytropic efficiency [%]\n2024-01-01,9000,3600,40,15,78,74\n2024-01-02,9000,5000,38,15,72,77\n"
    )
    said = run("trend", CHART, log, *GAS, "-o", stored).output
    assert "polytropic head -4.0 %, polytropic efficiency -3.0 points" in said
    assert "5000 m^3/h at suction, against 4000 at surge" in said and "below zero in 1 of 2 periods" in said
    assert load_result(stored)["trend"]["surge_margin_flow"].to_list() == pytest.approx([-10, 25], abs=1e-4)
    assert "polytropic head -4.0 %" in run("report", stored, "-o", tmp_path / "report.html").output
    assert "trend against a map" in run("plot", stored, "--kind", "map", "-o", tmp_path / "a.png", status=2).output


def test_a_machines_own_map_gives_the_independent_solvers_changes(tmp_path):
    log, truth = make_log([0.0, 0.02, 0.04], stages=8, each_day=2, noise=0.0)
    solved = solve_map(load_machine(machine_data(8)), speeds=np.arange(96, 106), points=30)
    save_result(solved, tmp_path / "map.h5")
    trend = find_trend(read_map(tmp_path / "map.h5"), written(log, tmp_path))["trend"]
    assert trend.select("flow_change", "efficiency_change").to_numpy() == pytest.approx(truth, abs=0.1)


def test_a_map_with_vane_angles_takes_each_rows_own(tmp_path):
    rows = [line.split(",") for line in MAP.splitlines()[1:]]
    planes = [f"{a},{n},{float(w) * share},{r},{e}\n" for a, share in ((0, 1), (10, 0.9)) for n, w, r, e in rows]
    (tmp_path / "map.csv").write_text("angle,speed,flow,pressure_ratio,efficiency\n" + "".join(planes))
    log = "Date,angle,N [%],Wc [kg/s],PR\n2024-01-01,0,100,11,3.5\n2024-01-02,5,100,10.45,3.5\n"
    (tmp_path / "log.csv").write_text(log + "2024-01-03,10,100,9.9,3.3\n2024-01-04,20,100,9,3.5\n")
    result = find_trend(read_map(tmp_path / "map.csv"), tmp_path / "log.csv")
    assert result["trend"]["pressure_ratio_from_map"].to_list() == pytest.approx([0, 0, -200 / 35], abs=0.05)
    assert result["left_out"].rows() == [("off the map", 1)]
