import numpy as np
import pytest
from scipy.optimize import fsolve

from stagestack import InputError, solve_map
from support.engines import GAS_GENERATOR, engine

CP, EFFICIENCY = 3.5 * 287.05, 0.88
LOSSLESS = GAS_GENERATOR | {"burner_pressure_loss": 0}


def flux(ratio):
    """A convergent nozzle's flow function, from its Mach number."""
    mach = min(np.sqrt(5 * (ratio ** (1 / 3.5) - 1)), 1)
    return mach * (1 + 0.2 * mach**2) ** -3


def capacities(point, hot):
    """The sizes of turbine and nozzle that a working point needs at a turbine inlet temperature."""
    drop = point["shaft_power"] / (point["mass_flow"] * CP)
    turbine, ratio = (1 - drop / (EFFICIENCY * hot)) ** -3.5, point["pressure_ratio"]
    return (
        point["mass_flow"] * np.sqrt(hot) / (ratio * flux(turbine)),
        point["mass_flow"] * np.sqrt(hot - drop) / (ratio / turbine * flux(ratio / turbine)),
    )


def test_one_turbine_and_nozzle_hold_every_working_point_choked_or_not():
    line = solve_map(engine(8, working_line=LOSSLESS), speeds=[30, 50, 70, 90, 100], points=2)["working_line"]
    turbine, nozzle = capacities(line.row(-1, named=True), 1100)
    for point in line.iter_rows(named=True):
        (hot,) = fsolve(lambda hot, point=point: capacities(point, hot[0])[0] / turbine - 1, [1100.0])
        assert capacities(point, hot)[1] == pytest.approx(nozzle, rel=1e-5)
    assert line["pressure_ratio"][0] < 1.5 < 4 < line["pressure_ratio"][-1]


def test_with_both_choked_the_work_goes_as_the_square_of_pressure_ratio_over_flow():
    machine = engine(10, working_line=LOSSLESS | {"turbine_inlet_temperature": 1000})
    line = solve_map(machine, speeds=[97, 100, 103], points=2)["working_line"]
    constant = (line["temperature_ratio"] - 1) * (line["flow"] / line["pressure_ratio"]) ** 2
    assert constant.to_list() == pytest.approx([constant[1]] * 3, rel=1e-6)


def test_the_line_passes_through_the_design_point_and_has_a_point_at_every_speed():
    machine = engine(2, model="design-point")
    line = solve_map(machine, speeds=[2, 10, 50, 100, 150], points=2)["working_line"]
    assert line["flow"][3] == pytest.approx(machine.design.flow)
    assert "unreachable" not in line["status"].to_list()
    assert line["flow"].is_sorted()


@pytest.mark.parametrize(("hot", "reason"), [(350, "above the delivery temperature"), (450, "cannot drive")])
def test_a_turbine_that_is_too_cold_is_refused(hot, reason):
    with pytest.raises(InputError, match=reason):
        solve_map(engine(working_line=GAS_GENERATOR | {"turbine_inlet_temperature": hot}))
