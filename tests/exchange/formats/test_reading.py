import numpy as np
import pytest

from stagestack.errors import InputError
from stagestack.exchange.formats import read_curves, read_map
from support import map_files as files
from support.map_files import POUND, loaded, saved, spot


def test_a_beta_map_keeps_every_odd_value_and_its_own_surge_line(tmp_path):
    grid = loaded(tmp_path, files.GASTURB, "any.TXT")
    assert (grid.name, grid.axis, grid.design, grid.reynolds) == (
        "Small booster",
        "beta",
        (100, 0.5, 0),
        (0.1, 0.95, 1, 1),
    )
    assert grid.planes[0].speeds == pytest.approx([60, 80, 100])
    assert spot(grid, 60, 0) == [14, 0.924, -3.39]
    assert spot(grid, 100, 0) == [30, 2, 13.48]
    tables = grid.tables()
    assert tables["points"]["flow"][5:10].to_list() == [16, 18, 19, 20, 19.9]
    assert tables["surge_line"].rows() == [(10, 1.5), (18, 2.4), (30, 3.5)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (".", ","),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("SurgeLine", "SURGE LINE  "),
        ("Reynolds: RNI=0.1 f = 0.95 RNI=1 f=1", ""),
    ],
)
def test_a_beta_map_reads_the_same_in_other_spellings(tmp_path, old, new):
    points = loaded(tmp_path, files.GASTURB.replace(old, new)).tables()["points"]
    assert points.equals(loaded(tmp_path, files.GASTURB).tables()["points"])


def test_a_beta_map_without_a_surge_line_must_be_given_one(tmp_path):
    text = files.GASTURB.split("SurgeLine")[0]
    with pytest.raises(InputError, match=r"line 23: .*beta = 1 is not the surge line"):
        loaded(tmp_path, text)
    grid = loaded(tmp_path, text, surge_file=saved(tmp_path, "Wc,PR\n30,3.5\n10,1.5\n", "s.csv"), flow_unit="lb/s")
    assert grid.tables()["surge_line"].rows() == [pytest.approx((10 * POUND, 1.5)), pytest.approx((30 * POUND, 3.5))]


def test_an_npss_map_keeps_ragged_lines_and_planes_and_ignores_comments(tmp_path):
    grid = loaded(tmp_path, files.NPSS)
    assert (grid.angles, grid.stall_line, grid.design) == ([0, 20], 1, (100, 2, 0))
    assert [len(line.line) for line in grid.planes[0].lines] == [3, 4, 4, 4]
    assert spot(grid, 60, 1) == pytest.approx([20 * POUND, 1.9, 0.8034])
    assert spot(grid, 60, 2.5) == pytest.approx([35 * POUND, 1, 0])
    assert spot(grid, 110, 3) == pytest.approx([84 * POUND, 5, 0.7])
    assert spot(grid, 80, 3, plane=1) == pytest.approx([50 * POUND, 0.9, -0.2])
    assert any("Reynolds" in note for note in grid.notes)


def test_the_older_nested_npss_form_gives_its_design_point_and_one_plane(tmp_path):
    grid = loaded(tmp_path, files.NPSS_NESTED, flow_unit="kg/s")
    assert (grid.angles, grid.stall_line, grid.design) == ([0], 1, (90, 1.5, 0))
    assert spot(grid, 90, 2) == [10, 2, 0.75]


def test_bare_npss_tables_in_rpm_with_beta_outermost_are_turned_round(tmp_path):
    path = saved(tmp_path, files.NPSS_BARE, encoding="cp1252")
    grid = read_map(path, flow_unit="kg/s")
    assert grid.tables()["points"].rows()[:2] == [(50, 1, 4, 1.5, 0.7), (50, 0, 6, 1.2, 0.6)]
    assert any("12000 rpm is taken as 100 %" in note for note in grid.notes)
    assert read_map(path, design_rpm=10_000).planes[0].speeds.tolist() == [60, 120]


def test_a_cantera_map_has_speed_in_percent_and_efficiency_before_pressure_ratio(tmp_path):
    assert spot(loaded(tmp_path, files.CANTERA), 100, 2) == pytest.approx([206 * POUND, 23, 0.85])


@pytest.mark.parametrize(("text", "unit"), [(files.GASTURB, "kg/s"), (files.NPSS, "lbm/s"), (files.CANTERA, "lbm/s")])
def test_the_assumed_flow_unit_is_stated_and_can_be_overridden(tmp_path, text, unit):
    usual, other = loaded(tmp_path, text), loaded(tmp_path, text, flow_unit="g/s")
    assert any(f"{unit} is assumed" in note for note in usual.notes)
    ratio = usual.tables()["surge_line"]["flow"] / other.tables()["surge_line"]["flow"]
    assert ratio.to_numpy() == pytest.approx(1000 * (1 if unit == "kg/s" else POUND))


def test_a_long_table_is_sorted_from_surge_to_choke(tmp_path):
    points = loaded(tmp_path, files.LONG_CSV).tables()["points"]
    assert points["speed"].to_list() == [50] * 3 + [100] * 4
    assert points["flow"][:3].to_list() == [0.04, 0.09, 0.14]


def test_a_long_table_in_pycycle_names_is_in_pounds(tmp_path):
    grid = loaded(tmp_path, "NcMap,RlineMap,WcMap,PRmap,effMap\n1,2,11,1.8,.8\n1,1,10,2,.85\n")
    assert grid.tables()["points"].row(0) == pytest.approx((100, 1, 10 * POUND, 2, 0.85))


def test_measured_points_are_grouped_by_nominal_speed(tmp_path):
    text = "speed,flow,PR,eta,nominal_speed\n100.2,11,1.8,80,100\n99.7,10,2,85,100\n50.1,4,1.2,80,50\n"
    grid = loaded(tmp_path, text)
    assert grid.tables()["points"].rows() == [(100, 1, 10, 2, 0.85), (100, 3, 11, 1.8, 0.8)]
    assert any("Speed 50 (line 4) has only one point" in note for note in grid.notes)


def test_engauge_curves_find_their_efficiency_file_and_read_decimal_commas(tmp_path):
    saved(tmp_path, files.ENGAUGE_EFFICIENCY, "fan-eff.csv")
    table = read_curves(saved(tmp_path, files.ENGAUGE, "fan-pressure_ratio.csv"))
    assert table.row(1) == pytest.approx((80, 120, 1.7, 0.76))
    assert table.row(3) == pytest.approx((100, 153.823, 2.5, 0.82 - 0.002 * 3.823))


def test_engauge_curves_may_share_their_x(tmp_path):
    table = read_curves(saved(tmp_path, "x,80,100\n10,1.5,\n12,1.4,2.1\n14,,2\n"))
    assert table.rows() == [(80, 10, 1.5), (80, 12, 1.4), (100, 12, 2.1), (100, 14, 2)]


def test_webplotdigitizer_names_are_matched_by_speed_and_the_rest_set_aside(tmp_path):
    efficiency = saved(tmp_path, files.WEBPLOTDIGITIZER_EFFICIENCY, "other.csv")
    grid = loaded(tmp_path, files.WEBPLOTDIGITIZER, efficiency_file=efficiency)
    points = grid.tables()["points"]
    assert points["flow"].to_list() == [24, 27, 29, 30, 32, 33.5, 34]
    assert points["efficiency"].to_list() == pytest.approx([0.8, 0.83, 0.85, 0.82, 0.78, 0.75, 0.74])
    assert grid.tables()["surge_line"].rows() == [(25, 2), (31, 2.4)]
    assert any("'Design' is not a speed line" in note for note in grid.notes)


def test_a_folder_of_headerless_files_takes_speeds_from_their_names(tmp_path):
    for name, text in {
        "rig2_pr_90.csv": "24, 2.0\n29, 1.7\n",
        "rig2_pr_100.csv": "30; 2,4\n34; 1,9\n",
        "rig2_eff_100.csv": "30, 82\n34, 74\n",
        "surge.csv": "24, 2.0\n30, 2.4\n",
    }.items():
        saved(tmp_path, text, name)
    tables = read_map(tmp_path).tables()
    assert tables["points"].drop("line").rows()[1:] == [(90, 29, 1.7, None), (100, 30, 2.4, 0.82), (100, 34, 1.9, 0.74)]
    assert tables["surge_line"].rows() == [(24, 2), (30, 2.4)]


def test_efficiency_is_not_invented_far_beyond_its_curve(tmp_path):
    efficiency = saved(tmp_path, "x,100\n10,0.8\n20,0.7\n", "e.csv")
    table = read_curves(saved(tmp_path, "x,100\n9.8,2\n15,1.9\n25,1.5\n"), efficiency_file=efficiency)
    assert table["efficiency"].to_list() == [pytest.approx(0.802), pytest.approx(0.75), None]


def test_head_becomes_pressure_ratio_only_when_its_unit_is_given(tmp_path):
    # Air from 288.15 K at a pressure ratio of 2 and a polytropic efficiency of 0.8 leaves at 369.12 K.
    heating = 2 ** (0.4 / 1.4 / 0.8) - 1
    path = saved(tmp_path, f"x,9000\n3600,{0.8 * 1.0047 * 288.15 * heating}\n7200,40\n", "a-head.csv")
    saved(tmp_path, "x,9000\n3600,0.8\n7200,0.7\n", "a-eff.csv")
    assert read_curves(path).columns == ["speed", "flow", "head", "efficiency", "rpm"]
    with pytest.raises(InputError, match="--head-unit"):
        read_map(path)
    grid = read_map(path, head_unit="kJ/kg", polytropic=True, flow_unit="m^3/h")
    assert spot(grid, 100, 1) == pytest.approx([1.225, 2, (2 ** (0.4 / 1.4) - 1) / heating])


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (files.GASTURB_TURBINE, "", "", "line 3: this is a turbine map"),
        (files.GASTURB, "19.9 ", "", "line 12: the Mass Flow table has 23 numbers"),
        (files.GASTURB, "19.9", "l9.9", "line 9: 'l9.9' is not a number"),
        (files.GASTURB, " 0.8 1.2", " 0.85 1.2", "line 22: this speed is not the one"),
        (files.GASTURB, "19.9", "-19.9", "line 9: .*flow of -19.9"),
        (files.NPSS, "55, 60", "55", "line 10: this block has 3 values for 4"),
        (files.NPSS, "1.5; */", "1.5;", "line 5: the comment that starts here is never closed"),
        (files.NPSS, "RlineMap = { 1.0, 2.0, 2.5 }  W", "RlineMap = *;  W", r"line 9: '\*' repeats"),
        (files.NPSS, "SPED= 1.1", "SPED= 1.2", "line 13: TB_Wc has speed 1.1 at angle 0, but TB_PR has not"),
        (files.NPSS, "20., 30", '20., system("x")', "line 9: 'system' is not a number"),
        (files.NPSS, "TB_", "TB_guess_", "no table TB_Wc.*not a compressor map"),
        (files.CANTERA, "3 2", "3 3", "line 10: the file ends before the next speed"),
        (files.CANTERA, "100", "70", "line 7: speed 70 is given twice"),
        (files.ENGAUGE, "170,2", "170,2,4", "line 4: has more than 2 cells"),
        ("x,Curve1\n1,2\n2,1.5\n", "", "", "no curve has points and a speed in its name"),
        ("name = 'a machine'\n", "", "", "line 1: this is no GasTurb, NPSS or T-MATS map"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_map_is_refused_with_its_line(tmp_path, text, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text.replace(old, new))


def test_a_python_map_is_read_as_text_and_never_run(tmp_path):
    from stagestack.exchange.formats import write_map

    write_map(loaded(tmp_path, files.CANTERA), tmp_path / "map.py", to="pycycle")
    text = (tmp_path / "map.py").read_text() + f"\nopen({str(tmp_path / 'ran')!r}, 'w')\n"
    assert np.allclose(spot(loaded(tmp_path, text, "map.py"), 100, 2), [206 * POUND, 23, 0.85])
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        "Rig 4\n\nx,11000\n3,2.5\n4,2\nx,5500\n1,1.5\n2,1.2\n",
        "sep=;\nx;11 000\n3;2,5\n4;2\nx;5.500\n1;1,5\n2;1,2\n",
        '```csv\nx,"11,000"\n３,2.5\n4,2\nx,5.5E+03\n1,1.5\n2,1.2\n```\n',
        "Rig,\n11000 rpm,,5500,,eta 0.8,,Working line 2,\nX,Y,X,Y,X,Y,X,Y\n3,2.5,1,1.5,1,2,1,1\n4,2,2,1.2,2,2,2,2\n",
    ],
)
def test_curves_read_the_same_under_titles_and_with_speeds_written_any_way(tmp_path, text):
    grid = loaded(tmp_path, text, "curves.csv")
    assert grid.design_rpm == 11000
    points = grid.tables()["points"].select("speed", "flow", "pressure_ratio")
    assert points.rows() == [(50, 1, 1.5), (50, 2, 1.2), (100, 3, 2.5), (100, 4, 2)]


def test_a_spreadsheet_error_among_curves_is_not_a_comment(tmp_path):
    with pytest.raises(InputError, match="line 3: '#REF!' is not a number"):
        loaded(tmp_path, "x,90\n1,2\n#REF!,1.8\n3,1.5\n", "curves.csv")


def test_a_grid_with_one_speed_line_in_percent_is_refused(tmp_path):
    with pytest.raises(InputError, match="looks like percent"):
        loaded(tmp_path, "N,beta,Wc,PR,eta\n90,1,2,2,.8\n90,0,3,1.5,.7\n100,1,3,3,82\n100,0,4,2,75\n", "grid.csv")
