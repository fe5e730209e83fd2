"""How tests narrow the interval, and the interval of a change."""

import numpy as np
import pytest

from stagestack import StagestackWarning, load_machine, sweep_control
from stagestack.machine.marks import mark_calibrated
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.maps import surge_error
from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.intervals import CHANGE, Margins, change_columns, margin_interval
from stagestack.maps.surge_error import Places
from stagestack.schedules.sweep import sweep_verdict
from support.hidden import Hidden, known_machine
from support.machines import matched

MACHINE = known_machine()


def told(speeds, errors=0.0, stable=False, machine=MACHINE, deviation=0.01):
    speeds, errors, stable, deviation = np.broadcast_arrays(np.array(speeds, float), errors, stable, deviation)
    tests = surge_error.Tests(Places.of(machine, speeds), errors, deviation, stable)
    return tests.stored_in(mark_calibrated(machine))


def half(machine, speeds=100):
    interval = margin_interval(machine, speeds)
    return (interval.high - interval.low) / 2


def test_the_interval_is_the_tests_own_at_a_surge_point_and_widens_away_from_it():
    machine = told([100])
    widths = half(machine, [100, 95, 85, 70, 50])
    assert widths[0] == pytest.approx(1.645, abs=0.02)
    assert (np.diff(widths) > 0).all() and widths[-1] < half(MACHINE, 50)
    for other in ({"hold": {"igv": 10}}, {"hold": {"port": 0.05}}, {"inlet_temperature": 318}, {"inlet_pressure": 5e4}):
        assert half(load_machine(machine, **other)) > 1.5 * widths[0], other


def test_a_test_with_the_vanes_closed_narrows_that_setting_most():
    machine = told([100], machine=known_machine(igv=20))
    closed, between, opened = (half(load_machine(machine, hold={"igv": angle})) for angle in (20, 10, 0))
    assert closed < 1.7 < between < opened


def test_a_choked_valve_widens_as_the_share_that_it_takes_would():
    valve = matched(6, bleed=[{"name": "port", "after_stage": 4, "area": 0.002}])
    share = sweep_control(valve, name="port", values=[0, 0.002], speeds=[100], points=2)["working_bleeds"]["fraction"]
    assert Places.of(valve, 100).bleeds[3] == pytest.approx(share[-1], rel=0.15)


def test_a_stable_point_cuts_off_only_the_low_tail():
    """At the centre of a normal error it leaves the upper half, whose 5 and 95 % are at 0.063 and 1.96 deviations."""
    low, high = np.log1p(
        np.array([EXPECTED_ERROR["design-point"].surge_low, margin_interval(MACHINE, 100).high[0]]) / 100
    )
    centre, deviation = (low + high) / 2, (high - low) / 3.29
    interval = margin_interval(told([100], centre, stable=True, deviation=0.001), [100, 60])
    ends = (np.log1p(np.array([interval.low[0], interval.high[0]]) / 100) - centre) / deviation
    assert ends == pytest.approx([0.063, 1.96], abs=0.03)
    assert 100 * np.expm1(low) < interval.low[1] < interval.low[0]
    assert half(told([100], -0.4, stable=True)) == pytest.approx(half(MACHINE), abs=0.02)


def test_a_long_log_is_stored_by_its_nearest_approach_to_surge():
    random = np.random.default_rng(0)
    errors = random.uniform(-0.3, -0.1, 5000)
    tested = told(random.uniform(60, 100, 5000), errors, stable=True).provenance.tested
    assert len(tested.speed) < 20 and max(tested.error) == pytest.approx(100 * errors.max(), abs=0.01)


@pytest.mark.parametrize("edit", [{"correction": {"flow": 0.97}}, {"surge_criterion": "first-stall"}])
def test_an_edit_to_the_stages_is_noticed_and_their_tests_no_longer_count(edit):
    data = machine_to_data(told([100]))
    assert half(load_machine(data | {"name": "Renamed", "working_line": {"exit_flow": 22}})) < 1.7
    with pytest.warns(StagestackWarning, match="changed after the calibration"):
        edited = load_machine(data | edit)
    assert half(edited) == half(MACHINE)
    assert "tests no longer count" in " ".join(margin_interval(edited, 100).outside)


def test_tests_of_another_releases_models_do_not_count():
    data = machine_to_data(told([100]))
    data["provenance"]["calibrated_model"] = 2
    assert half(machine_from_data(data)) == half(MACHINE)


@pytest.mark.parametrize("given", [[], [100], [70, 100]])
def test_intervals_of_margins_and_of_changes_hold_nine_hidden_truths_in_ten(given):
    random, speeds, margins, changes = np.random.default_rng(1), np.array([55.0, 70, 85, 100]), [], []
    for _ in range(300):
        hidden = Hidden.drawn(random)
        machine = told(given, hidden.error(given) + random.normal(0, 0.01, len(given)))
        hold = {"igv": random.uniform(0, 20), "port": random.uniform(0, 0.1)}
        before, after = (
            Margins.at(machine, speeds, np.full(4, 10.0)),
            Margins.at(machine, speeds, np.full(4, 20.0), hold),
        )
        truths = hidden.margin(speeds, 10), hidden.margin(speeds, 20, **hold)
        for truth, interval in zip(
            truths, (margin_interval(machine, speeds, 10), margin_interval(machine, speeds, 20, hold)), strict=True
        ):
            margins += list((interval.low < truth) & (truth < interval.high))
        _, low, high = change_columns(before, after).to_numpy().T
        changes += list((low < truths[1] - truths[0]) & (truths[1] - truths[0] < high))
    assert 0.85 <= np.mean(margins) <= 0.95 and 0.85 <= np.mean(changes) <= 0.95


def test_a_sweeps_change_is_known_better_than_its_margin_and_less_well_the_further_it_goes():
    result = sweep_control(MACHINE, name="igv", values=[0, 4, 8], speeds=[80, 100], points=2)
    for rows in result["gains"].partition_by("speed"):
        change, low, high = rows.select(CHANGE).to_numpy().T
        margin, least, most = rows.select("^surge_margin_constant_speed(_low|_high)?$").to_numpy().T
        assert change == pytest.approx(margin - margin[0]) and (low[0], high[0]) == (0, 0)
        assert (high - low)[2] == pytest.approx(2 * (high - low)[1], rel=0.1)
        assert (low <= change).all() and (change <= high).all() and (high - low < (most - least) / 2).all()
    said = " ".join(sweep_verdict(result))
    assert "strength of a vane" in said and "strength of a bleed" not in said


def test_days_are_compared_at_each_setting_and_tables_get_a_change_without_an_interval():
    days = {"name": "inlet_temperature", "values": [270, 300], "points": 2}
    gains = sweep_control(MACHINE, **days, settings={"igv": [0, 10]})["gains"]
    assert gains.filter(value=270).select(CHANGE).rows() == [(0, 0, 0)] * 2
    change, low, high = sweep_control(matched(1, "table"), **days)["gains"].select(CHANGE).row(1)
    assert change != 0 and low is high is None


def test_machines_with_other_stages_share_no_error():
    one, other = (Margins.at(matched(stages), np.array([100.0]), np.zeros(1)) for stages in (1, 2))
    _, low, high = change_columns(one, other).row(0)
    assert (high - low) / 2 == pytest.approx(2**0.5 * half(MACHINE).item(), rel=0.01)
