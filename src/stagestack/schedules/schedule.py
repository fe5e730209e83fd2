"""Bleed and vane schedules that hold a surge margin at the best efficiency."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
import polars as pl

from stagestack import units
from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError
from stagestack.machine.arguments import number
from stagestack.machine.fields import value_at
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speeds
from stagestack.machine.validation import control_named, machine_from_data, machine_to_data
from stagestack.maps.solve import solve_map
from stagestack.maps.startup import spans
from stagestack.maps.verdict import why_unsized
from stagestack.results.result import Result, frame
from stagestack.schedules.failures import failure_table
from stagestack.schedules.goal import DEFINITIONS, Goal, Wanted
from stagestack.schedules.plant import Actuator, Plant, actuators
from stagestack.schedules.problem import Problem
from stagestack.schedules.search import search, unmet
from stagestack.schedules.shortfall import explain
from stagestack.solver.sizing import size

DEFAULT_SPEEDS = np.arange(50.0, 101.0, 5.0)
MAX_KNOTS = 150
_USUAL_STEPS = 20


def find_schedule(
    machine: Machine,
    *,
    min_surge_margin: Wanted,
    speeds: Iterable[float] | None = None,
    margin_definition: str = "constant-speed",
    no_stall_above: float | None = None,
    min_choke_margin: Wanted | None = None,
    min_choke_margin_exit_flow: Wanted | None = None,
    keep: Iterable[str] = (),
    monotonic: bool = True,
    max_rate: float = 10.0,
    vane_error: float = 3.0,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Find the schedules with the best mean `efficiency_with_bleed` at `speeds` that hold a margin at and between them.

    A margin is one number in percent, or a mapping from speed to margin. Controls named in `keep` are left as they are.
    The result's `machine` has the new schedules; `docs/guides/schedules.md` describes the tables and the other options.
    Raises `GoalError` if no schedule is found that meets the goal.
    """
    goal = Goal.of(min_surge_margin, margin_definition, no_stall_above, min_choke_margin, min_choke_margin_exit_flow)
    knots = np.unique(corrected_speeds(DEFAULT_SPEEDS if speeds is None else speeds, machine))
    if len(knots) > MAX_KNOTS:
        raise InputError(f"{len(knots)} speeds is beyond a schedule's limit of {MAX_KNOTS}")
    if any(d.from_speed > knots[-1] for d in goal.demands):
        raise InputError(f"no_stall_above = {no_stall_above}: is above the last speed of the schedule, {knots[-1]:g}")
    vane_error = number("vane_error", vane_error, "angle", 0, 30)
    max_rate, keep = number("max_rate", max_rate, "percent", 0, 1e6), [keep] if isinstance(keep, str) else list(keep)
    every = actuators(size(machine))
    free = _free(machine, every, keep, knots)
    for reason in why_unsized(machine):
        raise GoalError(f"there is no margin to hold at {spans(knots, knots)} % speed. {reason}")
    inner = np.concatenate([np.arange(151.0), goal.corners])
    checks = np.union1d(knots, inner[(inner > knots[0]) & (inner < knots[-1])])
    direction = np.full(len(free), -1 if monotonic else 0)
    problem = Problem(Plant(machine, [a.control.name for a in free]), goal, free, knots, checks, direction, max_rate)

    ticks, report = count(), progress or (lambda done, total: None)

    def tick() -> None:
        report(min(next(ticks), _USUAL_STEPS - 1), _USUAL_STEPS)

    tick()
    present = np.column_stack([value_at(a.control.setting, a.own_speed(knots)) for a in free])
    schedule, searched = search(problem, present, tick)
    if unmet(searched, schedule).size:
        raise GoalError(explain(searched, schedule))
    scheduled = _with_schedule(machine, problem, schedule)
    before, after = (solve_map(each, speeds=checks, points=2) for each in (machine, scheduled))
    _verify(after, goal, checks)
    tables = {
        "schedule": _schedule_table(scheduled, knots),
        "comparison": _comparison(before, after, goal, DEFINITIONS[margin_definition], checks),
        "failures": failure_table(scheduled, problem, every, vane_error),
        "ranges": pl.DataFrame(
            [(a.control.name, a.control.key, a.low, a.high, a.control.limits is None) for a in free],
            schema=["name", "quantity", "least", "greatest", "assumed"],
            orient="row",
        ),
        **{name: after[name] for name in ("working_line", "limits", "controls", "startup", "fine_working_line")},
        **{f"{name}_before": before[name] for name in ("working_line", "limits", "controls")},
    }
    options = {
        "min_surge_margin": _plain(min_surge_margin),
        "speeds": knots.tolist(),
        "margin_definition": margin_definition,
        "no_stall_above": _plain(no_stall_above),
        "min_choke_margin": _plain(min_choke_margin),
        "min_choke_margin_exit_flow": _plain(min_choke_margin_exit_flow),
        "keep": keep,
        "monotonic": bool(monotonic),
        "max_rate": max_rate,
        "vane_error": vane_error,
    }
    report(_USUAL_STEPS, _USUAL_STEPS)
    return Result("schedule", scheduled, tables, options)


def _plain(option: Any) -> Any:
    if isinstance(option, Mapping):
        return {f"{_plain(speed):.12g}": _plain(value) for speed, value in option.items()}
    return None if option is None else units.parse(option, "percent")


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


def _with_schedule(machine: Machine, problem: Problem, schedule: Array) -> Machine:
    data = machine_to_data(machine)
    entries = {entry["name"]: entry for entry in (*data.get("bleed", ()), *data.get("vane", ()))}
    for actuator, speeds, values in zip(problem.actuators, problem.own(problem.knots).T, schedule.T, strict=True):
        speeds, first = np.unique(speeds.round(9), return_index=True)
        setting = {"speed": speeds.tolist(), "value": values[first].tolist()} if np.ptp(values) else float(values[0])
        entries[actuator.control.name][actuator.control.key] = setting
    return machine_from_data(data)


def _verify(fresh: Result, goal: Goal, speeds: Array) -> None:
    """Hold the map that a user would make of the new machine to the goal, apart from all that the search solved."""
    rooms = fresh["working_stages"].group_by("point").agg(pl.col("stall_room").min() * 100)
    line = fresh["working_line"].join(rooms, on="point", maintain_order="left")
    for demand, level in zip(goal.demands, goal.levels(speeds)[:, 0].T, strict=True):
        met = (line[demand.column].to_numpy().reshape(-1, len(speeds)) >= level).all(axis=0) | np.isinf(level)
        if not met.all():
            where = spans(speeds[~met], speeds)
            raise GoalError(f"in a fresh map of the best schedule found, the {demand.label} falls short at {where} %")


def _schedule_table(machine: Machine, knots: Array) -> pl.DataFrame:
    conditions = size(machine).conditions(knots)
    spools = {f"{spool.name}_speed": conditions.spool_speed[spool.first_stage] for spool in machine.spool[1:]}
    controls = {f"{name}_{c.key}": conditions.controls[name].round(12) for name, c in machine.controls.items()}
    return frame({"speed": knots, **spools, **controls})


def _comparison(before: Result, after: Result, goal: Goal, margin: str, speeds: Array) -> pl.DataFrame:
    """Margin, efficiency and status side by side, for each spool at each speed of the first."""
    line = after["working_line"]
    speed = np.tile(speeds, line.height // len(speeds))
    columns: dict[str, Any] = {"spool": line["spool"]} if "spool" in line.columns else {}
    columns |= {"speed": speed, "required_margin": value_at(goal.demands[0].level, speed)}
    efficiency = "overall_efficiency_with_bleed" if "spool" in columns else "efficiency_with_bleed"
    for name, source in (("surge_margin", margin), ("efficiency_with_bleed", efficiency), ("status", "status")):
        columns |= {f"{name}_before": before["working_line"][source], f"{name}_after": line[source]}
    return pl.DataFrame(columns)
