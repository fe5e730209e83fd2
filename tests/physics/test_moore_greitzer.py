import numpy as np
import pytest
from scipy.optimize import brentq

from stagestack.physics.moore_greitzer import System, cubic

SHUTOFF, HEIGHT, WIDTH, WAVE_INERTIA = 0.30, 0.18, 0.25, 1.75 + 3.5


def system(b_parameter, throttle, wave_inertia=WAVE_INERTIA):
    def characteristic(flow):
        return cubic(flow, SHUTOFF, HEIGHT, WIDTH)

    return System(characteristic, 2 * WIDTH, lambda rise: throttle * np.sqrt(abs(rise)), b_parameter, 8, wave_inertia)


def stalled_rise(x):
    return SHUTOFF + HEIGHT * (1 - 1.5 * x + 2.5 * x**3)


def test_an_open_throttle_returns_to_the_unstalled_equilibrium():
    flow = brentq(lambda flow: cubic(flow, SHUTOFF, HEIGHT, WIDTH) - (flow / 0.66) ** 2, 0.5, 0.7)
    history = system(0.5, 0.66).run(0.52)
    assert history.outcome == "stable"
    assert history.flow[-1] == pytest.approx(flow, rel=1e-4)


@pytest.mark.parametrize("b_parameter", [0.1, 0.5, 0.72061])
def test_a_small_b_ends_in_rotating_stall_at_the_analytic_equilibrium(b_parameter):
    x = brentq(lambda x: stalled_rise(x) - (WIDTH * (1 + x) / 0.572) ** 2, 0, 1)
    history = system(b_parameter, 0.572).run(0.5)
    assert (history.outcome, history.settled) == ("rotating-stall", True)
    end = (history.flow[-1], history.rise[-1], (history.amplitude[-1] / WIDTH) ** 2)
    assert end == pytest.approx((WIDTH * (1 + x), stalled_rise(x), 4 * (1 - x**2)), rel=5e-4)


def test_a_large_b_ends_in_deep_surge():
    history = system(2, 0.6).run(0.5)
    assert history.outcome == "deep-surge"
    assert history.period > 2 * np.pi


def test_the_stalled_branch_is_the_analytic_one():
    flow, rise = system(1, 0.6).stalled_branch()
    assert rise == pytest.approx(stalled_rise(flow / WIDTH - 1), abs=1e-9)
    assert flow[-1] == pytest.approx(2 * WIDTH, rel=0.005)


def test_mild_surge_runs_near_the_helmholtz_frequency():
    def throttle(flow):
        return flow / np.sqrt(cubic(flow, SHUTOFF, HEIGHT, WIDTH))

    def slopes(flow):
        return 1.5 * HEIGHT / WIDTH * (1 - (flow / WIDTH - 1) ** 2) * 2 * flow / throttle(flow) ** 2

    onset = brentq(lambda flow: slopes(flow) - 1 / 4, 0.4, 0.5)
    history = system(1, throttle(onset - 2e-4), None).run(0.5)
    assert history.outcome == "surge"
    assert 0.02 < np.ptp(history.flow[history.tail]) < 0.2
    assert history.period == pytest.approx(2 * np.pi, rel=0.05)


def test_the_critical_b_of_greitzers_model_is_where_its_equilibrium_turns_unstable():
    flow = brentq(lambda flow: cubic(flow, SHUTOFF, HEIGHT, WIDTH) - (flow / 0.55) ** 2, 0.3, 0.5)
    slopes = 1.5 * HEIGHT / WIDTH * (1 - (flow / WIDTH - 1) ** 2) * 2 * flow / 0.55**2
    assert system(1, 0.55, None).critical_b(0.5) == pytest.approx(0.5 / np.sqrt(slopes), rel=0.005)
