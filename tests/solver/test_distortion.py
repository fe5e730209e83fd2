from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from stagestack import chosen, infer_machine, load_machine, solve_points
from stagestack.solver.distortion import discharge_pressure, distorted_margin, inlet_dynamic_head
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

    def exit_flow(flow):
        total, temperature = delivery(flow)
        return flow * np.sqrt(temperature) / total

    def held(clean):
        """The spoiled sector's flow at which the weighted mean of the two reserves is nil."""
        return spoiled * (exit_flow(spoiled) / exit_flow(clean)) ** ((1 - share) / (chosen.WEAK_SECTOR_WEIGHT * share))

    power = chosen.SECTOR_COUPLING * np.log(delivery(spoiled)[0] / 101325)
    clean = brentq(
        lambda flow: high * discharge(flow) - low * discharge(spoiled) * (flow / held(flow)) ** power,
        spoiled,
        1.2 * spoiled,
    )
    flow = share * low * held(clean) + (1 - share) * high * clean
    pressure = share * low * delivery(spoiled)[0] + (1 - share) * high * delivery(clean)[0]
    expected = 100 * (pressure / flow / (working.state.exit_pressure / working.state.flow) - 1)
    assert expected < working.constant_speed_margin - 1
    assert distorted_margin(working, share, pressure=deficit) == pytest.approx(expected, abs=1e-3)


SEVENTEEN = "seventeen stages"
SPEEDS = [60, 70, 80, 85, 90, 100, 105]
SHARES = np.array([0, 1e-4, 0.04, 0.25, 0.5, 0.75, 1])
"""Of a distortion, which is the audit's default."""


@cache
def seventeen():
    return infer_machine(
        flow=292, pressure_ratio=12.307, efficiency=0.872, rpm=3600, stages=17, variable_rows=1
    ).machine


@cache
def working_points(name, criterion, speeds):
    compressor = size(load_machine(seventeen() if name == SEVENTEEN else name, surge_criterion=criterion))
    return operate(compressor, size_working_line(compressor), compressor.conditions(speeds))


@pytest.mark.parametrize("kind", ["pressure", "temperature"])
@pytest.mark.parametrize(
    ("name", "criterion"),
    [
        ("nasa-stage-37", "loading"),
        ("nasa-two-stage-fan", "loading"),
        ("naca-ten-stage", "loading"),
        ("ge-e3-hpc-scheduled", "loading"),
        (SEVENTEEN, "loading"),
        (SEVENTEEN, "peak-pressure"),  # which puts every surge point on a flat peak
    ],
)
def test_the_cost_goes_smoothly_to_nothing_with_the_distortion(name, criterion, kind):
    working = working_points(name, criterion, tuple(np.repeat(SPEEDS, len(SHARES))))
    whole = 0.05 * inlet_dynamic_head(working) if kind == "pressure" else 0.005
    distorted = distorted_margin(working, 1 / 6, **{kind: whole * np.tile(SHARES, len(SPEEDS))})
    cost = (working.constant_speed_margin - distorted).reshape(len(SPEEDS), -1)
    # A flat peak is placed to about a thousandth of a point.
    assert np.abs(cost[:, :2]).max() < 2e-3
    assert (cost[:, 2] > 0).all()
    assert (cost[:, 2] <= cost[:, -1] / 12).all()
    # With no step, the cost rises nowhere at more than twice its mean rate.
    rate = np.diff(cost[:, 2:]) / np.diff(SHARES[2:]) / cost[:, -1:]
    assert rate.min() > 0
    assert rate.max() < 2


def test_a_narrower_sector_of_the_same_depth_costs_less():
    working = working_points("nasa-two-stage-fan", "loading", (90,))
    margins = [distorted_margin(working, angle / 360, pressure=0.005).item() for angle in (10, 30, 60)]
    assert working.constant_speed_margin.item() > margins[0] > margins[1] > margins[2]
