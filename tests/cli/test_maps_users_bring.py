"""Maps and queries of the kinds that users bring, as given and as saved or typed otherwise. Values are by hand."""

import json
from math import sqrt

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from scipy.io import savemat

from support import map_files as files
from support.commands import run, table
from support.map_files import MAPS, POUND, fixture, saved

MARGIN = "surge_margin_constant_speed"
STEAM = ["--gamma", 1.3, "--molar-mass", 18, "--reference-pressure", "40 bar"]
CHART = fixture("volume-flow-query-refused/chart.csv")
SAVED = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: ("\n" + text.replace("\n", " \n")).encode("utf-16"),
}
TYPED = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs and a title": lambda text: ("Compressor K-101\n" + text.replace(",", "\t")).encode(),
}


@pytest.fixture(params=[*SAVED, *TYPED])
def as_table(request, tmp_path):
    """The path of a table, saved or typed in each way."""

    def write(name):
        (tmp_path / name.split("/")[1]).write_bytes((SAVED | TYPED)[request.param](fixture(name)))
        return tmp_path / name.split("/")[1]

    return write


@pytest.fixture(params=SAVED)
def as_text(request, tmp_path):
    def write(name):
        (tmp_path / name.split("/")[1]).write_bytes(SAVED[request.param](fixture(name)))
        return tmp_path / name.split("/")[1]

    return write


def margin(path, *options, warns=False):
    said = run("margin", path, *options, "--format", "json")
    assert ("Warning:" in said.stderr) == warns, said.stderr
    return table("margin", path, *options).row(0, named=True) | {"said": said.stderr}


def converted(path, *options):
    said = run("convert", path, path.parent / "out.csv", "--to", "csv", *options)
    assert "Warning:" not in said.stderr
    return pl.read_csv(path.parent / "out.csv", infer_schema_length=None), said.output


def refusal(path, *options):
    return " ".join(run("margin", path, "--speed", 100, "--line", 2, *options, status=2).stderr.split())


def test_a_plant_s_points_are_of_its_chart_s_gas(as_table):
    chart, log = (as_table(f"plant-points-read-as-air/{name}.csv") for name in ("chart", "log"))
    found = table("margin", chart, "--from", log, *STEAM, "--reference-temperature", "15 degC")
    assert found["status"].to_list() == ["ok", "surge"] and found["surge_margin_flow"][0] == pytest.approx(25)


def test_points_with_no_inlet_state_are_queried_if_the_chart_has_its_own(tmp_path):
    chart = saved(tmp_path, "Suction 45 degC\n" + CHART, "chart.csv")
    log = saved(tmp_path, "Speed [rpm],Flow [m3/h]\n9000,5000\n", "log.csv")
    assert "--reference-temperature" in margin(chart, "--from", log, warns=True)["said"]
    assert margin(chart, "--from", log, "--reference-temperature", "45 degC")["surge_margin_flow"] == pytest.approx(25)


def test_a_row_of_zeros_is_no_surge_point(as_table):
    found = margin(as_table("zero-rows-become-surge/map.csv"), "--speed", 100, "--flow", 9)
    assert (found["status"], found["surge_flow"]) == ("surge", 10) and "no pressure rise (line" in found["said"]


@pytest.mark.parametrize(
    "text",
    [
        fixture("zero-rows-become-surge/map.csv").replace("100,0,1,0", "100,0,0,0\n0,0,0,0"),
        "N = [90 100]; R = [1 2 3];\nW = [8 9 10; 10 11 0];\nPR = [3 2.8 2.4; 3.8 3.5 0];\n",
        "N = [90 100]; R = [1 2 3];\nW = [8 9 10; 0 10 11];\nPR = [3 2.8 2.4; 1 3.8 3.5];\n",
        "x,90\n8,3\n9,2.8\nx,100\n10,3.8\n11,3.5\n0,0\n",
        "90 8 3 .8\n90 9 2.8 .8\n100 10 3.8 .8\n100 11 3.5 .8\n100 0 0 0\n",
    ],
    ids=range(5),
)
def test_padding_is_left_out_of_any_kind_of_map(tmp_path, text):
    found = margin(saved(tmp_path, text, "map.sae"), "--speed", 100, "--flow", 9)
    assert (found["status"], found["surge_flow"]) == ("surge", 10) and "no flow and no pressure rise" in found["said"]


RATIO_AT_45 = (1 + 120 / (0.76 * 1.0047 * 318.15)) ** (3.5 * 0.76)


def test_a_chart_is_asked_at_its_own_rpm(as_table):
    state = ["--reference-temperature", "45 degC", "--reference-pressure", "1 bar"]
    found = margin(as_table("chart-asked-at-its-own-rpm/chart.csv"), "--speed", "11000 rpm", "--line", 1, *state)
    assert (found["status"], found["pressure_ratio"]) == ("ok", pytest.approx(RATIO_AT_45))
    assert found["rpm"] == pytest.approx(11000 * sqrt(288.15 / 318.15))


@pytest.mark.parametrize(
    "text",
    [
        "Suction 45 degC and 2 bar\n" + CHART,
        CHART.replace("\n", ",45,2\n").replace(",45,2", ",Suction temperature [degC],Suction pressure [bara]", 1),
    ],
    ids=["title", "columns"],
)
def test_a_chart_that_states_its_suction_is_asked_in_its_own_terms(tmp_path, text):
    found = margin(saved(tmp_path, text, "chart.csv"), "--speed", 11000, "--flow", "5000 m3/h")
    assert (found["pressure_ratio"], found["surge_margin_flow"]) == pytest.approx((RATIO_AT_45, 0))


@pytest.mark.parametrize("flow", ["5000 m3/h", "5000m³/h", f"{5000 / 60 / 0.3048**3} acfm", f"{5000 / 3600} m^3/s"])
def test_a_volume_flow_is_taken_at_the_chart_s_suction(flow):
    found = margin(MAPS / "volume-flow-query-refused/chart.csv", "--speed", "9000 rpm", "--flow", flow, *STEAM)
    assert (found["status"], found["surge_margin_flow"]) == ("ok", pytest.approx(25))
    assert found["surge_volume_flow"] == pytest.approx(4000 / 3600)
    assert ("surge flow is 4000 m3/h" in found["said"]) == flow.endswith("m3/h")


def test_an_actual_mass_flow_that_falls_off_the_chart_is_queried(as_table):
    chart, point = as_table("volume-flow-query-refused/chart.csv"), ["--speed", "9000 rpm", *STEAM, "--flow"]
    assert f"ask for {41.7 * 101325 / 4e6:.6g} kg/s" in margin(chart, *point, 41.7, warns=True)["said"]
    assert "not a unit of flow" in run("margin", chart, *point, "5 psi", status=2).stderr


def test_a_t_mats_script_s_scalars_are_applied(as_text):
    points, said = converted(as_text("tmats-scalars-dropped/setup_HPC.m"))
    point = points.filter(speed=100, line=2).select("flow", "pressure_ratio", "efficiency", "rpm").row(0)
    assert point == pytest.approx((50 * POUND, 10.5, 0.8585, 15000)) and "s_PR = 0.5" in said


def test_scalars_are_applied_from_npss_too_and_never_dropped_in_silence(tmp_path):
    npss = saved(tmp_path, files.NPSS.replace("RlineStall= 1.0;", "RlineStall= 1.0; s_WcDes = 2; s_PRdes = 0.5;"))
    found = margin(npss, "--speed", 100, "--line", 2)
    assert (found["flow"], found["pressure_ratio"], found["scaling"]) == (pytest.approx(140 * POUND), 3, "scaled")
    script = saved(tmp_path, fixture("tmats-scalars-dropped/setup_HPC.m").replace("0.25", "50 / 200"))
    found = margin(script, "--speed", 100, "--line", 2, warns=True)
    assert found["pressure_ratio"] == 20 and "s_Wc could not be read" in found["said"]


def test_a_matlab_script_may_be_filled_row_by_row(as_text):
    found = margin(as_text("matlab-rows-one-by-one/setup_HPC.m"), "--speed", 100, "--line", 2)
    assert (found[MARGIN], found["flow"]) == pytest.approx((100 * (16 / 14 * 60 / 57 - 1), 60 * POUND))


def test_columns_may_be_filled_in_any_order_after_zeros(tmp_path):
    text = (
        "Nc = [90 100]; beta = [1 2];\nWc = zeros(2, 2);\nWc( :, 2 ) = [43; 60];\nWc(:,1) = ...\n [40 57]';\n"
        "PR(2,1:end) = [16 14]; PR(1,1:end) = [9 7.8];\n"
    )
    assert margin(saved(tmp_path, text), "--speed", 100, "--line", 2)[MARGIN] == pytest.approx(20.3008, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("PRArray(2,:)", "PRArray(3,:)", "line 13: MWS.HPC.PRArray has no row 2"),
        ("PRArray(2,:)", "PRArray(1,:)", "line 13: MWS.HPC.PRArray is changed"),
        ("PRArray(2,:)", "PRArray(k,:)", "not filled by plain rows"),
        ("[16.0 14.0 10.0]", "2 * first", "not filled by plain rows"),
        ("14.0 10.0", "14.0", "not all of one length"),
    ],
)
def test_rows_that_make_no_matrix_are_refused(tmp_path, old, new, message):
    assert message in refusal(saved(tmp_path, files.ROW_BY_ROW.replace(old, new)))


SAE_POINT = ("--speed", "55000 rpm", "--flow", 0.66)
SAE_MARGIN = pytest.approx(100 * (2.4 / 2.3 * 0.66 / 0.5 - 1))
SAE_ROWS = [line.split() for line in files.SAE.splitlines()[3:9]]


def test_an_sae_map_is_read_in_its_fixed_order(as_text):
    assert margin(as_text("sae-turbocharger-file/compressor.sae"), *SAE_POINT)[MARGIN] == SAE_MARGIN


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "  "])
@pytest.mark.parametrize("headings", [[], [["PR", "Speed", "Flow", "Eff"]]])
def test_an_sae_map_s_surge_line_is_its_own_whatever_the_layout(tmp_path, delimiter, headings):
    rows = [*headings, *([row[2], *row[:2], row[3]] for row in SAE_ROWS), ["SURGE LINE"], ["1.55", "40000", "0.45"]]
    text = "\n".join(delimiter.join(row) for row in [*rows, ["2.3", "55000", "0.66"]])
    path = saved(tmp_path, text.replace(".", ",") if delimiter == ";" else text)
    columns = [] if headings else ["--column", "speed=2", "--column", "flow=3"]
    assert margin(path, "--speed", "55000 rpm", "--flow", 0.8, *columns)["surge_flow"] == pytest.approx(0.66)


def test_bare_rows_are_read_in_sae_s_order_with_a_warning(tmp_path):
    text = "\n".join(",".join(row) for row in SAE_ROWS)
    assert margin(saved(tmp_path, text, "a.csv"), *SAE_POINT, warns=True)[MARGIN] == SAE_MARGIN
    assert "no column for" in refusal(saved(tmp_path, "a,b,c,d\n" + text, "a.csv"))
    assert "line 5: has 3 cells" in refusal(saved(tmp_path, files.SAE.replace("1.5500", "")))


def test_a_map_over_its_design_values_is_queried_and_can_be_given_them(as_table):
    path, point = as_table("map-over-design-values/map.csv"), ("--speed", 100, "--line", 1)
    assert "(1, 1, 1)" in margin(path, *point, warns=True)["said"]
    found = margin(path, *point, "--design-values", "400,15,0.85")
    assert (found["flow"], found["pressure_ratio"], found["efficiency"]) == pytest.approx((384, 17.7, 0.98 * 0.85))


def test_design_values_take_units_and_percentages_and_suit_no_other_map(tmp_path):
    path = saved(tmp_path, "N,Wc [lb/s],PR,eta\n100,96,118,.8\n100,100,100,.85\n100,101,76,.7\n")
    found = table("margin", path, "--line", 1, "--design-values", "400 lb/s, 15").row(0, named=True)
    assert (found["flow"], found["pressure_ratio"], found["efficiency"]) == pytest.approx((384 * POUND, 17.7, 0.8))
    assert "relative too" in refusal(MAPS / "map-over-design-values/map.csv", "--design-values", "400,15")
    assert "does not suit" in refusal(saved(tmp_path, files.MODELICA), "--design-values", "400,15")


def peak(points):
    return points.filter((pl.col("flow") - 20 * POUND / 60).abs() < 1e-9, rpm=100000)["efficiency"].item()


def test_contours_may_stand_in_one_table(as_table):
    lines, islands = (as_table(f"contours-in-one-table/{name}.csv") for name in ("lines", "islands"))
    assert peak(converted(lines, "--flow-unit", "lb/min", "--efficiency-curves", islands)[0]) == pytest.approx(0.78)


def test_contours_in_a_workbook_and_in_other_units_go_with_a_long_table(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "islands.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Level", "Flow [kg/s]", "PR"])
        for row, (flow, ratio, level) in enumerate(pl.read_csv(MAPS / "contours-in-one-table/islands.csv").rows(), 1):
            sheet.write_row(row, 0, [100 * level, flow * POUND / 60, ratio])
    lines = saved(tmp_path, "rpm,Flow [lb/min],PR\n100000,14,2.05\n100000,20,2\n100000,26,1.75\n", "a.csv")
    assert peak(converted(lines, "--efficiency-curves", tmp_path / "islands.xlsx")[0]) == pytest.approx(0.78)


def test_a_modelica_model_s_turbine_tables_are_left_out(as_text):
    found = margin(as_text("modelica-with-turbine-tables/Plant.mo"), "--speed", 100, "--line", 2)
    assert found[MARGIN] == pytest.approx(15.5) and "'tablePhicT', 'tableEtaT'" in found["said"]


def test_of_two_compressors_in_one_file_the_user_names_one(tmp_path):
    second = "".join(files.ROW_BY_ROW.splitlines(True)[1:]).replace("HPC", "LPC").replace("16.0", "21.0")
    path, point = saved(tmp_path, files.ROW_BY_ROW + second + "MWS.HPT.s_Wc = 3;"), ("--speed", 100, "--line", 1)
    assert "--column pressure_ratio=NAME" in refusal(path)
    found = margin(path, *point, "--column", "pressure_ratio=LPC.PRArray")
    assert (found["flow"], found["pressure_ratio"]) == pytest.approx((57 * POUND, 21))


def test_modelica_text_tables_may_wrap_and_hold_a_turbine_too(tmp_path):
    turbine = "double tabPhicT(2,2)\n1 100\n2.5 0.003\n"
    found = margin(
        saved(tmp_path, files.MODELICA.replace("2 32 38", "2 32\n  38") + turbine), "--speed", 100, "--line", 2
    )
    assert (found["flow"], found["pressure_ratio"]) == (38, 11)


SPEEDS, FLOWS, RATIOS = [60000, 90000], [[0.05, 0.09, 0.12], [0.09, 0.15, 0.19]], [[1.45, 1.38, 1.22], [2.1, 2, 1.6]]
MAT_POINT = ("--speed", "90000 rpm", "--flow", 0.15)


@pytest.mark.parametrize(
    ("content", "saving"),
    [
        (None, {}),
        ({"omega_TLU": SPEEDS, "beta_TLU": [1, 0.5, 0], "mdot_TLU": FLOWS, "pr_TLU": RATIOS}, {"format": "4"}),
        ({"MWS": {"C": {"N": SPEEDS, "W": np.transpose(FLOWS), "PR": np.transpose(RATIOS)}, "title": "x"}}, {}),
        ({"N": SPEEDS, "W": np.c_[FLOWS, [np.nan, 0.2]], "PR": np.c_[RATIOS, [np.nan, 1.4]]}, {"do_compression": True}),
        (
            {
                "line": np.array(
                    [(SPEEDS[0], FLOWS[0][:2], RATIOS[0][:2]), (SPEEDS[1], FLOWS[1], RATIOS[1])],
                    dtype=[("speed", "O"), ("flow", "O"), ("PR", "O")],
                )
            },
            {},
        ),
    ],
    ids=["vectors", "matrices", "nested", "padded", "a structure for each line"],
)
def test_a_matlab_data_file_is_read(tmp_path, content, saving):
    path = tmp_path / "a.mat" if content else MAPS / "mat-file-refused/compressor.mat"
    if content:
        savemat(path, content, **saving)
    assert margin(path, *MAT_POINT)[MARGIN] == pytest.approx(75)


def test_a_matlab_data_file_that_cannot_be_read_says_what_to_do(tmp_path):
    savemat(tmp_path / "a.mat", {"N": SPEEDS, "x": FLOWS, "PR": RATIOS})
    assert "among N, x, PR; --column flow=NAME" in refusal(tmp_path / "a.mat")
    assert margin(tmp_path / "a.mat", *MAT_POINT, "--column", "flow=x")[MARGIN] == pytest.approx(75)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")
    assert "'-v7'" in refusal(tmp_path / "a.mat")


def test_a_chart_with_no_speeds_is_a_fixed_speed_machine_s(as_table):
    chart = as_table("fixed-speed-chart/chart.csv")
    for speed in (["--speed", 100], []):
        found = margin(chart, *speed, "--angle", 30, "--line", 1)
        assert found["flow"] == pytest.approx(16000 / 3600 * 1.225) and "one speed" in found["said"]


@pytest.mark.parametrize("rows", [slice(1, 8), slice(1, 8, 4)], ids=["two lines", "a working line"])
def test_points_of_several_speeds_are_never_taken_for_one_line(tmp_path, rows):
    text = "Drehzahl,flow,PR,eta\n" + "".join(fixture("zero-rows-become-surge/map.csv").splitlines(True)[rows])
    assert "--column speed=HEADING" in refusal(saved(tmp_path, text))


@pytest.mark.parametrize("dropped", [(), ("format", "version")])
def test_pycycle_json_reads_in_any_order_of_keys(tmp_path, dropped):
    run("convert", saved(tmp_path, files.CANTERA), tmp_path / "a.json", "--to", "pycycle", "--lines", 41)
    content = {key: one for key, one in json.loads((tmp_path / "a.json").read_text()).items() if key not in dropped}
    for text in (json.dumps(dict(reversed(content.items())), indent=2), json.dumps(content, sort_keys=True)):
        assert margin(saved(tmp_path, text), "--speed", 100, "--line", 2)["flow"] == pytest.approx(206 * POUND)


LINE = [(10, 3.8), (10.5, 3.7), (11, 3.5), (11.5, 3.3), (12, 3.0)]
FORMS = {
    "table": lambda points: "speed,flow,PR\n" + "".join(f"100,{flow},{ratio}\n" for flow, ratio in points),
    "curve": lambda points: "x,100\n" + "".join(f"{flow},{ratio}\n" for flow, ratio in points),
    "sae": lambda points: "Maker\n" + "".join(f"100 {flow} {ratio} 0.8\n" for flow, ratio in points),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("points", "strays"),
    [
        ([*LINE, (10.7, 2.9)], True),
        ([*LINE, (9.2, 2.8)], True),
        ([*LINE[::-1], (11.2, 3.9)], True),
        ([*LINE, (11.95, 2.6)], False),
        ([*LINE, (10.75, 3.6)], False),
        ([*LINE, (9.3, 3.85)], False),
    ],
    ids=["into the line", "beyond surge", "listed from choke", "scatter in choke", "added later", "surge added later"],
)
def test_a_last_point_that_turns_a_line_back_draws_a_warning(tmp_path, form, points, strays):
    said = margin(saved(tmp_path, FORMS[form](points), "a.sae"), "--speed", 100, "--line", 2, warns=strays)["said"]
    assert ("line 7: the last point" in said) == strays
