import numpy as np
import pytest

from stagestack import InputError, load_machine, solve_map
from support.machines import matched_data

LINE = {"model": "firing-temperature", "turbine_inlet_temperature": 1400}


def machine(**keys):
    return load_machine(matched_data(6, "table", working_line=LINE | keys))


def working(machine, speeds):
    return solve_map(machine, speeds=speeds, points=2)["working_line"]


def capacity(line, inlet, firing):
    return (line["pressure_ratio"] * np.sqrt(inlet / np.asarray(firing)) / line["flow"]).to_list()


@pytest.fixture(scope="module")
def design():
    return working(machine(), [100])


def test_at_the_designs_firing_the_line_passes_through_the_design_point(design):
    assert design["flow"].item() == pytest.approx(machine().design.flow, rel=1e-7)


def test_a_choked_turbine_keeps_its_capacity_whatever_the_speed_the_day_and_the_firing(design):
    cold = load_machine(machine(firing_temperature={"speed": [90, 110], "value": [1100, 1500]}), inlet_temperature=253)
    line = working(cold, [90, 100, 105])
    assert capacity(line, 253, [1100, 1300, 1400]) == pytest.approx(capacity(design, 288.15, 1400) * 3, rel=1e-8)


def test_an_unchoked_turbine_passes_the_flow_of_a_nozzle(design):
    line = working(machine(firing_temperature=700), [50])
    mach = np.sqrt(6 * (line["pressure_ratio"].item() ** 0.25 - 1))
    share = mach * ((6 + mach**2) / 7) ** -3.5
    assert mach < 0.9
    assert capacity(line, 288.15, 700)[0] * share == pytest.approx(capacity(design, 288.15, 1400)[0], rel=1e-7)


def test_a_schedule_of_firing_may_be_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "firing.csv").write_text("speed,T4 (degC)\n100,1000\n90,900\n")
    assert machine(firing_temperature="firing.csv").working_line.firing_temperature.value == (1173.15, 1273.15)


def test_a_burner_cannot_cool():
    with pytest.raises(InputError, match="above the delivery temperature"):
        working(machine(turbine_inlet_temperature=350), [100])
    assert working(machine(firing_temperature=300), [100])["status"].item() == "unreachable"
