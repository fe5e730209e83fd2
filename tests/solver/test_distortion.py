import numpy as np
import pytest
from scipy.optimize import brentq

from stagestack import load_machine, solve_points
from stagestack.solver.distortion import discharge_pressure, distorted_margin
from stagestack.solver.lines import Lines
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from support.machines import matched_data

GAS = 287.05


def static(total, temperature, speed):
    return total * (1 - speed**2 / (7 * GAS * temperature)) ** 3.5


@pytest.mark.parametrize("name", ["nasa-stage-37", "nasa-cc3"])
def test_the_static_pressure_is_that_behind_the_last_row(name):
    machine = load_machine(name)
    compressor = size(machine)
    lines = Lines(compressor, compressor.conditions(100))
    state = lines.at(np.array([0.8]))
    mach = solve_points(machine, speed=100, flow=state.flow)["rows"]["exit_mach"][-1]
    expected = state.exit_pressure * (1 + 0.2 * mach**2) ** -3.5
    assert discharge_pressure(lines, np.array([0.8]), np.array([0])) == pytest.approx(expected, rel=2e-3)


def test_two_sectors_solved_by_hand_give_the_same_margin():
    """Both sectors run on one corrected speed line, so single points of it are all that is needed."""
    data = matched_data(1, "table", surge_criterion="first-stall")
    machine, share, deficit = load_machine(data), 0.25, 0.005
    compressor = size(machine)
    working = operate(compressor, size_working_line(compressor), compressor.conditions(100))
    stage = data["stage"][0]
    blade = machine.design.rpm * np.pi / 30 * np.sqrt((stage["hub_radius"] ** 2 + stage["tip_radius"] ** 2) / 2)

    def delivery(flow):
        state = working.lines.at(working.lines.throttle_for("flow", np.array([flow])))
        return state.exit_pressure.item(), state.exit_temperature.item()

    def flux(flow, speed):
        total, temperature = delivery(flow)
        return static(total, temperature, speed) / (GAS * (temperature - speed**2 / (7 * GAS))) * speed

    axial = solve_points(machine, speed=100, flow=machine.design.flow)["stages"]["phi"].item() * blade
    area = machine.design.flow / flux(machine.design.flow, axial)

    def discharge(flow):
        return static(*delivery(flow), brentq(lambda speed: flux(flow, speed) * area - flow, 1, 300))

    spoiled, low, high = working.limits.at_surge.flow.item(), 1 - deficit, 1 + deficit * share / (1 - share)
    clean = brentq(lambda flow: high * discharge(flow) - low * discharge(spoiled), spoiled, 1.2 * spoiled)
    flow = share * low * spoiled + (1 - share) * high * clean
    pressure = share * low * delivery(spoiled)[0] + (1 - share) * high * delivery(clean)[0]
    expected = 100 * (pressure / flow / (working.state.exit_pressure / working.state.flow) - 1)
    assert expected < working.constant_speed_margin - 1
    assert distorted_margin(working, share, pressure=deficit) == pytest.approx(expected, abs=1e-3)
