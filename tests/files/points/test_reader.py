"""Each kind of table, written many ways. The points are the same, or the cause of refusal is named."""

import warnings
from math import sqrt

import numpy as np
import pytest
import xlsxwriter

from stagestack import InputError, StagestackWarning, TableOptions
from stagestack.files.points.reader import read_points
from stagestack.files.points.sheet import Chart
from stagestack.files.points.speed_lines import speed_lines
from stagestack.files.points.strays import find_strays

NEEDED = ("speed", "flow", "pressure_ratio")
ROOT = sqrt(300 / 288.15)
CORRECTED = (90 / ROOT, 10 * ROOT * 101.325 / 95, 2.0)
"""9000 rpm of 10000, and 10 kg/s, at 300 K and 95 kPa."""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(action="error", category=StagestackWarning):
            given = TableOptions(**options)
            return read_points(tmp_path / "t.csv", NEEDED, ("surge",), options=given, chart=Chart(10_000))

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *(
            (f"rpm,{flow},p1 [kPa],p2 [kPa],T1\n9000,10,95,190,300", {})
            for flow in ("Flow", "flow", "Measured flow", "Actual mass flow", "W", "Mass flow rate W [kg/s]")
        ),
        ("N,W2,Pt2 [kPa],Pt3 [kPa],Tt2\n9000,10,95,190,300", {}),
        ("N [rpm],W,P1 [kPa],P2 [kPa],P3 [kPa],T1,T2\n9000,10,96,95,190,299,300", {}),
        ("rpm,W,P0 [kPa],T0,CDP [kPa]\n9000,10,95,300,190", {}),
        (f"N/sqrt(T1/Tref) [rpm],m*,PR,p1,T1\n{100 * CORRECTED[0]},{CORRECTED[1]},2,9e4,280", {}),
        ("N [rpm],W,P25 [kPa],P3 [kPa],T25\n9000,10,95,190,300", {}),
        ("N [krpm],W,p1 [kPa],p2 [kPa],p3 [kPa],T1,T3\n9,10,95,190,230,300,900", {}),
        ("Actual speed [%],Mass flow,PR,Inlet total pressure p01 (bar abs),T_in_C\n90,10,2,0.95,26.85", {}),
        ("rpm,mdot,Pamb [mbar],Tamb [°C],Boost [bar]\n9000,10,950,26.85,0.95", {}),
        ("rpm,mdot,p1 [kPa(g)],p2 [bar g],T1\n9000,10,-5,0.9,300", {"barometer": "1 bar"}),
        ("rpm,mdot,p1 [kPa],p2 [kPa],T1\n9000,10,-5,90,300", {"barometer": 1e5}),
        ("Barometer 1000 mbar\nrpm,mdot,p1 gauge [kPa],p2 gauge [kPa],T1\n9000,10,-5,90,300", {}),
        ("rpm,mdot,p1 [mmH2O],p2 [kPag],baro [hPa],T1\n9000,10,-509.858,90,1000,300", {}),
        ("rpm,mdot,p1 [kPa],Pressure rise [kPa],T1\n9000,10,95,95,300", {}),
        (f"rpm,Volume flow [m3/s],PR,p1 [kPa],T1\n9000,{10 * 287.05 * 300 / 95e3},2,95,300", {}),
        (f"rpm,Flow [Nm3/h],PR,p1 [kPa],T1\n9000,{36000 * 287.05 * 273.15 / 101325},2,95,300", {}),
        ("rpm,Wc,PR\n9000,10,2", {"reference_temperature": 300, "reference_pressure": "95 kPa"}),
        ("# T_ref = 26.85 °C, p_ref = 950 mbar\nrpm,Wc,PR\n9000,10,2", {}),
        ("Suction 300 K and 0.95 bara\nrpm,Mass flow,Discharge pressure [bar]\n9000,10,1.9", {}),
        (f"N [rpm/sqrt(K)],Reduced flow [kg/s*sqrt(K)/bar],PR\n{9000 / sqrt(300)},{10 * sqrt(300) / 0.95},2", {}),
        (f"rpm,Nc [rpm],W,Wc,PR,p1,T1\n9020,{100 * CORRECTED[0]},9.9,{CORRECTED[1]},2,95e3,300", {}),
        ("speed,flow,pressure_ratio,inlet_pressure,inlet_temperature\n{},{},2,9e4,280".format(*CORRECTED), {}),
        (
            "Drehzahl,FT-1,W,Π,PT 1 (kPa),TT 1\n9000,36000,7,2,95,300",
            {
                "columns": {
                    "speed": "drehzahl",
                    "flow": "FT-1 [kg/h]",
                    "inlet_pressure": "PT 1",
                    "inlet_temperature": "TT 1",
                }
            },
        ),
    ],
)
def test_one_reading_is_one_corrected_point_however_it_is_logged(read, text, options):
    assert read(text, **options).table(NEEDED).row(0) == pytest.approx(CORRECTED, rel=2e-5)


def test_a_lone_station_2_that_follows_the_pressure_ratio_is_the_exit(read):
    points = read("rpm,Wc,PR,p2 [kPa],T2\n9000,9,1.10,110,318\n9000,10,1.08,108,316\n9000,11,1.05,105,313.5")
    assert points.columns["speed"].tolist() == [90] * 3 and "inlet_temperature" not in points.columns


@pytest.mark.parametrize(
    "text",
    [
        "N,Wc,PR\n90,8,1.6\n,9,1.5\n100,9,1.8\n,10,1.7",
        "N,Wc,PR\n90,,\n,8,1.6\n,9,1.5\n\n100,,\n,9,1.8\n,10,1.7",
        "N = 90 %\nWc,PR\n8,1.6\n9,1.5\nN = 100 %\nWc,PR\n9,1.8\n10,1.7",
        "Wc PR\n# speed: 9000 rpm\n8 1.6\n9 1.5\n10000 rpm\n9 1.8\n10 1.7",
        "Wc;PR\n90% speed;\n8;1,6\n9;1,5\n100% speed;\n9;1,8\n10;1,7",
        "N/Nd,We,Pressure Ratio P2c/P1c\n0.9,8,1.6\n0.9,9,1.5\n1,9,1.8\n1,10,1.7",
        "% NC,WC,PRC\n% RPM,KG/S,-\n9000,8,1.6\n9000,9,1.5\n% second run\n10000,9,1.8\n10000,10,1.7",
        "%\tNC\tWC\tPRC\n9000\t8\t1.6\n9000\t9\t1.5\n10000\t9\t1.8\n10000\t10\t1.7",
        "N Wc PR\n% kg/s -\n90 8 1.6\n90 9 1.5\n100 9 1.8\n100 10 1.7",
        "N;Wc [kg/h];PR t/t\n90;28.800;1,6\n90;32.400;1,5\n100;32.400;1,8\n100;36.000;1,7",
        'N,Wc,PR\n"9,000",8,1.6\n"9,000",9,1.5\n"10,000",9,1.8\n"10,000",10,1.7',
        "N;Wc;PR\n90;8.000;1.600\n90;9.000;1.500\n100;9.000;1.800\n100;10.000;1.700",
    ],
)
def test_two_speed_lines_are_the_same_however_they_are_laid_out(read, text):
    expected = [(90, 8, 1.6), (90, 9, 1.5), (100, 9, 1.8), (100, 10, 1.7)]
    assert read(text).table(NEEDED).rows() == [pytest.approx(row) for row in expected]


@pytest.mark.parametrize(
    "columns", ["Polytropic head [kJ/kg],Efficiency [%]", "Head [kJ/kg],eta_p", "Hp (kJ/kg),Poly. eff."]
)
def test_polytropic_head_and_efficiency_give_the_pressure_ratio_and_isentropic_efficiency(read, columns):
    heating = 2 ** (0.4 / 1.4 / 0.8) - 1
    points = read(f"N,Wc,{columns}\n90,8,{0.8 * 1.0047 * 288.15 * heating},80")
    assert points.table(("pressure_ratio", "efficiency")).row(0) == pytest.approx((2, (2 ** (0.4 / 1.4) - 1) / heating))


@pytest.mark.parametrize(("heading", "marks"), [("Surge", ",x,"), ("Stall point", "no,yes,no"), ("Note", ",Surge,ok")])
def test_surge_may_be_marked_in_words(read, heading, marks):
    rows = "\n".join(f"90,{8 + n},1.5,{mark}" for n, mark in enumerate(marks.split(",")))
    assert np.nan_to_num(read(f"N,Wc,PR,{heading}\n{rows}").columns["surge"]).tolist() == [0, 1, 0]


def test_it_says_what_it_took_corrected_and_left_out(read):
    assert read("rpm,Flow [lb/s],PR,eta (t-s),p1 [kPa],T1,Oil\n9000,10,2,.7,95,300,5").notes[1:] == [
        "Speed and flow were corrected to 288.15 K and 101325 Pa, by 'T1' and 'p1 [kPa]'.",
        "'eta (t-s)' was passed over, as it is total to static; "
        '--column "efficiency=eta (t-s)" takes it all the same.',
        "Left out: 'eta (t-s)', 'Oil'.",
    ]
    taken = "speed from 'N' (%), flow from 'Wc [lb/s]' (lbm/s), pressure_ratio from 'PR'."
    assert read("N,Wc [lb/s],PR\n90,10,2").notes[0].endswith(taken)


def test_a_workbook_cell_shown_as_a_percentage_is_read_as_it_is_shown(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        formats = [book.add_format({"num_format": one}) for one in ("0%", "0.0", '0.0"%"', "0.0%")]
        sheet.write_row(2, 1, ["speed", "flow", "PR", "eta [%]"])
        for column, (value, shown) in enumerate(zip((1, 20, 1.8, 0.845), formats, strict=True), 1):
            sheet.write(3, column, value, shown)
    points = read_points(tmp_path / "a.xlsx", NEEDED)
    assert points.table().rows() == [pytest.approx((100, 20, 1.8, 0.845))]
    assert "speed from 'speed' (%)" in points.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rpm,W,p1 [psig],p2 [psig],T1\n9000,10,-1,9,300", "gauge pressures need the barometer"),
        ("rpm,W,p1 [kPa],p2 [kPa],T1\n9000,10,-5,90,300", "line 2.*-5 is not a possible inlet pressure.*gauge"),
        ("rpm,W,p1 [kPa],p2 [kPa],baro [kPa],T1\n9000,10,1,90,100,300", "may be gauge or absolute"),
        ("rpm,W,p2 [kPa],p3 [kPa],baro [kPa]\n9000,10,190,230,100", "at the inlet or at the exit"),
        ("rpm,W,PR,T1\n9000,10,2,300", "needs both inlet_temperature and inlet_pressure"),
        ("rpm,W,PR,p1,T1\n9000,10,2,9e4,300\n9000,11,1.9,9e4,", "line 3.*no inlet temperature"),
        ("N,Wc,PR\n90,8,1.6\n90,9,1.5\n,9,1.8\n100,10,1.7\n100,11,1.6", "line 4, column 'N': the cell is empty"),
        ("N,Wc,PR\n70,7,1.3\n80,8,1.4\n,9,1.6\n100,10,1.8", "line 4, column 'N': the cell is empty"),
        ("N,Wc,PR\n,8,1.6\n90,9,1.5\n,10,1.4", "line 2, column 'N': the cell is empty"),
        ("N = 90 %\nWc,PR\n8,1.6\n9,1.5\nRun at 1OO\n9,1.8", "line 5: 'Run at 1OO' gives no speed"),
        ("N,Wc,PR\n90,8,1.6\n90,9,1.5\n9000,9,1.8", "line 4.*not in percent"),
        ("N,Flow,Head\n90,8,5000", "has no unit; give --head-unit"),
        ("N,Flow,Head [m]\n90,3000,5000", "has no unit; give --flow-unit"),
        ("N,Wc,Polytropic head [m]\n90,8,5000", "needs the polytropic efficiency"),
        ("N,Wc,PR (t-s)\n90,8,1.5", "no column for 'pressure_ratio'"),
        ("Corrected to 288 K\nReference 298 K\nN,Wc,PR\n90,8,1.5", "more than one reference temperature"),
        ("N;Wc [kg/h];PR\n90;72.000;2", "may be 72.000 or 72000"),
        ("N;Wc [kg/h];PR\n90;72,000;2", "may be 72.000 or 72000"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"flw": "Wc"}}, "did you mean 'flow'"),
        ({"columns": {"flow": "W9"}}, "has no heading 'W9'"),
        ({"barometer": 14.5}, "14.5 Pa; it must be from"),
    ],
)
def test_a_faulty_option_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read("N,Wc,PR\n90,8,1.5", **options)


LINE = np.array([[8.0, 8.5, 9.0, 9.5, 10.0], [1.60, 1.58, 1.54, 1.46, 1.35], [0.80, 0.83, 0.84, 0.82, 0.78]])


@pytest.mark.parametrize("in_order", [True, False])
def test_a_slipped_decimal_point_is_found_wherever_it_is(in_order):
    assert find_strays(LINE, in_order) == []
    for place in np.ndindex(LINE.shape):
        for factor in (10, 0.1):
            values = LINE.copy()
            values[place] *= factor
            assert find_strays(values, in_order) == [place], (place, factor)


@pytest.mark.parametrize("in_order", [True, False])
@pytest.mark.parametrize(("place", "value"), [((0, 1), 5.8), ((0, 2), 10.9), ((1, 2), 1.04), ((2, 2), 0.48)])
def test_a_wrong_figure_is_found(place, value, in_order):
    values = LINE.copy()
    values[place] = value
    assert find_strays(values, in_order) == [place]


def test_a_vertical_line_and_wild_efficiencies_with_no_pressure_rise_are_sound():
    assert not find_strays(np.array([[50, 50.2, 50.3, 50.3], [24, 23.5, 22, 9], [0.85, 0.85, 0.84, 0.55]]), False)
    assert not find_strays(np.array([[2, 4, 6, 8, 9], [1.1, 1.08, 1.03, 1.0, 0.95], [0.7, 0.8, 1.9, 13, -3]]), True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N,Wc,PR\n90,8,1.6\n9,9,1.55\n90,10,1.4\n100,9,1.8\n100,10,1.7", "line 3: the speed is not that of the line"),
        ("rpm,Mass flow,PR,PT-A [kPa],TT-A [K]\n9000,10,2,95,300", "'Mass flow' was not corrected"),
        ("N,Wc,PR,Surge\n90,0.08,1.6,0.07", "'Surge' was left out"),
    ],
)
def test_what_is_probably_misread_is_warned_of(read, text, message):
    with pytest.raises(StagestackWarning, match=message):
        read(text)


def test_lines_set_close_together_stay_apart_and_a_drifting_line_stays_whole():
    close, throttle = np.repeat([99.0, 100, 101], 3), np.tile([5.0, 6, 7], 3)
    assert speed_lines(close + np.tile([0.02, 0, -0.02], 3), throttle) == pytest.approx(close)
    assert speed_lines(np.array([99.5, 99.6, 100.4, 100.5]), np.arange(4.0)) == pytest.approx([100] * 4)
