"""A goal that is held at the low edge of its interval."""

import pytest

from stagestack import InputError, find_schedule, solve_map
from support.machines import matched

LOW = "surge_margin_constant_speed_low"
BLEED = [{"name": "port", "after_stage": 1, "fraction": 0, "limits": [0, 0.4]}]


def test_the_low_edge_meets_the_goal_with_little_to_spare_although_the_bleed_widens_it():
    machine, speeds = matched(3, bleed=BLEED), [60, 65, 70]
    plain, held = (
        solve_map(
            find_schedule(machine, min_surge_margin=16, speeds=speeds, low_edge=edge).machine,
            speeds=range(60, 71),
            points=2,
        )
        for edge in (False, True)
    )
    assert plain["working_line"][LOW].min() < 16 <= held["working_line"][LOW].min() < 17
    assert held["controls"]["value"].max() > 0.02


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [("table", {}, "no interval"), ("design-point", {"margin_definition": "constant-flow"}, "constant-speed")],
)
def test_a_margin_with_no_interval_is_refused(model, options, words):
    with pytest.raises(InputError, match=words):
        find_schedule(matched(2, model, bleed=BLEED), min_surge_margin=10, low_edge=True, **options)
