"""Stages and schedules from spreadsheets, against the same machines typed as TOML."""

import random
import tomllib
from contextlib import suppress

import pytest
from polars.testing import assert_frame_equal

from stagestack import InputError, load_machine, save_machine, solve_points
from stagestack.files.examples import example_paths
from stagestack.machine.validation import machine_from_data, machine_to_data
from support.machines import matched_data
from support.stage_tables import as_text, blade_lines, write_workbook

DESIGN = {"rpm": 10000, "flow": 27}
STAGES = [
    {"hub_radius": 0.17, "tip_radius": 0.3, "pressure_ratio": 1.3, "efficiency": 0.88, "inlet_swirl": 10},
    {"hub_radius": 0.19, "tip_radius": 0.29, "pressure_ratio": 1.27, "efficiency": 0.89},
]
DUTIES = """\
stage,hub_radius,tip_radius,pressure_ratio,efficiency,inlet_swirl
1,0.17,0.3,1.3,0.88,10
2,0.19,0.29,1.27,0.89,
"""
BLADES = """\
stage,row,blades,profile,inlet_radius,exit_radius,inlet_angle,exit_angle,chord,thickness
1,rotor,30,dca,0.17,0.18,48,20,0.06,0.004
1,rotor,30,dca,0.3,0.295,62,54,0.06,0.002
1,stator,40,dca,0.18,0.19,42,-5,0.04,0.003
1,stator,40,dca,0.295,0.29,35,-4,0.04,0.003
"""


def typed(name):
    return tomllib.loads(example_paths()[name].read_text(encoding="utf-8")) | {"measured": None}


def with_table(folder, table, data=None, name="rows.csv"):
    if table is not None:
        (folder / name).write_text(table, encoding="utf-8")
    rest = {key: value for key, value in (data or {"design": DESIGN}).items() if key not in ("stage", "igv")}
    return load_machine(rest | {"stage_table": folder / name})


def numbers(machine):
    return [value for stage in machine_to_data(machine)["stage"] for value in stage.values() if value != "design-point"]


@pytest.mark.parametrize("name", ["ge-e3-hpc", "nasa-two-stage-fan"])
def test_blades_from_a_spreadsheet_are_the_blades_from_toml(tmp_path, name):
    data = typed(name)
    machine, lines = load_machine(data), blade_lines(data)
    write_workbook(tmp_path / "rows.xlsx", notes=[["Build 2"]], rows=[["Geometry"], [], *lines])
    assert with_table(tmp_path, as_text(lines), data) == machine
    assert with_table(tmp_path, None, data, "rows.xlsx") == machine
    assert with_table(tmp_path, as_text(zip(*lines, strict=True), "\t"), data) == machine


def test_mean_line_values_repeated_on_every_section_solve_exactly_the_same(tmp_path):
    data = typed("ge-e3-hpc")
    data = {"design": {"rpm": data["design"]["rpm"], "flow": 54.4}, "igv": data["igv"], "stage": data["stage"][:2]}
    lines = blade_lines(data)
    for first, second in zip(lines[1::2], lines[2::2], strict=True):
        second[:] = [above if cell == "" else cell for above, cell in zip(first, second, strict=True)]
    ours, theirs = (
        solve_points(machine, speed=90, exit_flow=22)
        for machine in (with_table(tmp_path, as_text(lines), data), load_machine(data))
    )
    for table in ("points", "rows"):
        assert_frame_equal(ours[table], theirs[table], check_exact=True)


@pytest.mark.parametrize(
    "table",
    [
        BLADES.replace("1,rotor,30,dca,0.3", ",,,,0.3")
        .replace("1,stator,40,dca,0.295", ",,,,0.295")
        .replace("1,s", ",s"),
        BLADES.replace("stage,", "").replace("1,rotor", "R1").replace("1,stator", "Stator 1"),
        BLADES.replace("stage,", "").replace("1,rotor", "Rotor").replace("1,stator", "OGV").replace("dca", "DCA"),
        as_text([BLADES.splitlines()[index]] for index in (0, 4, 3, 2, 1)),
        BLADES.replace("inlet_angle", "Inlet angle (°)").replace("chord", "Chord length, m").replace(",", "\t"),
        BLADES.replace("\n", "\n-,-,-,-,m,m,deg,deg,m,m\n", 1).replace(",", ";").replace(".", ","),
    ],
    ids=["merged cells", "numbered rows", "no numbers", "tip first", "words", "semicolons"],
)
def test_blades_as_people_lay_them_out(tmp_path, table):
    assert with_table(tmp_path, table.replace("length\t m", "length, m")) == with_table(tmp_path, BLADES)


@pytest.mark.parametrize(
    "table",
    [
        DUTIES,
        "Booster\n\nHub radius [mm];Tip radius (cm);PR;η [%];inlet_swirl_deg;note\n"
        "170;30;1,3;88;10;a\n190;29;1,27;89;-;b\n",
        "stage,hub_radius,tip_radius,pressure_ratio,efficiency,inlet_swirl,reaction\n"
        "2,190 mm,0.29,1.27,89,,0.5\n1,170 mm,0.3,1.3,88,10°,0.6\nOverall,,,1.651,87,,\n",
        "stage,1,2\nhub_radius,0.17,0.19\ntip_radius,0.3,0.29\npressure_ratio,1.3,1.27\nefficiency,0.88,0.89\ninlet_swirl,10,\n",
        ",Quantity,Unit,Stage 2,Stage 1,Source\n,hub_radius,mm,190,170,drawing\n,tip_radius,mm,290,300,drawing\n"
        ",pressure_ratio,-,1.27,1.3,\n,efficiency,%,89,88,\n,inlet_swirl,deg,,10,\n",
        "Quantity,1.0E+00,2,Overall,\nhub_radius,17,19,,cm\ntip_radius,30,29,,cm\nPR,1.3,1.27,1.65,\neta,0.88,0.89,,\n"
        "inlet_swirl,10,,,deg\n",
        "| hub_radius | tip_radius | PR | eta | inlet_swirl |\n|--|--|--|--|--|\n| 0.17 | 0.3 | 1.3 | 0.88 | 10 |\n"
        "| 0.19 | 0.29 | 1.27 | 0.89 | |\n",
    ],
    ids=["clean", "units", "out of order", "by column", "by column with units", "units last", "markdown"],
)
def test_design_figures_in_any_layout(tmp_path, table):
    machine = load_machine({"design": DESIGN, "stage": [{"model": "design-point", **stage} for stage in STAGES]})
    assert numbers(with_table(tmp_path, table)) == pytest.approx(numbers(machine), rel=1e-12)


def test_a_temperature_rise_in_degrees_is_a_difference(tmp_path):
    table = "hub_radius,tip_radius,Temperature rise [°F],Efficiency (polytropic)\n0.17,0.3,45,0.9\n"
    stage = with_table(tmp_path, table).stage[0]
    assert (stage.temperature_rise, stage.polytropic_efficiency) == pytest.approx((25, 0.9))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (DUTIES.replace("inlet_swirl", "inlet_swril"), "'inlet_swril' is not a key; did you mean 'inlet_swirl'"),
        (DUTIES.replace("inlet_swirl", "Swirl angle"), "did you mean 'inlet_swirl'"),
        (DUTIES.replace("tip_radius", "case"), "no heading for 'tip_radius'"),
        (DUTIES.replace("inlet_swirl", "Efficiency"), "both 'efficiency' and 'Efficiency'"),
        (DUTIES.replace("0.19", "0.l9"), "line 3.*hub_radius"),
        (DUTIES.replace("0.19", "190"), r"line 3 \(stage 2\): hub_radius = 190.0: must be between"),
        (DUTIES.replace("hub_radius", "hub_radius [kg]"), "'kg' is not a unit of length"),
        (DUTIES.replace("inlet_swirl", "Unit").replace(",10", ",in"), "put each unit in its quantity's heading"),
        (DUTIES.replace("0.17", "0,17"), "line 2: has 7 cells under 6 headings"),
        (DUTIES.replace("2,0.19", "3,0.19"), "has no stage 2"),
        (DUTIES.replace("2,0.19", "1,0.19"), "stage 1 is also on line 2"),
        (DUTIES[: DUTIES.index("\n")], "headings but no rows of numbers"),
        (BLADES.replace("1,rotor,30,dca,0.3", "1,rotor,31,dca,0.3"), "line 3, 'blades': '31' differs from '30'"),
        (BLADES.replace("0.06,0.004", ",0.004"), "line 2, 'chord': the cell is empty"),
        (BLADES.replace("1,stator", "1,diffuser"), "line 4, 'row': 'diffuser' is not igv, rotor or stator"),
        (BLADES.replace("1,stator", "1,S2"), "'S2' is not a row of stage 1"),
        (BLADES.replace("1,stator", "2,stator"), "stage 1 has no stator"),
        (BLADES.replace("0.004", "0.04"), r"from line 2 \(rotor 1\): thickness .* is over 40 % of chord"),
        (BLADES.replace("row", "kind"), "needs a column 'row'"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_a_bad_table_is_refused_with_its_place_and_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=r"rows\.csv") as caught:
        with_table(tmp_path, table)
    caught.match(message)


def test_a_saved_machine_keeps_its_tables_until_they_no_longer_say_the_same(tmp_path):
    source, saved = tmp_path / "rig" / "m.toml", tmp_path / "new.toml"
    source.parent.mkdir()
    source.with_name("rows.csv").write_text(BLADES + "0,igv,20,c4,0.17,0.17,0,10,0.04,0.003\n0,igv,,,0.3,0.3,,,,\n")
    source.with_name("igv.csv").write_text("speed,angle\n60,20\n100,0\n")
    vane = '[[vane]]\nname = "igv"\nbefore_stage = 1\nangle = "igv.csv"\n'
    source.write_text(f'# Rig 7\nstage_table = "rows.csv"\n[design]\nrpm = 10000  # logged\nflow = 27\n{vane}')
    data = machine_to_data(load_machine(source)) | {"correction": {"work": 1.02}}
    save_machine(machine_from_data(data), saved, source=source)
    assert 'stage_table = "rig/rows.csv"' in saved.read_text()
    assert 'angle = "rig/igv.csv"' in saved.read_text()
    assert load_machine(saved) == machine_from_data(data)
    data["stage"][0]["correction"] = {"loss": 1.1}
    data["vane"][0]["angle"] = {"speed": [70, 70], "value": [15, 0]}
    save_machine(machine_from_data(data), saved, source=source)
    assert ".csv" not in saved.read_text()
    assert "# logged" in saved.read_text()
    assert load_machine(saved) == machine_from_data(data)


def bleed_from(folder, table, **keys):
    (folder / "bleed.csv").write_text(table, encoding="utf-8")
    bleed = {"name": "start", "after_stage": 1, "fraction": folder / "bleed.csv"}
    schedule = load_machine(matched_data(1, bleed=[bleed], **keys) | {"design": DESIGN}).bleed[0].fraction
    return [*schedule.speed, *schedule.value]


STEP = "speed,fraction\n60,0.12\n78,0.12\n78,0\n90,0\n"


@pytest.mark.parametrize(
    "table",
    [
        STEP,
        "speed,open\n90,0\n78,0\n78,0.12\n60,0.12\n",
        "speed,open\n78,0\n60,0.12\n90,0\n78,0.12\n",
        "Start bleed\nBleed [%];N [rpm];remark\n12;6000;open\n12;7800;\n0;7800;shut\n0;9000;\n",
        "speed,60,78,78,90\nbleed_pct,12,12,0,0\n",
        "N [%],igv [deg],start\n60,30,0.12\n70,20,\n78,,0.12\n78,,0\n90,5,0\n",
    ],
    ids=["clean", "falling", "shuffled", "rpm and percent", "by column", "one of several"],
)
def test_a_schedule_from_a_table(tmp_path, table):
    assert bleed_from(tmp_path, table) == pytest.approx([60, 78, 78, 90, 0.12, 0.12, 0, 0])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("speed,a,b\n60,0.1,0.2\n", "several columns beside speed .*'start'"),
        ("speed\n60\n", "needs a column of values"),
        ("speed,bleed\n60,12\n", "line 2, 'bleed': 12.0: .*a fraction, not percent"),
        ("speed,bleed\n6000,0.1\n", "is it rpm"),
        ("speed,bleed\n60,0.1\n70,\n", "line 3, 'bleed': the cell is empty"),
        ("speed,bleed\n78,0.1\n90,0\n60,0.2\n78,0.05\n", "put the rows in order of speed"),
        ("speed,bleed\n78,0.1\n78,0.05\n78,0\n", "more than twice"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        bleed_from(tmp_path, table)


def test_too_many_stages_are_refused_before_any_is_read(tmp_path):
    stage = '[[stage]]\nmodel = "table"\ncharacteristic = "absent.csv"\nthis line is never parsed\n'
    (tmp_path / "m.toml").write_text(stage * 5000)
    with pytest.raises(InputError, match="has 5000 entries; the limit is at most 100"):
        load_machine(tmp_path / "m.toml")
    with pytest.raises(InputError, match="has 5000 entries"):
        load_machine({"stage": [{"characteristic": "absent.csv"}] * 5000})
    with pytest.raises(InputError, match="has 5,000 stages, and the limit is 100"):
        with_table(tmp_path, "hub_radius,tip_radius\n" + "never read,1\n" * 5000)


PIECES = [*'0,;\t"\n.-e%#|[]\0', "1e999", "nan", "°", "rotor", "speed", "9" * 400, "=1+1", "__import__('os').abort()"]


@pytest.mark.parametrize(
    ("clean", "load"),
    [
        (DUTIES, with_table),
        (as_text(zip(*(line.split(",") for line in DUTIES.splitlines()), strict=True)), with_table),
        (BLADES, with_table),
        (STEP, bleed_from),
        ("phi,psi_s,eta\n0.4,0.33,\n0.42,,0.84\n0.5,0.3,0.9\n0.55,,0.86\n0.6,0.2,\n0.6,0.1,\n", None),
    ],
    ids=["stages", "stages by column", "blades", "schedule", "traced curves"],
)
def test_a_truncated_or_mutated_table_loads_or_gets_a_clear_error(tmp_path, clean, load):
    def curves_from(folder, table):
        (folder / "curves.csv").write_text(table, encoding="utf-8")
        data = matched_data(1, "table")
        data["stage"][0]["characteristic"] = folder / "curves.csv"
        return load_machine(data)

    chance, loaded, tries = random.Random(15), 0, 120
    for _ in range(tries):
        text = clean[: chance.randrange(len(clean))] if chance.random() < 0.2 else clean
        for _ in range(chance.randint(text == clean, 2)):
            at = chance.randint(0, len(text))
            text = text[:at] + chance.choice(["", *PIECES]) + text[at + chance.randint(0, 4) :]
        with suppress(InputError):
            (load or curves_from)(tmp_path, text)
            loaded += 1
    assert 0 < loaded < tries
