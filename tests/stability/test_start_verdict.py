"""Whether a start is clear, doubtful or blocked."""

import numpy as np
import pytest

from stagestack import GoalError, compare, find_schedule, infer_machine, load_machine, solve_map, solve_startup
from stagestack.findings.working import start_of
from stagestack.schedules.words import schedule_verdict
from stagestack.validation.cases import validation_cases
from support.machines import matched


def outcome(machine):
    return start_of(solve_map(machine, speeds=[100], points=2)).outcome


def fixed(seed, ratio):
    """An aero or an industrial machine with no bleed and no variable vanes."""
    random = np.random.default_rng(seed)
    flow, stages = random.uniform(20, 300), int(np.log(ratio) / np.log(random.uniform(1.15, 1.35)))
    rpm = random.uniform(60_000, 75_000) / np.sqrt(flow)
    return infer_machine(flow=flow, pressure_ratio=ratio, rpm=rpm, stages=stages).machine


@pytest.mark.parametrize("seed", range(2))
def test_fixed_geometry_is_never_clear_from_a_ratio_of_12_and_is_blocked_at_20(seed):
    assert outcome(fixed(seed, 12 + 2 * seed)) != "clear"
    assert outcome(fixed(seed, 20)) == "blocked"


@pytest.mark.parametrize("criterion", ["loading", "peak-pressure"])
def test_table_stages_and_other_criteria_are_blocked_too(criterion):
    machine = matched(18, "table", surge_criterion=criterion)
    assert solve_map(machine, speeds=[100], points=2)["working_line"]["pressure_ratio"].item() > 12
    assert outcome(machine) == "blocked"


def test_a_machine_that_ran_with_its_front_deep_in_stall_is_doubtful_and_says_where():
    result = solve_startup(load_machine("naca-ten-stage"))
    row, line = result["summary"].row(0, named=True), result["fine_working_line"]
    assert (row["outcome"], row["blocked_at"], row["stalled_stages"]) == ("doubtful", None, "1 to 3")
    assert row["deep_stall_at"].startswith("10 to")
    assert row["stall_clears_at"] == np.ceil(result["clearing"]["clearing_speed"].max())
    regimes = dict(line.select("speed", "stall_regime").rows())
    assert (regimes[30], regimes[row["stall_clears_at"]]) == ("part-span", "none")


@pytest.mark.parametrize("name", ["ge-j47", "ge-j47-matched"])
def test_the_j47_is_not_blocked_and_none_of_its_running_points_is_called_surge(name):
    (case,) = validation_cases([name])
    measured = case.points.select("speed", "flow", pressure_ratio="derived_pressure_ratio")
    status = compare(case.machine, measured)["status"]
    assert len(status) == 45 and not {"surge", "unreachable"} & set(status)
    assert outcome(case.machine) != "blocked"


def test_the_two_stage_fan_is_clear():
    assert solve_startup(load_machine("nasa-two-stage-fan"))["summary"]["outcome"].item() == "clear"


def test_a_schedule_unblocks_seventeen_stages_or_says_that_it_cannot():
    shut = load_machine("invented-heavy-duty", hold={"front": 0, "rear": 0, "igv": 0})
    assert outcome(shut) == "blocked"
    assert outcome(load_machine("invented-heavy-duty")) == "doubtful"  # which `schedule` made from it
    result = find_schedule(shut, min_surge_margin=1, speeds=[40], keep=["rear"])
    assert result["working_line_before"]["stall_regime"].item() == "full-span"
    assert result["working_line"]["stall_regime"].item() == "part-span"
    assert result["schedule"]["front_fraction"][0] > 0.1 and schedule_verdict(result).head[1].startswith("The start is")
    with pytest.raises(GoalError, match="falls short"):
        find_schedule(shut, min_surge_margin=5, speeds=[30], keep=["front", "rear"])
