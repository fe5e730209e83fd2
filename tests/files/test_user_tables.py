import contextlib

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from stagestack.errors import InputError
from stagestack.files.table_options import TableOptions
from stagestack.files.user_tables import read_table

NAMES = ["speed", "flow", "pressure_ratio", "efficiency"]
ROWS = [(100, 34.5, 2.4, 0.85), (90, 30.125, 1.9, 0.8)]


@pytest.fixture
def read(tmp_path):
    def read(text, required=NAMES, optional=(), **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "table.csv", required, optional, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "speed,flow,pressure_ratio,efficiency\n100,34.5,2.4,0.85\n90,30.125,1.9,0.8",
        "PR\tN [%]\tη\tWc\n2.4\t100\t85\t34.5\n1.9\t90\t80\t30.125\n",
        "Rig 4; speed lines\n\n;;;\nN;Wc;PR;eta\n100;34,5;2,4;0,85\n\n90;30,125;1,9;0,8\nSource: log book\n",
        'N,Wc,PR,eta\n100,"34,5","2,4","0,85"\n90,"30,125","1,9","0,8"\n',
        "# N [%]  Wc  PR  eta\n  100  34.5  2.4  0.85\n#\n# a bad reading:\n# 95 1 1 .5\n   90  30.125  1.9  .8\n",
        "Speed,Mass flow,Pressure Ratio,Eff\n%,kg/s,-,%\n100,34.5,2.4,85\n90,30.125,1.9,80\n",
        "% speed,Corrected flow (kg/s),PR (t-t),Efficiency (isentropic),Efficiency (polytropic),note\n"
        '100%,34.5,2.4,85%,87,"one,\ntwo"\n90%,3.0125D+01,1.9,80%,83,\n',
        "| N | Wc | PR | eta |\n|---|---|---|---|\n| 100 | 34.5 | 2.4 | 0.85 |\n| 90 | 30.125 | 1.9 | 0.8 |\n",
        "nominal_speed,speed,exit_flow,flow,W,pressure_ratio,polytropic_efficiency,efficiency\n"
        "5,100,5,34.5,5,2.4,.5,0.85\n5,90,5,30.125,5,1.9,.5,0.8\n",
        "corrected_speed_pct,corrected_flow_kg_s,pr_tt,eta_tt\n100,34.5,2.4,0.85\n90,30.125,1.9,0.8\n",
    ],
)
def test_one_table_reads_the_same_however_it_is_written(read, text):
    assert read(text).select(NAMES).rows() == [pytest.approx(row) for row in ROWS]


def test_columns_are_floats_with_the_source_line_and_absent_options_are_left_out(read):
    table = read("Title\n\nstage,phi,eta\n1,0.4,\n\n2,0.5,n/a\n3,0.6,0.9\n", ["phi"], ["stage", "eta", "psi"])
    assert table.schema == {"phi": pl.Float64, "stage": pl.Float64, "eta": pl.Float64, "line": pl.Int64}
    assert table["line"].to_list() == [4, 6, 7]
    assert table["eta"].to_list() == [None, None, 0.9]


@pytest.mark.parametrize(
    ("name", "heading", "cell", "value"),
    [
        ("flow", "Wc [lb/s]", "10", 4.5359237),
        ("flow", "flow_lbm_s", "10", 4.5359237),
        ("flow", "Flow / kg/h", "7200", 2),
        ("inlet_temperature", "T1 (°C)", "15", 288.15),
        ("exit_pressure", "Delivery pressure [bar]", "2.5", 250_000),
        ("inlet_pressure", "p1 [Pa]", "101 325", 101_325),
        ("time", "t [ms]", "250", 0.25),
        ("speed", "N [rpm]", "9000", 75),
        ("speed", "RPM", "9000", 75),
        ("rpm", "N [1/min]", "9000", 9000),
        ("psi", "ψ", "−0.1", -0.1),
        ("psi_isentropic", "psi_s", "0.3", 0.3),
        ("phi", "Flow coefficient", "0.5", 0.5),
        ("tip_radius", "Tip radius [in]", "10", 0.254),
        ("flow", "W√θ/δ [lb/s]", "10", 4.5359237),
        ("flow", "W*sqrt(theta)/delta", "10", 10),
        ("flow", "Wcorr", "10 lb/s", 4.5359237),
        ("speed", "Ncorr", "9000 rpm", 75),
        ("speed", "N/√θ (%)", "75", 75),
        ("speed", "Percent design speed", "75", 75),
        ("speed", "Rotor speed, percent of design", "75", 75),
        ("psi_isentropic", "ψ'", "0.3", 0.3),
        ("surge", "At surge", "x", 1),
        ("reading", "Rdg", "1283", 1283),
        ("tip_speed", "stage_inlet_corrected_tip_speed_m_s", "428.9", 428.9),
        ("tip_speed", "Utip [ft/s]", "1000", 304.8),
        ("flow_error", "σ Wc [%]", "0.5", 0.5),
        ("lowest_flow", "lowest_flow", "TRUE", 1),
    ],
)
def test_headings_give_the_quantity_and_its_unit(read, name, heading, cell, value):
    assert read(f"id,{heading}\na,{cell}\n", [name], design_rpm=12_000)[name][0] == pytest.approx(value)


def test_a_column_goes_to_the_name_that_fits_it_best(read):
    table = read(
        "RPM,mass flow,psi_s\n9000,3,0.3\n", [], ["speed", "rpm", "flow", "mass_flow", "psi", "psi_isentropic"]
    )
    assert table.columns == ["rpm", "mass_flow", "psi_isentropic", "line"]


def test_options_name_a_heading_and_the_reference_state_of_flow(read):
    options = TableOptions({"flow": "FT-1 [kg/h]"}, reference_pressure=101325 / 2)
    assert read("FT-1,PR\n3600,2\n", ["flow", "pressure_ratio"], options=options).row(0) == pytest.approx((2, 2, 2))


def test_turbining_rows_do_not_make_efficiency_a_percentage(read):
    table = read("phi,psi,eta\n.5,.3,.9\n.8,.01,-4\n.9,-.01,12\n", ["phi", "psi", "eta"])
    assert table["eta"].to_list() == [0.9, -4, 12]


def test_thousands_separators_are_read_where_only_they_make_sense(read):
    table = read('rpm,flow\n"16,042",3.5\n"9,000.5",2.125\n', ["rpm", "flow"])
    assert table.drop("line").rows() == [(16042, 3.5), (9000.5, 2.125)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("100,34.5,2.4,0.85\n", "no row of headings"),
        ("N,Wc,PR,eta\n", "line 1: there are headings but no rows"),
        ("N,Wc,ratio,eta\n100,3,2,.8\n", "no column for 'pressure_ratio'.*line 1 has 'N', 'Wc', 'ratio'"),
        ("N,Wc,PR,eta\n100,3,2,.8\n90,,2,.8\n", "line 3, column 'Wc': the cell is empty"),
        ("N,Wc,PR,eta\n100,3,2\n", "line 2, column 'eta': the cell is empty"),
        ("N,Wc,PR,eta\n100,3,2,.8\n90", "line 3, column 'Wc': the cell is empty"),
        ("N,Wc,PR,eta\n100,3,2.o,.8\n", "line 2, column 'PR': '2.o' is not a number"),
        ("N,Wc,PR,eta\n100,3,2,.8\n90,6 lb/s,2,.8\n", "line 3.*is in lbm/s, unlike its column"),
        ("N,Wc,PR,eta\n100,3,2,.8\n90,3,2,80%\n", "line 3.*is in %, unlike its column"),
        ("N,Wc,PR,eta\n100,1e999,2,.8\n", "too large"),
        ("N,Wc,PR,eta\n0.9,3,2,.8\n", "line 2.*speed is in percent"),
        ("N,Wc,PR,eta\n16000,3,2,.8\n", "is it rpm"),
        ("N [rpm],Wc,PR,eta\n16000,3,2,.8\n", "no design speed is known"),
        ("N,Wc [psi],PR,eta\n100,3,2,.8\n", "not a unit of mass flow"),
        ("N,Wc,PR,PR,eta\n100,3,2,2.1,.8\n", "column 3.*column 4.*rename one"),
        ("N,Wc,PR,eta\n100,3,2,.8\n90,3,2,80\n", "line 3.*looks like percent"),
        ("N,Wc,PR,eta [%]\n100,3,2,.8\n", "looks like a fraction"),
        ("N,Wc,PR,eta\n100,34,5,2,4,0,85\n", "line 2: has 7 cells under 4 headings"),
        ('N,Wc,PR,eta\n100,"1,234",2.5,.8\n', "may be 1.234 or 1234"),
        ('N,Wc,PR,eta,note\n100,3,2,.8,"open\n90,3,2,.8,x\n', "line 2: a quotation mark is never closed"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 2, 1, row)
    return path


def test_a_workbook_keeps_full_precision_and_its_row_numbers(tmp_path):
    rows = [["Test 4"], [], ["N", "Wc", "PR", "eta"], [100, 1 / 3, "2,4", 0.85]]
    table = read_table(workbook(tmp_path / "a.xlsx", Notes=[["nothing here"]], Empty=[], Data=rows), NAMES)
    assert table.rows() == [pytest.approx((100, 1 / 3, 2.4, 0.85, 6), rel=1e-14)]


def test_workbook_errors_name_the_sheet(tmp_path):
    rows = [NAMES, [100, "x", 2, 0.8]]
    with pytest.raises(InputError, match="sheet 'A': row 4, column 'flow'"):
        read_table(workbook(tmp_path / "a.xlsx", A=rows), NAMES)
    with pytest.raises(InputError, match="sheets 'A' and 'B'"):
        read_table(workbook(tmp_path / "a.xlsx", A=rows, B=rows), NAMES)
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match="not a readable workbook"):
        read_table(tmp_path / "a.xlsx", NAMES)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.sampled_from([*'\n\n,,;\t "#%-.e', "N", "Wc", "[rpm]", "1", "100", "1,234", "nan"]), max_size=25))
def test_any_text_gives_finite_numbers_or_an_input_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("N,Wc\n100,3\n" + "".join(pieces))
    with contextlib.suppress(InputError):
        table = read_table(path, ["speed", "flow"])
        assert table.row(0) == (100, 3, 2)
        assert table["flow"].is_finite().all() and not table["flow"].null_count()
