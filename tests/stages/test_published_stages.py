"""Stage data in the conventions of published reports, against values worked by hand."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from stagestack import InputError, load_machine, load_result, save_machine, save_result, solve_map, solve_points
from stagestack.physics.gas import dry_air, perfect_gas
from support.machines import matched_data

FIXTURES = Path(__file__).parents[1] / "fixtures" / "stage-data"
NAN = math.nan
RISE = {"phi": [0.40, 0.45, 0.50, 0.55, 0.60], "psi_isentropic": [0.33, 0.34, 0.32, 0.28, 0.22]}
EFFICIENCY = {"phi": [0.42, 0.48, 0.52, 0.58], "eta": [0.82, 0.88, 0.90, 0.84]}


def published(folder, name, keys=""):
    """A published machine, with some keys added to every table stage."""
    path = shutil.copytree(FIXTURES / name, folder / name) / "machine.toml"
    path.write_text(path.read_text().replace('model = "table"', f'model = "table"\n{keys}'))
    return path


def single(characteristic, **keys):
    data = matched_data(1, "table", swirl=keys.pop("swirl", 0.0))
    data["stage"][0] |= {"characteristic": characteristic, **keys}
    return load_machine(data)


def stage_at(machine, phi, speed=100, density="static", swirl=0.0):
    """The stage's row at some flow coefficients, by continuity at the rotor inlet."""
    stage, axial = machine.stage[0], np.array(phi) * 260 * speed / 100
    cooling = 1 - (axial / math.cos(math.radians(swirl))) ** 2 / (7 * 287.05 * 288.15) if density == "static" else 1
    flow = 101325 / (287.05 * 288.15) * cooling**2.5 * axial * math.pi * (stage.tip_radius**2 - stage.hub_radius**2)
    return solve_points(machine, speed=speed, flow=flow)["stages"]


@pytest.mark.parametrize(
    ("name", "keys", "flow", "ratio", "efficiency"),
    [
        ("psi-on-half-u-squared", 'psi_divisor = "U^2/2"', 30, 1.1735, 0.91),
        ("phi-on-total-density", 'phi_density = "total"', 42, 1.2938, 0.90),
        ("curve-over-design-values", "relative_to = { phi = 0.62, psi = 0.34 }", 25, 1.7623, None),
        ("curves-traced-apart", "", 20, 1.2086, 0.90),
        ("stage-figures-as-published", "", 22, (393.15 / 288.15) ** (3.5 * 0.9), None),
    ],
)
def test_a_published_stage_gives_its_value_and_can_be_stored(tmp_path, name, keys, flow, ratio, efficiency):
    path = published(tmp_path, name, keys)
    machine = load_machine(path)
    result = solve_points(machine, speed=100, flow=flow)
    assert result["points"]["pressure_ratio"].item() == pytest.approx(ratio, abs=1e-4)
    assert efficiency is None or result["points"]["efficiency"].item() == pytest.approx(efficiency, abs=1e-4)
    save_result(result, tmp_path / "point.h5")
    assert load_result(tmp_path / "point.h5").machine == machine
    for source in (None, path):
        save_machine(machine, tmp_path / "saved.toml", source=source)
        assert load_machine(tmp_path / "saved.toml") == machine


def test_a_bleed_that_snaps_shut_takes_its_flow_only_below_its_speed():
    machine = load_machine(FIXTURES / "schedule-forms" / "machine.toml")
    stages = solve_points(machine, speed=[70, 77.99, 78, 90], exit_flow=12)["stages"]
    ahead, behind = (stages.filter(stage=number)["mass_flow"] for number in (2, 3))
    assert (1 - behind / ahead).to_list() == pytest.approx([0.12, 0.12, 0, 0], abs=1e-12)


@pytest.mark.parametrize("rise", [{"temperature_rise": "54 degF"}, {"pressure_ratio": 1.1**3.15}])
@pytest.mark.parametrize("efficiency", [{"polytropic_efficiency": 0.9}, {"efficiency": (1.1**0.9 - 1) / 0.1}])
def test_each_way_to_give_a_duty_is_the_same_duty(rise, efficiency):
    data = matched_data(1)
    data["stage"][0] = {"model": "design-point", "hub_radius": 0.2, "tip_radius": 0.3, **rise, **efficiency}
    duty = load_machine(data).stage[0].duty(perfect_gas(1.4, 287.0), 300.0)
    assert duty == pytest.approx((1.1**3.15, (1.1**0.9 - 1) / 0.1), rel=1e-9)


def test_guide_vanes_leave_the_first_stages_temperature_rise_and_efficiency_as_given():
    data = matched_data(1)
    stage = {key: data["stage"][0][key] for key in ("model", "hub_radius", "tip_radius")}
    radii = [stage["hub_radius"], stage["tip_radius"]]
    igv = {"blades": 30, "profile": "c4", "inlet_radius": radii, "exit_radius": radii, "chord": 0.05}
    igv |= {"inlet_angle": 0, "exit_angle": 15, "thickness": 0.004}
    machine = load_machine(
        data | {"igv": igv, "stage": [stage | {"temperature_rise": 22, "polytropic_efficiency": 0.9}]}
    )
    point = solve_points(machine, speed=100, flow=machine.design.flow)["points"]
    assert point["temperature_ratio"].item() == pytest.approx(310.15 / 288.15, rel=1e-7)
    assert point["pressure_ratio"].item() == pytest.approx((310.15 / 288.15) ** 3.15, rel=1e-6)


def test_a_polytropic_duty_in_hot_air_follows_the_integral_of_cp():
    data = matched_data(1)
    data["stage"][0] |= {"pressure_ratio": None, "efficiency": None}
    stage = load_machine(data | {"stage": [data["stage"][0] | {"temperature_rise": 40, "polytropic_efficiency": 0.9}]})
    temperature = np.linspace(700, 740, 401)
    log_ratio = 0.9 * np.trapezoid(dry_air().cp(temperature) / temperature, temperature) / 287.05
    assert stage.stage[0].duty(dry_air(), 700.0)[0] == pytest.approx(math.exp(log_ratio), rel=1e-6)


@pytest.mark.parametrize("speed", [50, 100])
def test_a_curve_on_total_density_holds_at_every_speed_and_swirl(speed):
    machine = single(RISE | {"eta": [0.85] * 5}, phi_density="total", swirl=25.0)
    stages = stage_at(machine, RISE["phi"], speed, "total")
    assert stages["psi_isentropic"].to_list() == pytest.approx(RISE["psi_isentropic"], rel=1e-5)
    assert stages["state"].gather([0, 2]).to_list() == ["stalled", "normal"]


def test_the_conventions_combine():
    relative = {"phi": [0.8, 1, 1.2], "psi_isentropic": [1.1, 1, 0.7], "eta": [0.95, 1, 1.02]}
    design = {"phi": 0.4, "psi_isentropic": 0.5, "eta": 0.88}
    machine = single(relative, relative_to=design, psi_divisor="U²/2", phi_density="total", reference_radius="tip")
    tip = machine.stage[0].tip_radius / 0.25
    stages = stage_at(machine, [0.32 * tip, 0.48 * tip], density="total")
    assert stages["psi_isentropic"].to_list() == pytest.approx([0.275 * tip**2, 0.175 * tip**2], rel=1e-5)
    assert stages["efficiency"].to_list() == pytest.approx([0.836, 0.8976], rel=1e-5)


def test_curves_traced_apart_keep_their_own_points_and_are_flagged_where_one_runs_out():
    machine = single([RISE, EFFICIENCY])
    assert stage_at(machine, RISE["phi"])["psi_isentropic"].to_list() == pytest.approx(RISE["psi_isentropic"], rel=1e-5)
    assert stage_at(machine, EFFICIENCY["phi"])["efficiency"].to_list() == pytest.approx(EFFICIENCY["eta"], rel=1e-5)
    assert stage_at(machine, [0.41, 0.43, 0.57, 0.59])["extrapolated"].to_list() == [True, False, False, True]


def test_files_of_curves_are_found_again_from_another_folder(tmp_path):
    path = published(tmp_path, "curves-traced-apart")
    whole = load_machine(path).stage[0].characteristic.curves()
    path.with_name("rise.csv").write_text("phi,psi_s\n0.59,0.185\n0.55,0.24\n0.5,0.29\n0.44,0.325\n0.4,0.335\n")
    path.with_name("eta.csv").write_text("φ;η [%]\n0,41;84\n0,46;88,5\n0,5;90\n0,53;89\n0,58;82\n", encoding="utf-8")
    path.write_text(path.read_text().replace('"stage.csv"', '["rise.csv", "eta.csv"]  # traced'))
    machine = load_machine(path)
    assert np.array(machine.stage[0].characteristic.curves()[100].rows) == pytest.approx(np.array(whole[100].rows))
    save_machine(machine, tmp_path / "moved.toml", source=path)
    assert '"curves-traced-apart/eta.csv"]  # traced' in (tmp_path / "moved.toml").read_text()
    with pytest.raises(InputError, match="is also an input"):
        save_machine(machine, path.with_name("eta.csv"), source=path)


def test_one_efficiency_curve_serves_pressure_rises_at_several_speeds():
    lower = [head - 0.05 for head in RISE["psi_isentropic"]]
    rises = {"phi": RISE["phi"] * 2, "psi_isentropic": lower + RISE["psi_isentropic"], "speed": [60] * 5 + [100] * 5}
    stages = stage_at(single([rises, EFFICIENCY]), [0.5, 0.52], speed=60)
    assert (stages["psi_isentropic"][0], stages["efficiency"][1]) == pytest.approx((0.27, 0.90), rel=1e-5)


def test_a_traced_curve_that_ends_vertical_chokes_there_at_constant_work():
    rise = {"phi": [0.4, 0.5, 0.56, 0.56], "psi_isentropic": [0.34, 0.32, 0.26, 0.1]}
    machine = single([rise, EFFICIENCY])
    stages = solve_map(machine, speeds=[100], points=12)["stages"]
    choked = stages.filter(stages["phi"] > 0.56 - 1e-6)
    assert stages["phi"].max() == pytest.approx(0.56, rel=1e-6)
    assert choked.height > 1
    assert choked["psi"].to_list() == pytest.approx([choked["psi"][0]] * choked.height, rel=1e-6)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ([RISE, {"phi": [0.7, 0.8], "eta": [0.8, 0.7]}], {}, "share no range of flow"),
        ([RISE, RISE], {}, "two of psi, psi_isentropic and eta"),
        (RISE | {"eta": [NAN, 0.8, NAN, NAN, NAN]}, {}, "the curve of eta needs at least two values"),
        ([RISE, EFFICIENCY, {"phi": [0.5], "psi": [0.5]}], {}, "at least 2"),
        ([RISE, EFFICIENCY, {"phi": [0.5, 0.55], "psi": [0.5, 0.4]}], {}, "eta times psi is"),
        ([RISE, EFFICIENCY], {"relative_to": {"psi": 0.3}}, "relative_to names psi, but .* psi_isentropic, eta"),
        ([RISE, EFFICIENCY], {"relative_to": {"phi": 0.9}, "stall_phi": 0.85}, "not its share of relative_to.phi"),
        ([RISE, EFFICIENCY], {"psi_divisor": "U/2"}, r'must be "U\^2" or "U\^2/2"'),
        (RISE | {"eta": [0.9, 1, 1.02, 1, 0.9]}, {}, "entropy would fall"),
        ([], {}, "expected a table, or a list of tables"),
    ],
)
def test_curves_that_cannot_make_a_stage_are_refused(table, keys, message):
    with pytest.raises(InputError, match=message):
        single(table, **keys)
