"""Machine files: units, and the messages that bad ones get."""

import sys

import pytest

from stagestack import InputError, copy_example, list_examples, load_machine, units
from stagestack.machine.validation import machine_to_data
from support.commands import run

GOOD = """
name = "Test"
[design]
rpm = 10000
flow = 27
[[stage]]
model = "design-point"
hub_radius = 0.17
tip_radius = 0.3
pressure_ratio = 1.3
efficiency = 0.88
"""
TABLE = '[[stage]]\nmodel = "table"\nhub_radius = 0.19\ntip_radius = 0.29\ncharacteristic = "stage.csv"\n'
BLEED = '[[bleed]]\nname = "port"\nafter_stage = 1\n'


def load(folder, text, table=None):
    (folder / "m.toml").write_text(text, encoding="utf-8")
    if table:
        (folder / "stage.csv").write_text(table)
    return load_machine(folder / "m.toml")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("10.05 in", "length", 0.25527),
        ("73.3 lb/s", "mass_flow", 33.248321),
        ("15 degC", "temperature", 288.15),
        ("59 °F", "temperature", 288.15),
        ("5 deg K", "temperature", 5),
        ("15 degrees celsius", "temperature", 288.15),
        ("59 Deg. F", "temperature", 288.15),
        ("0.24 Btu/(lb deg R)", "specific_heat", 1004.832),
        ("518.67 R", "temperature", 288.15),
        ("14.696 psia", "pressure", 101325.35),
        ("100 rad/s", "rpm", 954.92966),
        ("200 Hz", "rpm", 12000),
        ("0.5 rad", "angle", 28.64789),
        ("87 %", "ratio", 0.87),
        ("3 in2", "area", 0.00193548),
        ("100 cfm", "volume_flow", 0.04719474),
    ],
)
def test_unit_strings_become_si(text, kind, value):
    assert units.parse(text, kind) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(("text", "kind"), [("5 deg m", "length"), ("5 kg deg/s", "mass_flow"), ("5 deg deg", "angle")])
def test_an_angle_is_no_part_of_another_quantity(text, kind):
    with pytest.raises(InputError, match="is not a unit of"):
        units.parse(text, kind)


def test_a_fault_in_the_unit_library_is_not_blamed_on_the_unit(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pint", None)
    monkeypatch.setattr(units, "_registry", units._registry.__wrapped__)
    monkeypatch.setattr(units, "_factor", units._factor.__wrapped__)
    (tmp_path / "m.toml").write_text(GOOD.replace("27", '"60 lb/s"'))
    output = run("map", tmp_path / "m.toml", status=1).output
    assert "Pint, which reads units, does not work" in output
    assert "not a unit" not in output


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tip_radius", "tip_raduis", r"stage\[1\].*unknown key 'tip_raduis'; did you mean 'tip_radius'"),
        ("0.88", "88", r"stage\[1\]\.efficiency = 88: .*a fraction, not percent"),
        ("0.17", "0.4", "hub_radius .* must be less than tip_radius"),
        ("0.17", '"17 kg"', 'hub_radius = "17 kg": .*not a unit of length'),
        ("0.17", "17 cm", r"(?s)line 8.*put a number with a unit in quotes"),
        ("0.17", "0,17", r"(?s)line 8.*decimal point"),
        ("27", "nan", "design.flow = nan: expected a finite number"),
        ("27", "true", "design.flow = true: expected a number"),
        ("27", "270", "times what the annulus"),
        ("10000", "-1", "design.rpm = -1: must be between"),
        ("10000", "1000", "needs psi"),
        ("rpm = 10000", "", "design.rpm: is missing"),
        ("design-point", "design_point", "did you mean 'design-point'"),
        ("[[stage]]", "[stage]", r"\[\[like this\]\]"),
        ('name = "Test"', "format = 2", "machine format 2"),
        ('name = "Test"', 'surge_criterion = "peak"', "unknown surge criterion"),
    ],
)
def test_a_bad_value_is_named_with_its_file_key_and_reason(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"m\.toml") as caught:
        load(tmp_path, GOOD.replace(old, new))
    caught.match(message)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (BLEED + "fraction = { speed = [0.6, 0.8], value = [0.1, 0] }", "for 0.6 of design speed write 60"),
        (BLEED + "fraction = { speed = [80, 60], value = [0.1, 0] }", "speeds must rise"),
        (BLEED + "fraction = { speed = [60, 80], value = [0.1] }", "differ in length"),
        (BLEED + "fraction = 0.1\narea = 0.01", "exactly one of fraction, area"),
        (BLEED.replace("= 1", "= 3") + "fraction = 0.1", "after_stage = 3: the machine has 1 stage"),
        ((BLEED + "fraction = 0.1\n") * 2, "two bleeds or vanes are named 'port'"),
        ('[[vane]]\nname = "a"\nbefore_stage = 1\nfollows = "a"\nratio = 1', "not a vane with its own angle"),
        ("[gas]\ngamma = 1.3", 'gamma needs model = "perfect"'),
        ('surge_criterion = "first-stall"', r"stage\[1\]: unknown key 'surge_criterion'; it belongs at the top"),
        (TABLE, r"stage\.csv"),
        (GOOD[GOOD.index("[[stage]]") :] * 100, "the limit is at most 100"),
    ],
    ids=lambda value: value[:30],
)
def test_parts_that_do_not_fit_are_named(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, GOOD + more)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("phi,psi\n0.4,0.4\n0.5,0.3\n", "two of psi, psi_isentropic and eta"),
        ("phi,psi,eta\n0.4,0.4,0.8\n0.4,0.3,0.8\n0.5,0.2,0.8\n", "phi = 0.4 is repeated"),
        ("phi,psi,psi_isentropic\n0.4,0.4,0.5\n0.5,0.3,0.2\n", "entropy would fall"),
        ("phi,psi,eta,speed\n0.4,0.4,0.8,70\n0.5,0.3,0.8,\n", "line 3: speed is empty"),
        ("phi,psi,eta\n0.4,0.4,0.8\n0.5,oops,0.8\n", "line 3.*oops"),
    ],
)
def test_a_bad_characteristic_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, GOOD + TABLE, table)
    caught.match(r"stage\.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = GOOD.replace("Test", "Verdichter für Prüfstand")
    (tmp_path / "windows.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_machine(tmp_path / "windows.toml") == load(tmp_path, text)


@pytest.mark.parametrize("name", list_examples()["name"])
def test_every_example_can_be_copied_and_stored(tmp_path, name):
    machine = load_machine(name)
    assert load_machine(copy_example(name, tmp_path)[0]) == machine
    assert load_machine(machine_to_data(machine)) == machine


def test_copying_never_replaces_a_file_that_was_edited(tmp_path):
    copy = copy_example("nasa-stage-35", tmp_path)[0]
    copy.write_text("mine")
    with pytest.raises(InputError, match="exists and differs"):
        copy_example("nasa-stage-35", tmp_path)
    assert copy.read_text() == "mine"
