"""Each slip is named on many machines, and no sound machine draws a warning."""

import math
import re
import warnings
from functools import cache
from pathlib import Path

import pytest

from stagestack import InputError, StagestackWarning, load_machine, save_machine
from stagestack.files.examples import DATA
from stagestack.machine.marks import mark_calibrated, mark_scheduled
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.slips import find_slips
from support.machines import matched_data

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASE = FIXTURES / "release-0.1.0"
BLADES = ("nasa-stage-35", "nasa-two-stage-fan", "naca-ten-stage", "pw-3s1", "ge-e3-hpc")
EVERY_MODEL = (*BLADES, "ge-e3-hpc-design-point", "nasa-two-stage-fan-tables", "nasa-cc3", "axi-centrifugal")
ANGLES = {"inlet_angle", "exit_angle", "stagger"}


@cache
def example(name):
    return machine_to_data(load_machine(name))


def changed(data, keys, change, within=None):
    """A machine's data with some keys changed wherever they stand, or only within tables of one name."""
    if isinstance(data, list):
        return [changed(item, keys, change, within) for item in data]
    if not isinstance(data, dict):
        return data
    return {
        key: ([change(x) for x in value] if isinstance(value, list) else change(value))
        if key in keys and within is None
        else changed(value, keys, change, None if key == within else within)
        for key, value in data.items()
    }


def said(source):
    """The warnings on loading a machine, or else its refusal."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", StagestackWarning)
        try:
            load_machine(source)
        except InputError as error:
            return [str(error)]
    return [str(warning.message) for warning in given]


SLIPS = {
    "radians": ((*BLADES, "nasa-cc3"), (ANGLES, math.radians), r"(angle|stagger).*radians"),
    "tangent": (BLADES, (ANGLES, lambda angle: 90 - angle), r"(angle|stagger).*tangent"),
    "rotor tangent": (BLADES, (ANGLES, lambda angle: 90 - angle, "rotor"), r"rotor\.(\w+_angle|stagger).*tangent"),
    "stator signs": (BLADES, (ANGLES, lambda angle: -angle, "stator"), r"stator\.(inlet_angle|stagger).*reversed"),
    "swirl signs": (("naca-ten-stage", "ge-e3-hpc-design-point"), ({"inlet_swirl"}, lambda a: -a), "swirl.*reversed"),
    "swirl radians": (("ge-e3-hpc-design-point",), ({"inlet_swirl"}, math.radians), "inlet_swirl.*radians"),
    "diameters": (
        EVERY_MODEL,
        ({"inlet_radius", "exit_radius", "hub_radius", "tip_radius"}, lambda radius: 2 * radius),
        "radius.*diameters",
    ),
    "rad/s": (EVERY_MODEL, ({"rpm"}, lambda rpm: rpm * math.pi / 30), r"design\.rpm = \S+ looks like rad/s"),
    "lb/s": (EVERY_MODEL, ({"flow"}, lambda flow: flow / 0.45359237, "design"), r"design\.flow = \S+ looks like lb/s"),
    "kPa": (EVERY_MODEL[-4:], ({"pressure"}, lambda pressure: pressure / 1000, "inlet"), r"inlet\.pressure.*kPa"),
    "bar": (BLADES[:1], ({"pressure"}, lambda pressure: pressure / 1e5, "inlet"), r"inlet\.pressure.*bar"),
    "Rankine": (BLADES[:1], ({"temperature"}, lambda kelvin: 1.8 * kelvin, "inlet"), r"inlet\.temperature.*Rankine"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_first_with_its_key_on_every_kind_of_machine(slip):
    names, change, words = SLIPS[slip]
    for name in names:
        (warning,) = said(changed(example(name), *change))
        assert re.search(words, warning.partition("Or else")[0]), (name, warning)


def test_one_stage_in_diameters_is_named():
    data = matched_data(4)
    data["stage"][2] = changed(data["stage"][2], {"hub_radius", "tip_radius"}, lambda radius: 2 * radius)
    assert said(data)[0].startswith("stage[3].tip_radius looks like a diameter")


def test_a_later_spool_in_rad_s_is_named():
    assert said(changed(example("two-spool"), {"rpm"}, lambda rpm: rpm / 9.55, "spool"))[0].startswith("spool[2].rpm")


def test_a_slip_that_makes_a_stage_impossible_is_named_in_its_refusal(tmp_path):
    text = (FIXTURES / "slips" / "kilopascals.toml").read_text().replace("20.188", "44.5")
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=r"Hint: design.flow = 44.5 looks like lb/s"):
        load_machine(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("diameters.toml", r"rotor\.inlet_radius.*diameters"),
        ("kilopascals.toml", r"inlet\.pressure = 101.325 looks like kPa"),
        ("radians.toml", r"rotor\.inlet_angle.*radians"),
        ("stator-signs.toml", r"stator\.inlet_angle.*signs look reversed"),
        ("vane-zero.toml", r"vane\[1\]\.angle \('igv'\) stands 15 degrees from its design setting at 100 % speed"),
        (
            "../stage-data/psi-on-half-u-squared/machine.toml",
            r'miss design\.pressure_ratio.*about 2 times the work.*psi_divisor = "U\^2/2"',
        ),
        ("../stage-data/phi-on-total-density/machine.toml", r'miss design\.pressure_ratio.*phi_density = "total"'),
        ("../stage-data/curve-over-design-values/machine.toml", r"passes through \(1, 1\).*relative_to"),
    ],
)
def test_a_user_s_file_with_one_slip_draws_one_warning(name, words):
    (warning,) = said(FIXTURES / "slips" / name)
    assert re.search(words, warning)


def test_stages_that_miss_the_design_ratio_or_do_not_compress_draw_a_warning():
    data = matched_data(3)
    ratio = math.prod(stage["pressure_ratio"] for stage in data["stage"])
    data["design"]["pressure_ratio"] = round(ratio, 1)
    assert said(data) == []
    assert "miss design.pressure_ratio" in said(data | {"stage": data["stage"][:2]})[0]
    weak = matched_data(1, "table")
    weak["design"]["flow"] *= 1.3
    assert "do not compress at design.flow" in said(weak)[0]


def with_vane(angle, **extra):
    return matched_data(2, "table", vane=[{"name": "igv", "before_stage": 1, "angle": angle}], **extra)


@pytest.mark.parametrize(
    ("values", "words"),
    [([40, 15], "subtract 15"), ([10, -20], "add 20"), ([-25, 0], "reverse its sign"), ([0.6, 0], "radians")],
)
def test_a_vane_schedule_counted_otherwise_is_named_unless_it_is_meant(values, words):
    schedule = {"speed": [70, 100], "value": values}
    (warning,) = said(with_vane(schedule))
    assert words in warning
    assert said(with_vane(schedule, provenance={"vanes_checked": True})) == []


def test_a_computed_schedule_is_trusted_only_until_it_is_edited():
    data = machine_to_data(mark_scheduled(machine_from_data(with_vane({"speed": [70, 100], "value": [30, 8]}))))
    assert said(data) == said(with_vane(20)) == []
    assert "reverse its sign" in said(changed(data, {"value"}, lambda angle: -angle))[-1]


def test_corrections_of_release_0_1_0_are_known_by_their_comment_or_their_values():
    (warning,) = said(FIXTURES / "slips" / "calibrated-by-0.1.0.toml")
    assert "release 0.1.0's calibrate" in warning and "another model" in warning
    with pytest.warns(StagestackWarning):
        data = machine_to_data(load_machine(FIXTURES / "slips" / "calibrated-by-0.1.0.toml"))
    del data["provenance"]
    assert said(data) == [warning]
    assert find_slips(mark_calibrated(machine_from_data(data))) == ()


def test_typed_corrections_and_those_of_table_stages_draw_no_warning():
    fouled = {"flow": 0.97, "loss": 1.125, "stall": {"speed": [50, 100], "value": [1.0125, 1.03]}}
    assert said(matched_data(2, correction=fouled)) == []
    assert said(RELEASE / "calibrated.toml") == []


def test_what_was_found_for_an_earlier_model_draws_a_warning_until_it_is_accepted(tmp_path):
    bled = matched_data(2, bleed=[{"name": "b", "after_stage": 1, "fraction": 0.1}])
    save_machine(machine_from_data(bled), tmp_path / "old.toml")
    (tmp_path / "old.toml").write_text("# Scheduled by stagestack: b.\n" + (tmp_path / "old.toml").read_text())
    (warning,) = said(tmp_path / "old.toml")
    assert "Run schedule again" in warning
    vane = {"name": "igv", "before_stage": 1, "angle": {"speed": [70, 100], "value": [30, 0]}}
    data = machine_to_data(mark_scheduled(machine_from_data(matched_data(2, vane=[vane]))))
    assert said(data) == []
    del data["provenance"]["scheduled_model"]  # as release 0.2.0 wrote it
    (warning,) = said(data)
    assert "scheduled_model = 3" in warning
    (warning,) = said(matched_data(2, correction={"flow": 0.98}, provenance={"calibrated_model": 2}))
    assert "release 0.2.0's calibrate" in warning


def test_no_bundled_or_validation_machine_draws_a_warning():
    stored = (RELEASE / "designed.toml", RELEASE / "scheduled.toml", FIXTURES / "format-1" / "machine.toml")
    paths = [*DATA.glob("*/*.toml"), *DATA.glob("validation/*/*.toml"), *stored]
    paths = [path for path in paths if path.name != "data-sheet.toml"]
    assert len(paths) > 40
    assert {path.name: found for path in paths if (found := said(path))} == {}
