"""Tables that were once misread or refused, as they came and as people also save and type them."""

import re
import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from stagestack import InputError, StagestackWarning, TableOptions, load_machine, read_map
from support.commands import run, table
from support.stage_tables import as_text, write_workbook

FILES = Path(__file__).parents[1] / "fixtures" / "tables"
MARGIN = "surge_margin_constant_speed"
TURBO = ("--speed", "90000 rpm", "--flow", 0.15)


@pytest.fixture(params=["as it came", "semicolons", "utf-16", "workbook"])
def saved(request, tmp_path):
    """Gives a copy of a file and its folder, with some text replaced, and saved in one of several ways."""

    def save(name, old="", new=""):
        shutil.copytree((FILES / name).parent, tmp_path, dirs_exist_ok=True)
        path, text = tmp_path / Path(name).name, (FILES / name).read_text("utf-8")
        assert old in text
        text = text.replace(old, new)
        rows = [line.split(",") if "," in text else line.lstrip("% ").split() for line in text.splitlines()]
        if request.param == "workbook":
            write_workbook(path, Data=[[float(c) if re.fullmatch(r"[\d.]+\d|\d", c) else c for c in r] for r in rows])
        elif request.param == "semicolons":
            path.write_text(re.sub(r"(?<=\d)\.(?=\d)", ",", as_text(rows, ";")), "utf-8-sig", newline="\r\n")
        else:
            path.write_text(*((text, "utf-8") if request.param == "as it came" else (as_text(rows, "\t"), "utf-16")))
        return path

    return save


def converted(path, *options):
    said = run("convert", path, path.with_name("out.csv"), "--to", "csv", *options).output
    return pl.read_csv(path.with_name("out.csv"), infer_schema_length=None), said


@pytest.mark.parametrize("padding", ["100,0,1,0", "0,0,0,0", "100,0.0,0,", "100,0,,"])
def test_a_row_of_zeros_is_no_surge_point(saved, padding):
    arguments = ("margin", saved("zero-rows-become-surge/map.csv", "100,0,1,0", padding), "--speed", 100, "--flow", 9)
    assert table(*arguments).select("status", "surge_flow").row(0) == ("surge", 10)
    assert re.search(r"1 with no flow and no pressure rise \((line|row) 9\)", run(*arguments).output)


def test_a_ratio_that_contradicts_the_total_pressures_is_warned_of(saved):
    path = saved("ratio-contradicts-pressures/stand.csv")
    assert re.search(r"Warning:.*'Pi'.*disagrees with 'P2tot \[kPa\]' over 'P1tot \[kPa\]'", converted(path)[1])
    points, said = converted(path, "--column", "pressure_ratio=")
    assert points["pressure_ratio"].max() == pytest.approx(347 / 97.5) and "Warning" not in said


@pytest.mark.parametrize(
    ("headings", "sound", "contradicting"),
    [
        ("N,Wc,PR,TR,T1,T2", "90,8,2,1.27,300,381", "90,8,2,1.27,300,395"),
        ("N,Wc,PR,eta,T1,T2", "90,8,2,0.81,300,381", "90,8,2,0.74,300,381"),
        ("N,Wc,PR,eta,eta_p", "90,8,4,0.80,0.835", "90,8,4,0.90,0.835"),
        ("N,Wc,W,PR,T1,p1", "90,8,4,2,288.15,50660", "90,8,5,2,288.15,50660"),
        ("N,Wc [kg/s],Wc [lb/s],PR", "90,10,22.05,2", "90,10,20,2"),
        ("Nc [rpm],N [rpm],Wc,PR,T1", "9000,9183,8,2,300", "9000,9400,8,2,300"),
    ],
)
def test_any_two_columns_that_contradict_each_other_are_warned_of(tmp_path, headings, sound, contradicting):
    for row in (sound, contradicting):
        (tmp_path / "a.csv").write_text(f"{headings}\n{row}")
        said = run("compare", "nasa-stage-35", tmp_path / "a.csv").output
        assert bool(re.search("Warning:.*disagrees with.* on line 2", said)) == (row is contradicting)


@pytest.mark.parametrize("heading", ["MASSc-lb/s", "Wc - lbm/s", "Corrected flow: lb/sec", "Wc–pps", "MASSc_lb_per_s"])
def test_a_heading_may_end_in_its_unit(saved, heading):
    path = saved("unit-after-hyphen-ignored/map.csv", "MASSc-lb/s", heading)
    for options in ((), ("--column", f"flow={heading}")):
        assert converted(path, *options)[0]["flow"][0] == pytest.approx(0.09072, abs=5e-6)


@pytest.mark.parametrize(
    ("old", "new"), [("", ""), ("T-T", "t/t"), ("T-T", "---"), ("----", "frac"), ("RPM", "per_min"), ("T-T", "TT")]
)
def test_words_that_mean_no_unit(saved, old, new):
    assert table("margin", saved("words-for-no-unit/map.txt", old, new), *TURBO)[MARGIN][0] == pytest.approx(75)


def test_an_unknown_word_for_no_unit_has_a_remedy(saved):
    path = saved("words-for-no-unit/map.txt", "T-T", "abc")
    assert '--column "pressure_ratio=PRC [UNIT]"' in run("margin", path, *TURBO, status=2).output
    assert table("margin", path, *TURBO, "--column", "pressure_ratio=PRC [-]")[MARGIN][0] == pytest.approx(75)


def test_a_sheet_is_picked_by_name(tmp_path):
    book = FILES / "no-way-to-pick-a-sheet/maps.xlsx"
    assert "--sheet NAME" in run("margin", book, *TURBO, status=2).output
    assert table("margin", book, *TURBO, "--sheet", "map")[MARGIN][0] == pytest.approx(75)
    assert "has no sheet 'Mop'; it has" in run("margin", book, *TURBO, "--sheet", "Mop", status=2).output
    (tmp_path / "q.csv").write_text("rpm,flow\n90000,0.15")
    assert table("margin", book, "--from", tmp_path / "q.csv", "--sheet", "Map")[MARGIN][0] == pytest.approx(75)
    with pytest.raises(InputError, match="is not a workbook"):
        read_map(FILES / "two-speeds/map.csv", options=TableOptions(sheet="Map"))
    write_workbook(tmp_path / "b.xlsx", A=[["speed", "flow"], [100, 20]], B=[["speed", "flow"], [90, 17]])
    for command in (("compare", "nasa-stage-35"), ("point", "nasa-stage-35", "--from")):
        assert table(*command, tmp_path / "b.xlsx", "--sheet", "B")["speed"].to_list() == [90]


@pytest.mark.parametrize(("old", "new"), [("", ""), ("P00", "P00 [psig]"), ("12.0,505", "fault,505"), ("P00", "Baro")])
def test_a_faulty_column_that_is_not_needed_is_left_out(saved, old, new):
    named = ("corrected_speed=NC", "corrected_flow=WCOR [lbm/s]", "pressure_ratio=TPR", "efficiency=ETAS")
    path, options = saved("unneeded-column-stops-the-run/rig.csv", old, new), [f"--column={one}" for one in named]
    arguments = ("margin", path, *options, "--speed", 100, "--flow", "11 lbm/s")
    assert table(*arguments)[MARGIN][0] == pytest.approx(19.43, abs=0.005)
    assert "left out as not needed" in run(*arguments).output


def test_the_same_column_is_refused_where_the_flow_rests_on_it(tmp_path):
    (tmp_path / "a.csv").write_text("NC,W,PR,P00,T00\n90,8,3.0,12.1,505\n90,9,2.8,12.0,505")
    with pytest.raises(InputError, match=r"12\.1 is not a possible inlet pressure.*--column"):
        read_map(tmp_path / "a.csv")


@pytest.mark.parametrize("heading", ["PRC (T-S)", "PR_ts", "Total-to-static pressure ratio", "PR t/s"])
def test_total_to_static_values_are_explained(saved, heading):
    path = saved("total-to-static-unexplained/map.csv", "PRC (T-S)", heading)
    refusal = run("convert", path, path.with_name("out.csv"), "--to", "csv", status=2).output
    assert f"'{heading}' was passed over, as it is total to static" in refusal
    points, said = converted(path, "--column", f"pressure_ratio={heading}")
    assert points["pressure_ratio"][0] == 1.42 and re.search("Warning:.*too low, most of all towards choke", said)


@pytest.mark.parametrize("cell", ["-", "n/a", "–"])
def test_a_dash_in_a_schedule_is_refused(saved, cell):
    path = saved("blank-cell-in-a-schedule/schedule.csv", ",-", f",{cell}")
    with pytest.raises(InputError, match=r"(line|row) 4, 'handling': .* may mean shut, or unchanged"):
        load_machine(path.with_name("machine.toml"))


def test_an_empty_cell_in_a_shared_schedule_is_warned_of(saved):
    path = saved("blank-cell-in-a-schedule/schedule.csv", "5,-\n100,0,-", ",0\n100,0,0")
    with pytest.warns(StagestackWarning, match="(line|row) 4, 'igv': the cell is empty"):
        load_machine(path.with_name("machine.toml"))


@pytest.mark.parametrize(
    ("old", "new"), [("", ""), ("No.", "#"), ("No.", "Name"), ("No.", "stage"), ("Average", "MEAN:"), ("Average", "Σ")]
)
def test_a_summary_row_is_no_stage(saved, old, new):
    path = saved("summary-row-becomes-a-stage/stages.csv", old, new)
    with pytest.warns(StagestackWarning, match="(line|row) 6 was left out"):
        stages = load_machine(path.with_name("machine.toml")).stage
    assert len(stages) == 4 and sum(stage.temperature_rise for stage in stages) == pytest.approx(107.9)


@pytest.mark.parametrize("label", ["", "Gemiddeld"])
def test_an_unknown_label_among_the_numbers_of_stages_is_refused(saved, label):
    path = saved("summary-row-becomes-a-stage/stages.csv", "Average", label)
    with pytest.warns(StagestackWarning, match="sums or means"), pytest.raises(InputError, match=r"(line|row) 6.*not"):
        load_machine(path.with_name("machine.toml"))


def test_duties_named_min_and_max_are_no_summaries(tmp_path):
    (tmp_path / "a.csv").write_text("Case,speed,flow\nMin,90,17\nRated,100,20\nMax,100,20.5")
    assert table("point", "nasa-stage-35", "--from", tmp_path / "a.csv").height == 3


@pytest.mark.parametrize("name", ["empty-formula-to-the-left", "error-beside-the-table"])
def test_formulas_beside_a_table_change_nothing(tmp_path, name):
    points, _ = converted(Path(shutil.copy(FILES / f"workbook-formulas/{name}.xlsx", tmp_path)))
    assert points.height == 9 and points["speed"].n_unique() == 3
    assert points.select("speed", "flow", "pressure_ratio", "efficiency").row(0) == pytest.approx((80, 24, 1.96, 0.82))


def test_errors_on_a_hidden_sheet_and_sums_beside_the_table_change_nothing(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as book:
        sheet, hidden, percent = book.add_worksheet(), book.add_worksheet(), book.add_format({"num_format": "0%"})
        sheet.write_row(0, 2, ["speed", "flow", "PR", "eta"])
        for row, (flow, ratio) in enumerate([(24, 1.9), (25, 1.7)], 1):
            sheet.write_row(row, 2, [80, flow, ratio])
            sheet.write_formula(row, 5, "=4/5", percent, 0.8)
        sheet.write_row(5, 8, [49, 3.6])
        hidden.write_formula(0, 0, "=A9", None, "#REF!")
        hidden.hide()
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#REF!", b"#CALC!"))
    assert converted(tmp_path / "a.xlsx")[0].select("flow", "efficiency").rows() == [(24, 0.8), (25, 0.8)]
