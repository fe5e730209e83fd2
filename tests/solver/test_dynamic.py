import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from stagestack import load_machine, solve_map
from stagestack.solver.dynamic_model import Model
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from support.engines import HANDLING, two_spools
from support.machines import matched, matched_data

BLADE_SPEED, LENGTH = 30.0, 2.0
SOUND = np.sqrt(1.4 * 287.05 * 288.15)


def lines_of(machine, speed=100.0):
    compressor = size(machine)
    return Lines(compressor, compressor.conditions(speed))


def head(phi):
    return 0.3 + 0.18 * (1 + 1.5 * (phi / 0.25 - 1) - 0.5 * (phi / 0.25 - 1) ** 3)


def slow_stage(b_parameter):
    """One nearly incompressible stage with the cubic characteristic, and its Helmholtz frequency."""
    data = matched_data(1, "table", blade_speed=BLADE_SPEED, surge_criterion="dynamic")
    phi = np.linspace(0.05, 0.7, 261)
    data["stage"][0] |= {"length": 0.5, "volume": 1e-9}
    data["stage"][0]["characteristic"] = {"phi": list(phi), "psi_isentropic": list(head(phi)), "eta": [0.85] * 261}
    data["dynamics"] = {
        "inlet_length": 1.5,
        "plenum_volume": 0.2 * LENGTH * (2 * SOUND * b_parameter / BLADE_SPEED) ** 2,
    }
    return load_machine(data), BLADE_SPEED / (4 * np.pi * b_parameter * LENGTH)


def surge_phi(limits):
    records = []
    limits.lines.at(limits.surge.throttle, records=records)
    return records[0].outflow.phi.item()


@pytest.mark.parametrize("b_parameter", [0.35, 0.5, 1.0])
def test_one_stage_loses_stability_on_greitzers_boundary(b_parameter):
    def slope(phi):
        return 1.08 * (1 - (phi / 0.25 - 1) ** 2)

    # On rho U^2, the boundary is slope = 1 / (4 B^2 throttle slope), and a square-law throttle's is 2 head / phi.
    expected = brentq(lambda phi: slope(phi) - phi / (8 * b_parameter**2 * head(phi)), 0.25, 0.5)
    machine, helmholtz = slow_stage(b_parameter)
    limits = Limits(lines_of(machine))
    assert surge_phi(limits) == pytest.approx(expected, rel=0.005)
    frequency = helmholtz * np.sqrt(1 - slope(expected) * expected / (2 * head(expected)))
    assert limits.surge.columns["surge_frequency"].item() == pytest.approx(frequency, rel=0.01)


def test_the_boundary_moves_to_the_peak_as_the_plenum_grows():
    found = [surge_phi(Limits(lines_of(slow_stage(b_parameter)[0]))) for b_parameter in (0.5, 2, 30)]
    assert found[0] < 0.46 < found[1] < found[2]
    assert found[2] == pytest.approx(0.5, abs=5e-4)


@pytest.mark.parametrize("shift", [-0.01, 0.01])
def test_a_small_disturbance_grows_in_the_full_model_as_the_eigenvalue_says(shift):
    lines = lines_of(matched(3, "table", surge_criterion="dynamic", bleed=[HANDLING]), 85.0)
    model = Model(lines, Limits(lines).surge.throttle + shift, np.zeros(1, dtype=int))
    values, vectors = np.linalg.eig(model.jacobian()[0])
    value, mode = values[values.real.argmax()], vectors[:, values.real.argmax()]
    assert np.sign(value.real) == -np.sign(shift)
    period, start = 2 * np.pi / abs(value.imag), 1e-5 * mode.real

    def rates(_, state):
        return model.rates(1 + state.reshape(3, 3, 1)).ravel()

    end = solve_ivp(rates, (0, period), start, "LSODA", rtol=1e-6, atol=1e-12).y[:, -1]
    assert np.log(end @ start / (start @ start)) / period == pytest.approx(value.real, rel=0.01)
    assert end == pytest.approx(start * np.exp(value.real * period), abs=3e-8)


@pytest.mark.parametrize("name", ["naca-ten-stage", "axi-centrifugal", "two spools"])
def test_steady_points_are_at_rest_and_a_few_passes_give_the_whole_jacobian(name):
    lines = lines_of(
        two_spools(model="design-point", bleed=[HANDLING]) if name == "two spools" else load_machine(name), 80.0
    )
    model = Model(lines, np.array([0.8, 1.02]), np.zeros(2, dtype=int))
    rest = np.ones_like(model.scale)
    assert np.abs(model.rates(rest)).max() < 1e-6
    steps = 1e-6 * np.eye(rest[..., 0].size).reshape(-1, *rest.shape[:2], 1)
    full = np.array([(model.rates(rest) - model.rates(rest - step)).reshape(-1, 2) / 1e-6 for step in steps]).T
    growth = [np.linalg.eigvals(matrix).real.max(axis=1) for matrix in (full, model.jacobian())]
    assert growth[1] == pytest.approx(growth[0], rel=0.01)


def test_the_front_drives_surge_at_low_speed_and_the_rear_at_high_speed():
    limits = solve_map(matched(4, "table", surge_criterion="dynamic"), speeds=[60, 120], points=2)["limits"]
    assert limits["surge_stage"].to_list() == [1, 4]
    assert [names.split()[0] for names in limits["surge_driving_stages"]] == ["1", "4"]
    assert (limits["surge_frequency"] > 0).all()
