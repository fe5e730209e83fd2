"""A historian's log: its times are kept, and its faulty rows are left out and counted."""

import random
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from stagestack import (
    InputError,
    StagestackWarning,
    TableOptions,
    compare,
    load_machine,
    load_result,
    save_machine,
    solve_points,
)
from stagestack.files.points.reader import read_log
from stagestack.files.points.sheet import Chart
from support.commands import run, table
from support.machines import matched

pytestmark = pytest.mark.filterwarnings("error")
FILES = Path(__file__).parents[2] / "fixtures" / "tables"
TIMES = [datetime(2024, 5, 1), datetime(2024, 5, 1, 14, 30), datetime(2024, 5, 13, 0, 5), datetime(2024, 12, 2, 12)]
HEADINGS = "Time,N [rpm],W [kg/s],p1 [bar],T1 [degC],p2 [bar],T2 [degC],TIT [degC],Oil [degC]"


@pytest.fixture
def read(tmp_path):
    def read(text, **columns):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_log(tmp_path / "log.csv", chart=Chart(10_000), options=TableOptions(columns))

    return read


def dated(stamps, heading="Time", delimiter=","):
    rows = [[heading, "N [%]", "Wc"], *([stamp, "100", "11"] for stamp in stamps)]
    return "\n".join(map(delimiter.join, rows))


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("Time", "%Y-%m-%d %H:%M"),
        ("", "%Y-%m-%dT%H:%M:%S.000"),
        ("Zeitpunkt", "%d.%m.%Y %H:%M:%S"),
        ("Date", "%d/%m/%y %H:%M"),
        ("Timestamp", "%m/%d/%Y %I:%M:%S %p"),
        ("Time", "%d-%b-%y %H:%M:%S"),
        ("Time", '"%B %d, %Y %I:%M %p"'),
        ("Time", "%a %b %d %H:%M:%S %Y"),
        ("Time", "%Y/%m/%d %H.%M.%S"),
        ("Time", "%Y%m%dT%H%M%S"),
        ("Date,Time", "%d/%m/%Y,%H:%M"),
        ("Time,Date", "%I:%M %p,%Y%m%d"),
    ],
)
def test_dates_in_the_usual_spellings(read, heading, spelling):
    assert read(dated([f"{time:{spelling}}" for time in TIMES], heading)).time.to_list() == TIMES


def test_a_date_may_stand_once_for_its_block(read):
    times = read(dated(["2024-05-01,08:00", ",09:00", "2024-05-02,08:00", ",09:00"], "Date,Time")).time
    assert times.to_list() == [datetime(2024, 5, day, hour) for day in (1, 2) for hour in (8, 9)]


def test_a_date_and_its_time_share_a_heading_between_blanks(read):
    assert read(dated(map(str, TIMES), delimiter=" ")).time.to_list() == TIMES


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z"],
        ["2024-10-27 02:30+02:00", "2024-10-27 02:30+01:00"],
        ["27.10.2024 02:30 CEST", "27.10.2024 02:30 CET"],
        ["10/26/2024 8:30 PM -0400", "2024-10-27 07:00 UTC+5:30"],
        ["1729989000", "1729992600"],
    ],
)
def test_zones_are_turned_into_utc(read, stamps):
    assert read(dated(stamps)).time.to_list() == [datetime(2024, 10, 27, hour, 30, tzinfo=UTC) for hour in (0, 1)]


def test_a_spreadsheets_dates(read, tmp_path):
    serials = [f"{(time - datetime(1899, 12, 30)) / timedelta(1):.6f}" for time in TIMES]
    assert read(dated(serials)).time.to_list() == TIMES
    assert read(dated([one.replace(".", ",0.") for one in serials], "Date,Time")).time.to_list() == TIMES
    for parts in ({"Stamp": lambda time: time}, {"Date": datetime.date, "Time": datetime.time}):
        with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["N [%]", "Wc", *parts])
            for row, time in enumerate(TIMES, 1):
                sheet.write_row(row, 0, [100, 11])
                for column, (name, part) in enumerate(parts.items(), 2):
                    shown = book.add_format({"num_format": "hh:mm" if name == "Time" else "dd/mm/yyyy"})
                    sheet.write_datetime(row, column, part(time), shown)
        assert read_log(tmp_path / "log.xlsx").time.to_list() == TIMES


def test_an_order_of_day_and_month_that_cannot_be_told_is_refused_and_the_advice_works(read):
    text = dated(["01/02/2024", "01/03/2024"])
    with pytest.raises(InputError, match=r"'01/02/2024' may have the day or the month first.*time=Time \[dd/mm/yyyy\]"):
        read(text)
    assert read(text, time="Time [dd/mm/yyyy]").time[1] == datetime(2024, 3, 1)
    assert read(text.replace("Time", "Date (MM/DD/YYYY)")).time[1] == datetime(2024, 1, 3)
    with pytest.raises(InputError, match="'13/02/2024' has the day first, but '02/14/2024' has the month first"):
        read(dated(["13/02/2024", "02/14/2024"]))
    with pytest.raises(InputError, match="no column of dates"):
        read(dated(["45000", "45001"], "Run time [h]"))


def steady_rows(count=60, minutes=5):
    noise = np.random.default_rng(1).normal(1, 0.002, (count, 8)) * [9500, 20, 1, 25, 2, 105, 1100, 60]
    stamps = (datetime(2024, 5, 1) + timedelta(minutes=minutes * row) for row in range(count))
    return [[str(stamp), *(f"{value:.4f}" for value in row)] for stamp, row in zip(stamps, noise, strict=True)]


def spoilt_rows():
    """The rows, and for each cause those that are to be left out for it."""
    rows = steady_rows()
    for row, share in zip(range(3, 10), (0.8, 0.3, 0, 0.0003, 0.2, 0.6, 0.9), strict=True):
        rows[row][1:3] = [f"{9500 * share}", f"{20 * share}"]
    rows[5][3:] = ["0"] * 6
    rows[0][2], rows[14][4], rows[15][1:] = "Bad", "I/O Timeout", ["Shutdown"] * 8
    rows[17][5], rows[18][2], rows[20][0] = "", "#N/A", "never"
    rows[22][2], rows[23][4], rows[24][5], rows[25][6], rows[26][1] = "-3", "-9999", "99.9", "20", "1e30"
    for row in range(31, 38):
        rows[row][3] = rows[30][3]
    rows[40][8] = "Bad"  # of a column that is not read
    rows[41] += ["7"]
    lost = {"stopped": [5, 6], "starting": [3, 4, 7, 8, 9], "word": [0, 14, 15], "gap": [17, 18], "no time": [20]}
    return rows, lost | {"impossible": [22, 23, 24, 25, 26], "frozen": list(range(31, 38)), "ragged": [41]}


@pytest.mark.parametrize("way", ["as logged", "newest first", "semicolons", "quoted"])
def test_faulty_rows_are_left_out_and_counted_by_cause(read, way):
    rows, lost = spoilt_rows()
    kept = [row for number, row in enumerate(rows) if not any(number in each for each in lost.values())]
    lines = [",".join(f'"{cell}"' if way == "quoted" else cell for cell in row) for row in rows]
    text = "\n".join([HEADINGS, *lines[:: -1 if way == "newest first" else 1]])
    log = read(text.replace(",", ";").replace(".", ",") if way == "semicolons" else text)
    assert log.left_out == {cause: len(each) for cause, each in lost.items()}
    assert "Left out 26 of 60 rows" in log.notes[-1] and "7 with a frozen sensor" in log.notes[-1]
    found = log.table().sort("time")
    rpm, flow, p1, t1, p2, _, firing = np.array([row[1:8] for row in kept], dtype=float).T
    root = np.sqrt((t1 + 273.15) / 288.15)
    assert [str(time) for time in found["time"]] == [row[0] for row in kept]
    expected = [rpm / 100 / root, flow * root * 1.01325 / p1, p2 / p1, firing + 273.15]
    assert (
        pytest.approx(np.array(expected))
        == found.select("speed", "flow", "pressure_ratio", "firing_temperature").to_numpy().T
    )


def test_coarse_sensors_set_values_and_a_steady_low_speed_are_no_faults(read):
    rows = steady_rows(400, minutes=120)
    for number, row in enumerate(rows):
        row[1], row[3], row[4] = "5000" if 50 < number < 60 else "9500", "1.0", f"{25 + number // 40}"
    assert read("\n".join([HEADINGS, *map(",".join, rows)])).left_out == {}


def test_a_sensor_that_never_worked_is_left_out_but_a_wrong_unit_is_refused(read):
    rows = steady_rows(12)
    for dead in ("Bad", "0"):
        with pytest.warns(StagestackWarning, match="holds no sound reading"):
            log = read("\n".join([HEADINGS, *(",".join([*row[:2], dead, *row[3:]]) for row in rows)]))
        assert len(log.lines) == 12 and "flow" not in log.columns
    with pytest.raises(InputError, match=r"'T1': 2.* is not a possible inlet temperature"):
        read("\n".join([HEADINGS.replace("T1 [degC]", "T1"), *map(",".join, rows)]))
    with pytest.warns(StagestackWarning, match="most readings are faulty"):
        read(dated(map(str, TIMES)) + "\n2024-06-01,100,Bad" * 10)


def test_a_status_column_marks_bad_rows(read):
    text = "Time,N [%],Wc,Quality\n2024-05-01,100,11,Good\n2024-05-02,100,12,Bad"
    assert read(text).left_out == {"word": 1}


def test_too_long_a_log_is_refused_before_any_row_is_read(read):
    with pytest.raises(InputError, match="more than the limit of 1,000,000"):
        read("Time,N\n" + "1,x\n" * 1_000_300)


def test_a_truncated_or_mutated_log_is_read_or_gets_a_clear_error(read):
    clean, chance, loaded = "\n".join([HEADINGS, *map(",".join, spoilt_rows()[0][:12])]), random.Random(3), 0
    for _ in range(100):
        text = clean[: chance.randrange(len(clean))] if chance.random() < 0.3 else clean
        for _ in range(chance.randint(1, 4)):
            at = chance.randint(0, len(text))
            piece = chance.choice([*'0,;\t"\n.-:e%#T/', "1e999", "1e308", "nan", "9" * 400, "٣", "=1+1", " PM"])
            text = text[:at] + piece + text[at + chance.randint(0, 6) :]
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=StagestackWarning):
            loaded += read(text).time.null_count() == 0
    assert 30 < loaded < 100


def test_the_running_rows_of_a_log_are_answered_against_a_map():
    folder = FILES / "historian-gaps-and-stops"
    found = table("margin", folder / "map.csv", "--from", folder / "log.csv")
    assert found["surge_margin_constant_speed"].to_list() == pytest.approx([19.43, 20.54], abs=0.005)


def test_a_log_with_no_flow_is_compared_at_equal_pressure_ratio():
    found = table("compare", "nasa-stage-35", FILES / "log-without-flow/log.csv")
    assert found["measured_efficiency"].to_list() == pytest.approx([0.817, 0.793], abs=0.001)
    assert found["efficiency_error"].diff()[1] == pytest.approx(2.4, abs=0.05)
    assert found["pressure_ratio"].to_list() == pytest.approx([1.86] * 2)
    assert set(found["matched_at"]) == {"pressure_ratio"}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A machine, its log at two inlet states and vane angles, and those points solved one by one."""
    folder = tmp_path_factory.mktemp("plant")
    machine = matched(2, "table", vane=[{"name": "igv", "before_stage": 1, "angle": 0}])
    save_machine(machine, folder / "m.toml")
    lines, points = ["Time,Nc [%],Wc,PR,Efficiency,T1,p1,IGV"], []
    for day, (angle, temperature, speed) in enumerate([(0, 270, 100), (8, 305, 99.1), (8, 290, 99.5)], 1):
        held = load_machine(machine, hold={"igv": angle}, inlet_temperature=temperature)
        points.append(solve_points(held, speed=speed, flow=0.94 * machine.design.flow)["points"])
        values = points[-1].select("speed", "flow", "pressure_ratio", "efficiency").row(0)
        lines.append(",".join(map(str, [f"2024-05-0{day} 08:00+02:00", *values, temperature, 101325, angle])))
    lines.insert(2, "2024-05-01 20:00+02:00,0,0,1,0,280,101325,Bad")
    (folder / "log.csv").write_text("\n".join(lines))
    return folder, pl.concat(points)


@pytest.mark.parametrize("command", [("compare",), ("point", "--from")])
def test_compare_and_point_keep_a_logs_times_and_vanes(plant, command):
    folder, expected = plant
    arguments = (command[0], folder / "m.toml", *command[1:], folder / "log.csv")
    found = table(*arguments)
    assert found["time"].to_list() == [f"2024-05-0{day}T06:00:00Z" for day in (1, 2, 3)]
    assert found["igv"].to_list() == [0, 8, 8]
    for name in {"flow", "pressure_ratio", "efficiency", "mass_flow"} & set(found.columns):
        assert found[name].to_list() == pytest.approx(expected[name].to_list(), rel=1e-5)
    said = run(*arguments)
    assert "1 with the machine stopped (line 3)" in said.output and "Warning" not in said.output


def test_rows_lost_from_a_machines_own_measurements_are_warned_of(plant):
    folder, _ = plant
    (folder / "own.toml").write_text('measured = "log.csv"\n' + (folder / "m.toml").read_text())
    with pytest.warns(StagestackWarning, match="1 with the machine stopped"):
        assert len(load_machine(folder / "own.toml").measured.speed) == 3


def test_times_are_stored_and_a_frame_keeps_its_own(plant):
    folder, expected = plant
    run("point", folder / "m.toml", "--from", folder / "log.csv", "-o", folder / "points.h5")
    assert load_result(folder / "points.h5")["points"]["time"][0] == "2024-05-01T06:00:00Z"
    frame = expected.select("speed", "flow").head(1).with_columns(time=TIMES[1])
    assert compare(load_machine(folder / "m.toml"), frame)["time"][0] == "2024-05-01T14:30:00"


def test_scattered_points_with_no_dates_draw_no_warning_about_speed_lines(plant, tmp_path):
    folder, _ = plant
    design, chance = load_machine(folder / "m.toml").design.flow, np.random.default_rng(2)
    speed = chance.uniform(85, 100, 40)
    points = {"speed": speed, "flow": design * speed / 100 * chance.uniform(0.85, 1, 40)}
    pl.DataFrame(points | {"PR": 1 + (speed / 100) ** 2 * chance.uniform(0.3, 0.7, 40)}).write_csv(tmp_path / "a.csv")
    assert "Warning" not in run("compare", folder / "m.toml", tmp_path / "a.csv").output
