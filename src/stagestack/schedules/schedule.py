"""Bleed and vane schedules that hold a surge margin at the best efficiency."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError, keeping_warnings
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.findings.words import say
from stagestack.findings.working import unsized
from stagestack.machine.arguments import number
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import Speeds, corrected_speeds
from stagestack.machine.validation import control_named
from stagestack.maps.solve import solve_map
from stagestack.results.result import Result
from stagestack.results.text import spans
from stagestack.schedules.goal import DESIGN_SPEED, Demand, Goal, Wanted, design_demands, read_demands
from stagestack.schedules.low_edge import search_at_low_edge
from stagestack.schedules.plant import WHOLE_FLOW, WHOLE_RATIO, Actuator, Plant, actuators
from stagestack.schedules.problem import Problem, Watch, with_schedule
from stagestack.schedules.search import search, unmet
from stagestack.schedules.shortfall import explain
from stagestack.schedules.switching import JUST_BELOW, switching_speeds
from stagestack.schedules.tables import (
    comparison,
    design_comparison,
    design_point_table,
    failure_table,
    replaced_table,
    schedule_table,
    switch_table,
    verify,
)
from stagestack.solver.sizing import size

DEFAULT_SPEEDS = np.arange(50.0, 101.0, 5.0)
MAX_KNOTS = 150
_USUAL_STEPS = 20


@keeping_warnings()
def find_schedule(
    machine: MachineSource,
    *,
    min_surge_margin: Wanted,
    speeds: Speeds | None = None,
    margin_definition: str = "constant-speed",
    no_stall_above: float | str | None = None,
    min_choke_margin: Wanted | None = None,
    min_choke_margin_exit_flow: Wanted | None = None,
    min_flow: Wanted | None = None,
    hold_design: bool = False,
    robust: bool = False,
    low_edge: bool = False,
    keep: Iterable[str] = (),
    monotonic: bool = True,
    max_rate: float = 10.0,
    vane_error: float = 3.0,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Find the schedules with the best mean `efficiency_with_bleed` at `speeds` that hold a margin at and between them.

    A margin is one number in percent, or a mapping from speed to margin. `min_flow` is likewise the least corrected
    flow, in kg/s or as `"95 %"` of the design flow. `hold_design` leaves flow and pressure ratio at 100 % speed as they
    are. `robust` holds the goal with the vanes off by `vane_error` degrees, either way, singly or together. Controls
    named in `keep` are left as they are, and one with `positions` is given switching speeds. `low_edge` holds
    the surge margin at the low edge of its 90 % interval.

    The result's `machine` has the new schedules; `docs/guides/schedules.md` describes the tables and the other options.
    Raises `GoalError`, naming the speeds and what binds, if no schedule is found that meets the goal.
    """
    machine = as_machine(machine)
    wanted = {
        "min_surge_margin": min_surge_margin,
        "min_choke_margin": min_choke_margin,
        "min_choke_margin_exit_flow": min_choke_margin_exit_flow,
        "min_flow": min_flow,
    }
    demands = read_demands(machine, margin_definition, no_stall_above, **wanted)
    knots = _knots(machine, speeds, demands, hold_design)
    vane_error = number("vane_error", vane_error, "angle", 0, 30)
    max_rate, keep = number("max_rate", max_rate, "percent", 0, 1e6), [keep] if isinstance(keep, str) else list(keep)
    free = _free(machine, actuators(size(machine)), keep, knots)
    for reason in map(say, unsized(machine)):
        raise GoalError(f"there is no margin to hold at {spans(knots, knots)} % speed. {reason}")
    goal, plant = Goal.of(*demands.values()), Plant(machine, [a.control.name for a in free], vane_error)
    inner = np.concatenate([np.arange(151.0), goal.corners])
    checks = np.union1d(knots, inner[(inner > knots[0]) & (inner < knots[-1])])
    direction = np.full(len(free), -1 if monotonic else 0)
    sound = Watch(knots[:1], np.eye(1, len(plant.faults), dtype=bool))
    problem = Problem(plant, goal, free, knots, checks, direction, max_rate, sound, bool(robust and machine.vane))
    present = np.column_stack([value_at(a.control.setting, a.own_speed(knots)) for a in free])
    if hold_design:
        problem = _holding_design(problem, present[knots == DESIGN_SPEED])

    ticks, report = count(), progress or (lambda done, total: None)

    def tick() -> None:
        report(min(next(ticks), _USUAL_STEPS - 1), _USUAL_STEPS)

    tick()
    if low_edge:
        schedule, searched = search_at_low_edge(machine, problem, present, tick)
    else:
        schedule, searched = search(problem, present, tick)
    if unmet(searched, schedule).size:
        raise GoalError(explain(searched, schedule))
    scheduled = with_schedule(machine, searched, schedule)
    tables = _tables(machine, scheduled, searched, schedule, checks)
    options = {
        **{name: _plain(demands[name].level) if name in demands else None for name in wanted},
        "speeds": knots.tolist(),
        "margin_definition": margin_definition,
        "no_stall_above": None if no_stall_above is None else demands["no_stall_above"].from_speed,
        "hold_design": bool(hold_design),
        "robust": bool(robust),
        "low_edge": bool(low_edge),
        "keep": keep,
        "monotonic": bool(monotonic),
        "max_rate": max_rate,
        "vane_error": vane_error,
    }
    report(_USUAL_STEPS, _USUAL_STEPS)
    return Result("schedule", scheduled, tables, options)


def _plain(level: float | Schedule) -> Any:
    if isinstance(level, Schedule):
        return {f"{speed:.12g}": value for speed, value in zip(level.speed, level.value, strict=True)}
    return level


def _knots(machine: Machine, speeds: Speeds | None, demands: dict[str, Demand], hold_design: bool) -> Array:
    asked = corrected_speeds(DEFAULT_SPEEDS if speeds is None else speeds, machine)
    knots = np.union1d(asked, [DESIGN_SPEED] * bool(hold_design))
    if len(knots) > MAX_KNOTS:
        raise InputError(f"{len(knots)} speeds is beyond a schedule's limit of {MAX_KNOTS}")
    for name, demand in demands.items():
        if demand.from_speed > knots[-1]:
            raise InputError(f"{name}: {demand.from_speed:g} % is above the last speed of the schedule, {knots[-1]:g}")
        if demand.to_speed < knots[0]:
            raise InputError(f"{name}: {demand.to_speed:g} % is below the first speed of the schedule, {knots[0]:g}")
    return knots


def _free(machine: Machine, every: list[Actuator], keep: list[str], knots: Array) -> tuple[Actuator, ...]:
    """The actuators to schedule."""
    for name in keep:
        control_named(machine, name)
    free = tuple(actuator for actuator in every if actuator.control.name not in keep)
    if not free:
        cause = "every bleed and vane is held or kept" if every else "add a [[bleed]] or a [[vane]] to its file"
        raise InputError(f"'{machine.name}' has nothing to schedule: {cause}")
    for actuator in free:
        if (np.diff(actuator.own_speed(np.union1d(knots, np.arange(knots[0], knots[-1], 0.25)))) < 0).any():
            raise InputError(
                f"'{actuator.control.name}' cannot be scheduled: its spool slows while the first spool speeds up"
            )
    return free


def _holding_design(problem: Problem, settings: Array) -> Problem:
    held = problem.working(np.array([DESIGN_SPEED]), settings)[0, 0, [WHOLE_FLOW, WHOLE_RATIO]]
    if np.isnan(held).any():
        raise GoalError("there is no design point to hold: the machine has no working point at 100 % speed")
    return replace(problem, goal=Goal((*problem.goal.demands, *design_demands(*held))), design=settings[0])


def _tables(old: Machine, new: Machine, problem: Problem, schedule: Array, checks: Array) -> dict[str, pl.DataFrame]:
    before, after = (solve_map(machine, speeds=checks, points=2) for machine in (old, new))
    verify(after, problem.goal, checks)
    switches = switching_speeds(problem)
    sides = np.union1d(switches, switches - JUST_BELOW)
    ranges = [
        (a.control.name, a.control.key, a.low, a.high, not (a.control.limits or a.control.positions))
        for a in problem.actuators
    ]
    tables = {
        "schedule": schedule_table(new, problem.knots, switches),
        "comparison": comparison(before, after, problem.goal, checks),
        "design_point": design_point_table(before, after),
        "design_comparison": design_comparison(before, after, problem.goal),
        "replaced": replaced_table(problem.actuators, new, problem.knots),
        "failures": failure_table(problem, schedule, np.union1d(checks, sides)),
        "ranges": pl.DataFrame(ranges, schema=["name", "quantity", "least", "greatest", "assumed"], orient="row"),
        **{name: after[name] for name in ("working_line", "limits", "controls", "startup", "fine_working_line")},
        **{f"{name}_before": before[name] for name in ("working_line", "limits", "controls")},
    }
    if switches.size:
        at_switches = solve_map(new, speeds=sides, points=2)
        verify(at_switches, problem.goal, sides)
        tables["switches"] = switch_table(at_switches, problem.goal.demands[0].column)
    return tables
