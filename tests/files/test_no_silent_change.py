"""In any kind of table, an empty cell, a summary row or a row of zeros never changes what is read without a word."""

import re
import warnings
from statistics import mean

import pytest
from click.testing import CliRunner

from stagestack import InputError, StagestackWarning, load_machine, read_map
from stagestack.exchange.grid import plane_table
from stagestack.files.machine_file import read_columns
from stagestack.files.measured_file import read_readings
from stagestack.files.points.reader import read_log
from stagestack.files.schedule_table import read_schedule
from stagestack.files.stage_table import read_stage_table
from stagestack.files.table_references import table_references
from stagestack.machine.characteristic import COEFFICIENTS, Characteristic
from stagestack.machine.stability import Flutter, FuelHistory
from stagestack.machine.working_line import LinePoints
from stagestack_cli.main import main
from support.machines import matched

POINTS = """speed,flow,PR,eta
90,18.2,1.61,0.80
90,19.1,1.55,0.84
90,20.3,1.42,0.79
100,20.4,1.83,0.81
100,21.6,1.75,0.85
100,22.1,1.60,0.78"""
RIG = """rpm,W,p1 [kPa],T1,p2 [kPa],T2,igv
9000,18.2,98,290,160,345,4
9020,19.1,97,291,151,341,3
10000,20.4,96,293,178,362,1
10010,21.6,95,292,167,354,2"""
LOG = "\n".join(f"{f'2024-05-0{day}' if day else 'Date'},{line}" for day, line in enumerate(RIG.splitlines()))
STAGES = """No.,hub_radius,tip_radius,temperature_rise,polytropic_efficiency,inlet_swirl
1,0.120,0.245,24.5,0.901,2.0
2,0.142,0.242,28.2,0.903,8.5
3,0.159,0.240,28.1,0.895,10.5
4,0.171,0.236,27.1,0.885,12.5"""
BLADES = """stage,row,blades,profile,clearance,inlet_radius,exit_radius,inlet_angle,exit_angle,chord,thickness
1,rotor,30,dca,0.0005,0.17,0.18,48,20,0.061,0.004
1,rotor,30,dca,,0.3,0.295,62,54,0.065,0.002
1,stator,40,dca,,0.18,0.19,42,-5,0.041,0.003
1,stator,40,dca,,0.295,0.29,35,-4,0.043,0.004
2,rotor,36,dca,0.0004,0.19,0.2,49,22,0.051,0.004
2,rotor,36,dca,,0.29,0.285,61,53,0.055,0.002
2,stator,46,dca,,0.2,0.21,41,-3,0.036,0.003
2,stator,46,dca,,0.285,0.28,36,-2,0.038,0.002"""
LINE = "flow,pressure_ratio\n10.5,1.21\n14.2,1.43\n18.1,1.78\n22.3,2.31"


@pytest.fixture(scope="module")
def machine():
    return load_machine(matched(2, "table", vane=[{"name": "igv", "before_stage": 1, "angle": 0}]))


def said(table, notes):
    return table.rows(), notes


def schedule(path, _):
    (reference,) = table_references({"bleed": [{"fraction": "a.csv"}]})
    return read_schedule(path, reference.schedule, ["handling"], None), []


def long_map(path, _):
    grid = read_map(path)
    return said(plane_table(grid.planes[0]), grid.notes)


def queries(path, _):
    path.with_name("map.csv").write_text(POINTS)
    done = CliRunner().invoke(main, ["margin", str(path.with_name("map.csv")), "--from", str(path), "--format", "csv"])
    if done.exit_code == 2:
        raise InputError(done.stderr)
    assert done.exit_code == 0
    return done.stdout, done.stderr.splitlines()


def log(path, machine):
    points = read_log(path, machine=machine)
    return said(points.table(), points.notes)


def columns_of(model, **options):
    return lambda path, _: (read_columns(path, model, **options), [])


KINDS = {
    "test points": (POINTS, lambda path, machine: said(*read_readings(path, machine))),
    "raw test points": (RIG, lambda path, machine: said(*read_readings(path, machine))),
    "log": (LOG, log),
    "map": (POINTS, long_map),
    "queries": ("speed,flow\n90,18.2\n95,19.5\n100,20.4\n100,21.6", queries),
    "stages": (STAGES, lambda path, _: (read_stage_table(path), [])),
    "stages in order": (re.sub(r"(?m)^[^,]*,", "", STAGES), lambda path, _: (read_stage_table(path), [])),
    "blade rows": (BLADES, lambda path, _: (read_stage_table(path), [])),
    "schedule": ("speed,handling\n60,0.12\n75,0.09\n90,0.03\n100,0.01", schedule),
    "shared schedule": ("speed,igv,handling\n60,20,0.12\n75,12,0.09\n90,5,0.03\n100,1,0.01", schedule),
    "working line": (LINE, columns_of(LinePoints)),
    "flutter": (LINE, columns_of(Flutter)),
    "characteristic": (
        "phi,psi,eta\n0.41,0.38,0.82\n0.46,0.36,0.88\n0.52,0.31,0.90\n0.59,0.22,0.84",
        columns_of(Characteristic, gaps=COEFFICIENTS),
    ),
    "fuel": ("time,fuel_flow\n0,0.11\n2.5,0.14\n4.0,0.22\n9.0,0.25", columns_of(FuelHistory)),
}


def changes(rows):
    """Each spoilt table, with the line that was spoilt."""
    for line, row in enumerate(rows[1:], 2):
        for column in range(len(row)):
            for blank in ("", "-") * bool(row[column]):
                yield line, [*rows[: line - 1], [*row[:column], blank, *row[column + 1 :]], *rows[line:]]
    numbers = [[float(cell) for cell in one if re.fullmatch(r"-?[\d.]+", cell)] for one in zip(*rows[1:], strict=True)]
    last = len(rows) + 1
    for label, summary in (("Total", sum), ("Average", mean), ("Max", max)):
        row = [f"{summary(column):.4g}" if column else "" for column in numbers]
        yield last, [*rows, [label, *row[1:]]]
        yield last, [["", *rows[0]], *(["", *one] for one in rows[1:]), [label, *row]]
        yield from [(last, [*rows, row])] * (label != "Max")
    for line in range(2 + (rows[0][0] == "time"), last + 1):  # a history may truly start from nothing
        yield line, [*rows[: line - 1], ["0"] * len(rows[0]), *rows[line - 1 :]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_spoilt_table_reads_the_same_or_says_so(tmp_path, machine, kind):
    text, reader = KINDS[kind]

    def read(rows):
        (tmp_path / "a.csv").write_text("\n".join(map(",".join, rows)))
        with warnings.catch_warnings(record=True, action="always", category=StagestackWarning) as given:
            answer, notes = reader(tmp_path / "a.csv", machine)
        return answer, {*notes, *(str(one.message) for one in given)}

    clean = [line.split(",") for line in text.splitlines()]
    (answer, usual), silent, told = read(clean), [], 0
    for line, rows in changes(clean):
        try:
            changed, words = read(rows)
        except InputError:
            told += 1
            continue
        if changed != answer and not any(re.search(rf"line {line}\b", one) for one in words - usual):
            silent.append(",".join(rows[line - 1]))
    assert silent == []
    assert told or kind == "log"
