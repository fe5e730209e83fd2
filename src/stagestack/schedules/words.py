"""A schedule's result in sentences."""

import polars as pl

from stagestack import chosen
from stagestack.findings.verdicts import Line, Verdict
from stagestack.findings.working import evidence_on, start_of, states_on
from stagestack.results.result import Result
from stagestack.results.text import spans
from stagestack.schedules.goal import DESIGN_TOLERANCE


def _misrigged(result: Result) -> list[str]:
    options = result.options
    if not (options.get("robust") and result.machine.vane):
        return []
    return [f"It also holds with the vanes off by {options['vane_error']:g} degrees either way, singly or together."]


def design_change(result: Result) -> list[float] | None:
    """The shares by which flow and pressure ratio changed at 100 % speed; None without both working points."""
    row = result["design_point"].row(0, named=True)
    pairs = [(row[f"{name}_before"], row[f"{name}_after"]) for name in ("flow", "pressure_ratio")]
    return None if None in (*pairs[0], *pairs[1]) else [after / before - 1 for before, after in pairs]


def _replaced(result: Result) -> list[str]:
    """What became of the old settings outside the searched speeds. Results of release 0.1.0 do not say."""
    if "replaced" not in result or result["replaced"].is_empty():
        return []
    speeds = result.options["speeds"]
    sentences = []
    for name, quantity, first, last, least, greatest, after in result["replaced"].iter_rows():
        if first is None or last is None:
            where = f"below {last:g}" if first is None else f"above {first:g}"
        else:
            where = f"at {first:g}" if first == last else f"from {first:g} to {last:g}"
        unit = {"angle": " degrees", "area": " m^2"}.get(quantity, "")
        was = f"{least:.4g}" if least == greatest else f"between {least:.4g} and {greatest:.4g}"
        sentences.append(
            f"The old setting of '{name}' is replaced {where} % speed, outside the search: its {quantity} was "
            f"{was}{unit} there, and is now level at {after:.4g}{unit}."
        )
    return [
        *sentences,
        f"Only {spans(speeds, speeds)} % speed was searched. To avoid level ends, widen --speeds to every speed at "
        "which the machine runs; --keep NAME leaves a control as it was.",
    ]


def _design_point(result: Result) -> list[str]:
    """Whether it moved. Results of release 0.1.0 do not say."""
    if "design_point" not in result:
        return []
    if (change := design_change(result)) is None:
        return ["At 100 % speed there is no working point to compare, before or after."]
    flow, ratio = change
    if max(abs(flow), abs(ratio)) <= DESIGN_TOLERANCE:
        return [f"At 100 % speed, flow and pressure ratio are as before, within {100 * DESIGN_TOLERANCE:g} %."]
    return [
        f"The design point moved: at 100 % speed, flow changes by {100 * flow:+.1f} % and pressure ratio by "
        f"{100 * ratio:+.1f} %. --hold-design keeps them."
    ]


def _switches(result: Result) -> list[str]:
    return [
        f"'{row['name']}' switches from {row['below']:g} to {row['above']:g} at {row['speed']:g} % speed, where the "
        f"margin is {row['surge_margin_below']:.1f} % before the switch and {row['surge_margin_above']:.1f} % after it."
        for row in (result["switches"].iter_rows(named=True) if "switches" in result else ())
    ]


def _stalled_and_choked(table: pl.DataFrame) -> list[str]:
    """What the optimum rests on that the model knows least about. Results of release 0.1.0 do not say."""
    if "stalled_and_choked_stage" not in table.columns:
        return []
    both = table.drop_nulls("stalled_and_choked_stage").partition_by("stalled_and_choked_stage", as_dict=True)
    return [
        f"At {spans(rows['speed'], table['speed'])} % speed the result rests on stage {stage} being stalled and choked "
        "together, on the working line or at surge. The model is least sure there."
        for (stage,), rows in sorted(both.items())
    ]


def schedule_verdict(result: Result) -> Verdict:
    """What a schedule gains, and what to beware of, in sentences."""
    table, speeds = result["comparison"], result.options["speeds"]
    at_knots = table.filter(pl.col("speed").is_in(speeds))

    def least(column: str) -> str:
        rows = table.drop_nulls(column).sort(column)
        return f"{rows[column][0]:.1f} % at {rows['speed'][0]:g} % speed" if rows.height else "none"

    def mean(column: str) -> str:
        return "unknown" if at_knots[column].null_count() else f"{at_knots[column].to_numpy().mean():.3f}"

    where = f"every 1 % of speed from {speeds[0]:g} to {speeds[-1]:g}" if len(speeds) > 1 else f"{speeds[0]:g} % speed"
    answer = [
        f"The goal is met at {where}, checked by a fresh map.",
        *_misrigged(result),
        f"Least {result.options['margin_definition']} surge margin: {least('surge_margin_before')} before, "
        f"{least('surge_margin_after')} after.",
        *_switches(result),
    ]
    line, start = result["working_line"], start_of(result, below_idle=True)
    starting: list[Line] = [start] * (speeds[0] < chosen.IDLE_SPEED or start.outcome == "blocked")
    cautions: list[Line] = []
    if start.outcome == "blocked":
        cautions.append("Outside its speeds the schedule is level. To unblock the start, search from 10 % speed up.")
    moved = design_change(result) if "design_point" in result else None
    design = _design_point(result)
    if moved and max(map(abs, moved)) > DESIGN_TOLERANCE:
        cautions, design = [*cautions, *design], []
    cautions += [*evidence_on(result.machine, line), *_stalled_and_choked(table), *states_on(line)]
    notes = [
        *design,
        f"Mean efficiency with bleed: {mean('efficiency_with_bleed_before')} before, "
        f"{mean('efficiency_with_bleed_after')} after.",
        *["The machine has no vanes, so there is no misrigging to allow for."]
        * bool(result.options.get("robust") and not result.machine.vane),
        *_replaced(result),
        *(
            f"'{row['name']}' has no limits in the file, so its {row['quantity']} was allowed from {row['least']:g} to "
            f"{row['greatest']:g}."
            for row in result["ranges"].filter("assumed").iter_rows(named=True)
        ),
    ]
    return Verdict([" ".join(answer), *starting], cautions, notes)
