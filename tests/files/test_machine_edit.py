import tomllib

import pytest

from stagestack.errors import InputError
from stagestack.files.machine_edit import save_machine
from stagestack.files.machine_file import load_machine
from stagestack.machine.validation import machine_from_data, machine_to_data
from support.machines import matched, parabola

TEXT = """\
# Rig 7, build 2
name = "Rig"

[design]
rpm = 9000  # from the test log
flow = "60 lb/s"

[[stage]]
model = "table"
hub_radius = 0.17
tip_radius = 0.31
characteristic = 'curves\\stage 1.csv'  # measured in May

[[stage]]
model = "design-point"
hub_radius = 0.19
tip_radius = 0.30
pressure_ratio = 1.2
efficiency = 0.88

[[vane]]
name = "igv"
before_stage = 1
angle = 0  # as built

[[vane]]
name = "s1"
before_stage = 2
follows = "igv"
ratio = 0.5

[[bleed]]
name = "handling"
after_stage = 1
[bleed.fraction]  # the old schedule
speed = [60, 80]
value = [0.1, 0.0]"""


@pytest.fixture
def source(tmp_path):
    curve = parabola(rows=9)
    (tmp_path / "rig" / "curves").mkdir(parents=True)
    rows = [curve, *zip(*curve.values(), strict=True)]
    (tmp_path / "rig" / "curves" / "stage 1.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    (tmp_path / "rig" / "rig.toml").write_text(TEXT)
    return tmp_path / "rig" / "rig.toml"


def test_an_edit_keeps_comments_and_units_and_finds_its_tables_from_another_folder(source, tmp_path):
    data = machine_to_data(load_machine(source, hold={"s1": 3}, inlet_temperature=300))
    data["vane"][0]["angle"] = {"speed": [50, 100], "value": [20, 0]}
    data["stage"][1]["correction"] = {"work": 1.02}
    data["correction"] = {"flow": {"speed": [50, 100], "value": [1.1, 1]}}
    machine, path = machine_from_data(data), tmp_path / "new.toml"
    save_machine(machine, path, source=source, note="Changed\nhere")
    text = path.read_text()
    assert load_machine(path) == machine
    assert text.startswith("# Changed\n# here\n# Rig 7, build 2\n")
    for kept in ("# from the test log", '"60 lb/s"', "# measured in May", "# as built", "# the old schedule"):
        assert kept in text
    assert tomllib.loads(text)["stage"][0]["characteristic"] == "rig/curves/stage 1.csv"
    assert tomllib.loads(text)["surge_criterion"] == machine.surge_criterion
    assert source.read_text() == TEXT


def test_a_schedule_under_its_own_heading_can_become_one_number(source):
    machine, path = load_machine(source, hold={"handling": 0.05}), source.with_name("held.toml")
    save_machine(machine, path, source=source)
    assert load_machine(path) == machine
    assert "# as built" in path.read_text()


def test_a_bundled_example_is_saved_with_its_tables_inside(tmp_path):
    machine = load_machine("nasa-stage-35")
    save_machine(machine, tmp_path / "a.toml", source="nasa-stage-35")
    text = (tmp_path / "a.toml").read_text()
    assert load_machine(tmp_path / "a.toml") == machine
    assert "NASA TP-1338" in text
    assert ".csv" not in text


@pytest.mark.parametrize("name", ["ge-e3-hpc", "nasa-cc3", None])
def test_a_machine_with_no_file_is_written_in_full(name, tmp_path):
    machine = load_machine(name) if name else matched(2, "table", name='A "quoted"\nname \\ $x$')
    save_machine(machine, tmp_path / "a.toml")
    assert load_machine(tmp_path / "a.toml") == machine


def test_neither_the_source_nor_its_table_is_replaced(source):
    for target in (source, source.parent / "curves" / "stage 1.csv"):
        with pytest.raises(InputError, match="is also an input"):
            save_machine(load_machine(source), target, source=source)
