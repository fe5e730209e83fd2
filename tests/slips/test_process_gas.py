"""Machines with their own suction, dense gases, and water in intercoolers."""

import math
import re

import pytest

from stagestack import InputError, load_machine, save_machine, solve_map
from stagestack.slips import find_slips
from support.commands import run
from support.machines import PERFECT, matched_data

pytestmark = pytest.mark.filterwarnings("ignore::stagestack.StagestackWarning")

SUCTION = {"temperature": 340.0, "pressure": 4e5}
COOLER = {"after_stage": 2, "effectiveness": 0.9, "pressure_loss": 0.02, "coolant_temperature": 300}
PHYSICAL = 4e5 / 101325 * math.sqrt(288.15 / 340)


def own(data, inlet=SUCTION):
    return data | {"design": data["design"] | {"inlet": inlet}}


def working(source, speeds=(100,), **options):
    return solve_map(load_machine(source, **options), speeds=speeds, points=2)["working_line"]


def cooled_radial():
    """Two like impellers, the second fed from a cooler whose water is much colder than the suction."""
    impeller = {"blades": 17, "inlet_radius": [0.07, 0.105], "inlet_angle": [46, 56], "exit_radius": 0.21}
    stages = [
        {"model": "centrifugal", "impeller": impeller | {"exit_width": width, "backsweep": 45}}
        | {"diffuser": {"exit_radius": 0.33}}
        for width in (0.013, 0.009)
    ]
    cooler = COOLER | {"after_stage": 1}
    return {"design": {"rpm": 11000, "flow": 1.6}, "gas": PERFECT, "stage": stages, "intercooler": [cooler]}


def test_a_machine_sized_at_its_own_inlet_meets_its_design_figures_there():
    data = matched_data(4, intercooler=[COOLER])
    point = working(own(data)).row(0, named=True)
    assert point["flow"] == pytest.approx(data["design"]["flow"], rel=1e-6)
    assert point["mass_flow"] == pytest.approx(data["design"]["flow"] * PHYSICAL, rel=1e-6)
    assert point["rpm"] == pytest.approx(data["design"]["rpm"] * math.sqrt(340 / 288.15))
    assert point["pressure_ratio"] == pytest.approx(0.98 * math.prod(s["pressure_ratio"] for s in data["stage"]))


def test_an_uncooled_perfect_gas_has_one_corrected_map_wherever_it_is_sized():
    data, names = matched_data(4), ("speed", "flow", "pressure_ratio", "surge_margin_constant_speed")
    spools = [{"name": "lp", "first_stage": 1}, {"name": "hp", "first_stage": 3, "rpm": 10500, "speed": 100}]
    hot = [spools[0], spools[1] | {"rpm": 10500 * math.sqrt(340 / 288.15)}]  # a later spool's rpm is physical
    expected = working(data | {"spool": spools}, (90, 100)).select(names).to_numpy()
    assert working(own(data) | {"spool": hot}, (90, 100)).select(names).to_numpy() == pytest.approx(expected, rel=1e-5)


def test_another_day_does_not_resize_it_and_the_design_inlet_is_saved(tmp_path):
    machine = load_machine(own(matched_data()) | {"inlet": {"temperature": 300}}, inlet_pressure="3 bar")
    save_machine(machine, tmp_path / "m.toml")
    again = load_machine(tmp_path / "m.toml")
    assert (again.inlet.model_dump(), again.design.inlet.model_dump()) == (
        {"temperature": 300, "pressure": 3e5},
        SUCTION,
    )
    with pytest.raises(InputError, match=r"design\.inlet\.pressure = 20"):
        load_machine(own(matched_data(), {"pressure": 20}))


def test_a_working_point_that_the_files_inlet_moves_is_warned_of_with_the_cure():
    data = cooled_radial()
    (told,) = load_machine(data | {"inlet": SUCTION}).reading_warnings
    assert "misses design.flow" in told and "inlet = { temperature = 340, pressure = 400000 }" in told
    assert working(own(data))["flow"].item() == pytest.approx(1.6)
    for sound in (own(data), own(data, {}) | {"inlet": SUCTION}, matched_data(inlet=SUCTION)):
        assert load_machine(sound).reading_warnings == ()
    assert solve_map(load_machine(data, inlet_temperature=340), speeds=[100], points=2).warnings == ()


def test_the_physical_flow_is_shown_where_the_inlet_is_not_standard(tmp_path):
    data, path = matched_data(), tmp_path / "m.toml"
    flow = data["design"]["flow"]
    save_machine(load_machine(own(data)), path)
    for text in (
        run("map", path, "--speeds", 100, "--points", 2).stdout,
        run("point", path, "--speed", 100, "--flow", flow).stdout,
        str(load_machine(path)),
    ):
        assert float(re.search(r"(?:mass flow|physical:) +(\S+) kg/s", text)[1]) == pytest.approx(flow * PHYSICAL, 1e-4)
    assert "physical" not in str(load_machine(data))


@pytest.mark.parametrize(
    ("gamma", "gas_constant", "bar", "warned"),
    [(1.28, 188.9, 20, True), (1.28, 188.9, 8, True), (1.28, 188.9, 1, False), (1.4, 296.8, 20, False),
     (1.4, 296.8, 60, True), (1.33, 287.05, 20, False), (1.13, 188.6, 3, True)],
)  # fmt: skip
def test_a_perfect_gas_at_high_pressure_is_warned_of(gamma, gas_constant, bar, warned):
    """The machine's pressure ratio is near 2, so at 8 bar it is the delivery that counts."""
    data = own(matched_data(gas=PERFECT | {"gamma": gamma, "gas_constant": gas_constant}), {"pressure": bar * 1e5})
    faster = math.sqrt(gas_constant / 287.05)
    data["design"] |= {"flow": 0.95 * data["design"]["flow"] / faster, "rpm": data["design"]["rpm"] * faster}
    assert any("real-gas" in slip for slip in find_slips(load_machine(data))) == warned


@pytest.mark.parametrize(
    ("humidity", "share"), [(0.0, None), (0.5, None), (1.0, 1 - 0.622 * 1705.8 / (158_600 - 1705.8) / 0.01065)]
)
def test_water_that_an_intercooler_would_drop_is_warned_of(humidity, share):
    """Steam tables give 1705.8 Pa at 15 degC, so saturated air holds 0.01065. The cooler is at 1.586 bar."""
    data = matched_data(3, gas={"relative_humidity": humidity}, intercooler=[{"after_stage": 2, "effectiveness": 1}])
    assert 101325 * math.prod(s["pressure_ratio"] for s in data["stage"][:2]) == pytest.approx(158_600, rel=0.005)
    told = " ".join(find_slips(load_machine(data)))
    if share is None:
        assert told == ""
    else:
        assert float(re.search(r"intercooler\[1\] .* about (\d+) %", told)[1]) == pytest.approx(100 * share, abs=1)
