"""The quick searches give what slow, plain ones do."""

import numpy as np
import pytest
from scipy.optimize import brentq

from stagestack import load_machine
from stagestack.solver import roots, stack
from stagestack.solver.lines import Lines
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from support.machines import long_machine, matched_data

GRID = np.linspace(0, 1, 11)[None]


@pytest.fixture(scope="module")
def ten_stages():
    return size(load_machine("ge-e3-hpc"))


@pytest.mark.parametrize(
    ("function", "root"),
    [
        (lambda x: np.exp(x) - 2, np.log(2)),
        (lambda x: np.tanh(1e7 * (x - 1 / 3)), 1 / 3),
        (lambda x: np.where(x > 0.617, 1.0, -1.0), 0.617),
        (lambda x: np.maximum(0.01 * (x - 0.9), 30 * (x - 0.871)), 0.871),
        (lambda x: (x - 0.15) * (x - 0.45) * (x - 0.77), 0.77),
        (lambda x: x + 1, np.nan),
    ],
    ids=["smooth", "cliff", "jump", "corner", "the last of three", "none"],
)
def test_a_root_is_closed_whatever_its_shape(function, root):
    found = roots.last_root(lambda x, _: function(x), GRID, function(GRID))
    assert found == pytest.approx([root], abs=1e-7, nan_ok=True)


def test_a_rough_root_is_near_on_a_smooth_curve_and_within_its_bracket_on_a_cliff():
    smooth, cliff = (roots.rough_root(GRID, values) for values in (np.exp(GRID) - 2, np.tanh(1e7 * (GRID - 1 / 3))))
    assert smooth == pytest.approx([np.log(2)], abs=1e-5) and 0.3 < cliff < 0.4


@pytest.mark.parametrize(
    "function", [lambda x: 2 + np.cos(x - 0.437), lambda x: 2 - np.maximum(x - 0.437, 4.37 - 10 * x)]
)
def test_a_round_or_a_sharp_peak_is_placed(function):
    assert roots.last_peak(lambda x, _: function(x), GRID, function(GRID), 0.0) == pytest.approx([0.437], abs=5e-5)


def test_at_overspeed_each_throat_takes_the_least_loss_that_chokes_another(ten_stages):
    lines = Lines(ten_stages, ten_stages.conditions([113.0, 130.0]))
    assert lines.end.max() > 5
    line = np.repeat([0, 1], lines.end.astype(int) - 1)
    throttle = np.concatenate([np.arange(1, end) for end in lines.end])
    margin = lines.at(throttle, line).choke_margin
    choked = lines.choked(throttle, line)
    assert margin[choked] == pytest.approx(0, abs=1e-6)
    assert margin[~choked].min() > 0


def test_links_that_are_drafted_at_once_are_those_that_are_added_one_search_later(ten_stages):
    conditions = ten_stages.conditions([20.0, 80.0, 108.0, 113.0, 130.0])
    at_once, later = (Lines(ten_stages, conditions, whole=whole) for whole in (True, False))
    assert at_once.choke_flow == pytest.approx(later.choke_flow, rel=3e-8)
    assert np.array_equal(at_once.chokes.start, later.chokes.start)
    assert at_once.chokes.loss == pytest.approx(later.chokes.loss, abs=1e-6)


@pytest.mark.parametrize("whole", [False, True])
def test_a_deep_stall_that_overloads_the_rear_at_low_flow_does_not_set_the_choke_flow(whole):
    data = matched_data(2, "table", blade_speed=330.0)
    compressor = size(load_machine(data | {"stage": [stage | {"stall_phi": 1.05} for stage in data["stage"]]}))
    conditions, flows = compressor.conditions(150.0), np.linspace(0.1, 60, 600)
    passes = stack.march_lines(compressor, conditions, np.zeros(600, int), flows).choke_margin.min(axis=0) > 0
    greatest = flows[passes].max()
    assert not passes[flows < greatest].all()
    assert greatest < Lines(compressor, conditions, whole=whole).choke_flow < greatest + 0.1


def test_a_root_just_past_choke_is_closed_like_any_other(ten_stages):
    lines = Lines(ten_stages, ten_stages.conditions(100.0))
    throttle = np.array([1 + 1e-4])
    assert lines.throttle_for("exit_flow", lines.at(throttle).exit_flow) == pytest.approx(throttle, abs=1e-6)


def test_a_stack_that_amplifies_beyond_rounding_still_has_a_smooth_working_line():
    """From 115 % on, no floating-point flow chokes these stages. Nothing in them changes abruptly with speed."""
    compressor = size(long_machine(100, blade_speed=200.0, phi=0.6))
    working = operate(compressor, size_working_line(compressor), compressor.conditions(np.arange(105.0, 141.0, 5.0)))
    rise = np.diff(working.state.pressure_ratio)
    assert rise == pytest.approx(rise[0], rel=0.1)


def test_the_choke_flow_is_that_of_a_scalar_search(ten_stages):
    conditions = ten_stages.conditions(102.0)
    expected = brentq(lambda flow: stack.march(ten_stages, conditions, np.array([flow])).choke_margin.min(), 50, 60)
    assert Lines(ten_stages, conditions).choke_flow == pytest.approx([expected], rel=1e-8)


def test_a_working_point_and_its_margin_take_few_passes(ten_stages, monkeypatch):
    working_line, through, stages = size_working_line(ten_stages), stack.Stream.through, []
    monkeypatch.setattr(stack.Stream, "through", lambda *given: stages.append(1) or through(*given))
    assert operate(ten_stages, working_line, ten_stages.conditions(100.0)).constant_speed_margin > 0
    assert len(stages) <= 16 * len(ten_stages.slots)
