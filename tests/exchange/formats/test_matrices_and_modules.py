import numpy as np
import pytest
import xlsxwriter

from stagestack import InputError, extend_map, map_margins, read_map, write_map
from support import map_files as files
from support.map_files import POUND, loaded, saved

ROWS = [
    (90, 30, 9, 0.82),
    (90, 32, 8.2, 0.85),
    (90, 33, 7, 0.81),
    (100, 36, 12, 0.81),
    (100, 38, 11, 0.84),
    (100, 39, 9.5, 0.8),
]
BLOCKS = {
    "Mass flow": [[33, 32, 30], [39, 38, 36]],
    "Pressure ratio": [[7, 8.2, 9], [9.5, 11, 12]],
    "Efficiency": [[0.81, 0.85, 0.82], [0.8, 0.84, 0.81]],
}


def points(grid):
    return grid.tables()["points"].drop("line").rows()


def bordered(title, corner=""):
    return [[corner, 0, 0.5, 1], *([speed, *row] for speed, row in zip((90, 100), BLOCKS[title], strict=True))]


def text_of(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows) + "\n"


def titled(corner):
    return [row for title in BLOCKS for row in ([title], *bordered(title, corner), [])]


@pytest.mark.parametrize(
    "text",
    [
        files.MODELICA,
        files.SIMSCAPE,
        files.PYCYCLE_MODULE,
        files.TITLED,
        text_of(titled("N/beta"), ";").replace(".", ","),
        text_of(titled(""), " "),
        text_of(titled(0), "\t"),
        text_of(row for title in BLOCKS for row in bordered(title, title)),
        text_of(row for title in BLOCKS for row in ([title], *zip(*bordered(title), strict=True))),
        text_of([[cell for title in BLOCKS for cell in (*bordered(title, title)[row], "")] for row in range(3)]),
        text_of(
            [["Speed", 90, 100], ["Beta", 0, 0.5, 1], *(row for name in BLOCKS for row in ([name], *BLOCKS[name]))]
        ),
        "parameter Real tableFlow[4,3]=[0,90,100; 1,30,36; 2,32,38; 3,33,39];\n"
        "parameter Real tablePR[4,3]=[0,90,100; 1,9,12; 2,8.2,11; 3,7,9.5];\n"
        "parameter Real tableEta[4,3]=[0,90,100; 1,82e-2,81e-2; 2,.85,.84; 3,.81,.8];\n",
    ],
    ids=range(12),
)
def test_one_map_reads_the_same_from_every_kind_of_matrix(tmp_path, text):
    assert points(loaded(tmp_path, text)) == [pytest.approx(row) for row in ROWS]


@pytest.mark.parametrize("apart", [True, False])
def test_a_workbook_holds_the_matrices_on_one_sheet_or_on_three(tmp_path, apart):
    with xlsxwriter.Workbook(tmp_path / "map.xlsx") as book:
        for name, rows in {title: bordered(title) for title in BLOCKS}.items() if apart else [("Map", titled(""))]:
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    assert points(read_map(tmp_path / "map.xlsx")) == [pytest.approx(row) for row in ROWS]


def test_a_t_mats_script_has_pounds_and_its_own_surge_line(tmp_path):
    text = (
        "HPC.NcVec = [0.9 1];\nHPC.RlineVec = [1 2 3];\nHPC.WcArray = [30 32 33...\n ; 36 38 39];\n"
        "HPC.PRArray = [9 8.2 7; 12 11 9.5];\nHPC.EffArray = [.82 .85 .81; .81 .84 .8];\n"
        "HPC.WcMapSurge = [30 36 40];\nHPC.PRMapSurge = [9 12 14];\nHPC.s_Wc = 0.5;\n"
    )
    surge = loaded(tmp_path, text).tables()["surge_line"].rows()
    assert surge == [pytest.approx((0.5 * flow * POUND, ratio)) for flow, ratio in ((30, 9), (36, 12), (40, 14))]


@pytest.mark.parametrize(("to", "name"), [("modelica", "a.txt"), ("simscape", "a.m"), ("simscape", "a.csv")])
def test_matrices_are_written_as_they_are_read(tmp_path, to, name):
    write_map(loaded(tmp_path, files.MODELICA, design_rpm=12000), tmp_path / name, to=to, flow_unit="lb/s")
    again = read_map(tmp_path / name)
    assert points(again) == [pytest.approx(row) for row in ROWS] and again.design_rpm == 12000
    assert again.planes[0].lines[0].line.tolist() == ([1, 2, 3] if to == "modelica" else [1, 0.5, 0])


@files.ODD_EFFICIENCY
def test_the_last_beta_of_a_written_matrix_is_the_surge_line(tmp_path):
    beta_map = loaded(tmp_path, files.GASTURB, design_rpm=9000)
    write_map(beta_map, tmp_path / "a.m", to="simscape")
    point = {"speed": beta_map.planes[0].speeds, "line": 0.5}
    before, after = (map_margins(grid, point)["surge_flow"] for grid in (beta_map, read_map(tmp_path / "a.m")))
    assert after.to_list() == pytest.approx(before.to_list())


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (files.MODELICA, "2 32 38", "2 32", "line 5: has 2 numbers"),
        (files.MODELICA, "PR(4,3)", "PR(5,3)", "line 7: PR is declared with 5 rows"),
        (files.MODELICA, "eta(", "PR2(", "a second table of pressure ratio"),
        (files.SIMSCAPE, "39 38 36];", "39 38 36] * 2;", "line 4: mdot_TLU is worked out"),
        (files.SIMSCAPE, "% end", "pr_TLU(1, 1) = 3;", "pr_TLU is changed"),
        (files.SIMSCAPE, "omega_TLU", "x", "needs a vector of speeds"),
        (files.TITLED, "100,9.5", "95,9.5", "other speeds or betas"),
        (files.TITLED, ",8.2,", ",,", "line 8: has 2 numbers"),
        (files.PYCYCLE_MODULE, "# end", "M.WcMap *= 2", "line 17: WcMap is not a full block of plain numbers"),
        (files.PYCYCLE_MODULE, "# end", "flows[0, 0] = 2", "is changed after it is made"),
        (files.PYCYCLE_MODULE, "[0.9, 1.0]", "np.load('n.npy')", "NcMap is not a full block"),
        (files.PYCYCLE_MODULE, "[0.9, 1.0]", "[0.8, 0.9, 1.0]", "does not fit the axes"),
        (files.PYCYCLE_MODULE, "M.NcMap", "M.NpMap", "turbine map"),
    ],
    ids=lambda value: value[:12],
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_line(tmp_path, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text.replace(old, new))


def test_a_pycycle_module_is_never_run_and_cannot_swell(tmp_path):
    doubling = "a0 = [1, 1]\n" + "".join(f"a{n + 1} = [a{n}, a{n}]\n" for n in range(60))
    text = files.PYCYCLE_MODULE + f"open({str(tmp_path / 'ran')!r}, 'w')\n{doubling}"
    assert len(points(loaded(tmp_path, text, "map.py"))) == 6 and not (tmp_path / "ran").exists()


def chart(speed, place):
    """Flow, pressure ratio and efficiency of an invented turbocharger, whose islands are ellipses in these terms."""
    flow = 0.02 + 0.09 * speed**1.6 + place * (0.03 + 0.07 * speed)
    efficiency = 0.785 - 0.55 * (place - 0.48) ** 2 - 0.35 * (speed - 0.72) ** 2
    return flow, 1 + 1.6 * speed**2.4 * (1 - 0.35 * place**3), efficiency


def curve(name, flow, ratio, _):
    return f"x,{name}\n" + text_of(zip(flow, ratio, strict=True))


@pytest.mark.parametrize(
    ("speed_name", "level_name", "apart"),
    [("{:.0f}", "{:.0%}", False), ("{:.0f} rpm", "{:.2f}", True), ("", "{:.0%}", False), ("", "eta {:.2f}", False)],
)
def test_efficiency_islands_give_the_efficiency_along_the_speed_lines(tmp_path, speed_name, level_name, apart):
    speeds, places, turn = np.array([0.55, 0.7, 0.85, 1]), np.linspace(0.05, 0.9, 7), np.linspace(0, 2 * np.pi, 17)
    lines = "".join(curve(speed_name.format(n * 150e3) or f"{n:.0%}", *chart(n, places)) for n in speeds)
    contours = ""
    for level in (0.68, 0.72, 0.76, 0.78):
        speed, place = (np.sqrt((0.785 - level) / k) * wave(turn) for k, wave in ((0.35, np.sin), (0.55, np.cos)))
        arcs = [slice(None)] if level > 0.75 else [slice(6, 11), [14, 15, 0, 1, 2]]  # the outer ones are open
        contours += "".join(curve(level_name.format(level), *chart(0.72 + speed[a], 0.48 + place[a])) for a in arcs)
    options = {"efficiency_file": saved(tmp_path, contours, "islands.csv")} if apart else {}
    found = loaded(tmp_path, lines + contours * (not apart), "chart.csv", **options).tables()["points"]
    true = chart(speeds[:, None], places)[2].ravel()
    errors = np.abs(found["efficiency"].to_numpy() - true)
    assert errors[true > 0.68].max() < 0.005 and errors.max() < 0.015


def test_a_head_charts_surge_line_is_turned_into_pressure_ratio_with_it(tmp_path):
    lines, surge = "x,9000\n5,62\n7,49\nx,11000\n6.2,93\n8.6,73\n", "x,surge\n5,62\n6.2,93\n"
    efficiency = saved(tmp_path, "x,9000\n5,78\n7,76\nx,11000\n6.2,74\n8.6,76\n", "e.csv")
    options = {"head_unit": "kJ/kg", "polytropic": True, "efficiency_file": efficiency}
    for text, more in ((lines + surge, {}), (lines, {"surge_file": saved(tmp_path, surge, "s.csv")})):
        grid = loaded(tmp_path, text, "chart.csv", **options, **more)
        assert grid.planes[0].surge_table == pytest.approx(
            np.array([one.values[:2, 0] for one in grid.planes[0].lines]).T
        )


def test_the_fan_laws_carry_the_surge_table_with_the_lines(tmp_path):
    grid = loaded(tmp_path, files.GASTURB)
    slowest = grid.planes[0].speeds[0]
    found = map_margins(extend_map(grid, [0.8 * slowest]), {"speed": [0.8 * slowest, slowest], "line": 0.3})
    assert found["extrapolated"].to_list() == [True, False]
    assert found["surge_flow"][0] == pytest.approx(0.8 * found["surge_flow"][1])
    assert found["surge_margin_flow"][0] == pytest.approx(found["surge_margin_flow"][1])


@pytest.mark.parametrize("speeds", [(100,), (90, 100)])
def test_surge_marks_outlast_a_csv(tmp_path, speeds):
    rows = [
        (n, flow * n / 100, ratio, 0.8, int(flow == 9))
        for n in speeds
        for flow, ratio in ((8, 1.75), (9, 1.8), (10, 1.7))
    ]
    write_map(loaded(tmp_path, "N,Wc,PR,eta,surge\n" + text_of(rows)), tmp_path / "out.csv", to="csv")
    assert map_margins(read_map(tmp_path / "out.csv"), {"speed": 100, "flow": 10})["surge_flow"][0] == pytest.approx(9)
