import numpy as np
import pytest

from stagestack import GoalError, InputError, find_schedule, load_machine, save_machine
from support.schedules import BLEED, GANG, IGV, MARGIN, VALVE, exhaustive, fresh, small


def test_a_valve_switches_where_an_exhaustive_search_does_and_holds_on_both_sides(tmp_path):
    machine, speeds = small(bleed=[VALVE]), np.arange(70, 90.01, 0.1)
    (shut, _), _ = exhaustive(machine, speeds, [0, 0.12])
    result = find_schedule(machine, min_surge_margin=26.2, speeds=[70, 90])
    save_machine(result.machine, tmp_path / "new.toml")
    new = load_machine(tmp_path / "new.toml")
    steps, switch = new.controls["handling"].fraction, result["switches"].row(0, named=True)
    assert steps.value == (0.12, 0) and steps.speed == (switch["speed"],) * 2
    assert switch["speed"] == pytest.approx(speeds[shut < 26.2].max(), abs=0.5)
    assert fresh(new, 70, 90, 0.1)[MARGIN].min() >= 26.2
    assert switch["surge_margin_below"] > 33 > 26.3 > switch["surge_margin_above"] >= 26.2
    assert result["schedule"].rows() == [(70, 0.12), (switch["speed"], 0.12), (switch["speed"], 0), (90, 0)]


def test_a_valve_switches_for_a_margin_at_constant_flow():
    result = find_schedule(
        small(bleed=[VALVE]), min_surge_margin=30, margin_definition="constant-flow", speeds=[80, 95]
    )
    shut = fresh(small(bleed=[VALVE]), 80, 95, 0.25)
    needed = shut.filter(shut["surge_margin_constant_flow"] < 30)["speed"].max()
    assert fresh(result.machine, 80, 95)["surge_margin_constant_flow"].min() >= 30
    assert result["switches"]["speed"].item() == pytest.approx(needed, abs=1)


def test_a_valve_and_a_vane_are_scheduled_together():
    machine = small(bleed=[VALVE], vane=[IGV | {"limits": [0, 5]}])
    result = find_schedule(machine, min_surge_margin={70: 32, 80: 25}, speeds=[70, 80])
    assert result.machine.controls["handling"].fraction.value == (0.12, 0)
    assert (fresh(result.machine, 70, 80, 0.25)[MARGIN] >= np.linspace(32, 25, 41)).all()


def test_a_valve_that_is_needed_only_in_a_band_switches_twice_if_it_may():
    goal = {70: 20, 73: 30, 76: 20}
    result = find_schedule(small(bleed=[VALVE]), min_surge_margin=goal, speeds=[70, 76], monotonic=False)
    assert result.machine.controls["handling"].fraction.value == (0, 0.12, 0.12, 0)


def test_a_goal_beyond_the_open_valve_names_its_position():
    with pytest.raises(GoalError, match=r"falls short at 70 to 72 % speed(?s:.*)at its greatest position, 0\.12"):
        find_schedule(small(bleed=[VALVE]), min_surge_margin=36, speeds=[70, 72])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"bleed": [BLEED | {"positions": [0.1, 0.1]}]}, "from 2 to 12 different values"),
        ({"bleed": [BLEED | {"positions": [0, 12]}]}, "not percent"),
        ({"bleed": [BLEED | {"positions": 0.1}]}, "expected a list"),
        ({"bleed": [BLEED | {"positions": [0, 0.5]}]}, "must lie within limits"),
        ({"vane": [IGV, GANG[1] | {"positions": [0, 10]}]}, "belong to the vane that it follows"),
    ],
)
def test_bad_positions_are_named(parts, message):
    with pytest.raises(InputError, match=message):
        small(**parts)
