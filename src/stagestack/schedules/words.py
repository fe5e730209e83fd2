"""A schedule's result in sentences."""

import polars as pl

from stagestack.maps.intervals import margin_interval
from stagestack.maps.startup import on_first_spool, spans
from stagestack.results.result import Result
from stagestack.schedules.goal import DESIGN_SPEED, DESIGN_TOLERANCE


def _misrigged(result: Result) -> str:
    options = result.options
    if not (options.get("robust") and result.machine.vane):
        return ""
    return f", with the vanes off by {options['vane_error']:g} degrees either way, singly or together"


def _design_change(result: Result) -> list[float] | None:
    """The shares by which flow and pressure ratio changed at 100 % speed; None without both working points."""
    row = result["design_point"].row(0, named=True)
    pairs = [(row[f"{name}_before"], row[f"{name}_after"]) for name in ("flow", "pressure_ratio")]
    return None if None in (*pairs[0], *pairs[1]) else [after / before - 1 for before, after in pairs]


def before_and_after(result: Result) -> pl.DataFrame:
    """The comparison at the schedule's own speeds, and at 100 % if the design point moved."""
    speeds, change = result.options["speeds"], _design_change(result)
    table = result["comparison"].filter(pl.col("speed").is_in(speeds))
    if DESIGN_SPEED in speeds or (change and max(map(abs, change)) <= DESIGN_TOLERANCE):
        return table
    table = pl.concat([table, result["design_comparison"]], how="diagonal_relaxed")
    order = [pl.col("row").min().over("spool")] * ("spool" in table.columns)
    return table.with_row_index("row").sort(*order, "speed").drop("row")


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
    if (change := _design_change(result)) is None:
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


def _doubts(result: Result) -> list[str]:
    """What the optimum rests on that the model knows least about."""
    table = result["comparison"]
    if "evidence" not in table.columns:
        return []
    both = table.drop_nulls("stalled_and_choked_stage").partition_by("stalled_and_choked_stage", as_dict=True)
    sentences = [
        f"At {spans(rows['speed'], table['speed'])} % speed the result rests on stage {stage} being stalled and choked "
        "together, on the working line or at surge. The model is least sure there."
        for (stage,), rows in sorted(both.items())
    ]
    if (table["evidence"] == "outside").any():
        sentences.append(margin_interval(result.machine, table["speed"].unique().sort().to_numpy()).words)
    return sentences


def schedule_note(result: Result) -> str:
    """For the head of the machine file: what its schedules were found for."""
    options = result.options
    wanted, speeds = options["min_surge_margin"], options["speeds"]
    if isinstance(wanted, dict):
        margin = ", ".join(f"{value:g} % at {float(speed):g} % speed" for speed, value in wanted.items())
    else:
        margin = f"{wanted:g} %"
    return (
        f"Scheduled by stagestack: {', '.join(result['ranges']['name'])}.\n"
        f"They hold a {options['margin_definition']} surge margin of {margin} "
        f"from {speeds[0]:g} to {speeds[-1]:g} % speed{_misrigged(result)}."
    )


def schedule_verdict(result: Result) -> list[str]:
    """What a schedule gains, and what to beware of, in sentences."""
    table, speeds = result["comparison"], result.options["speeds"]
    at_knots = table.filter(pl.col("speed").is_in(speeds))

    def least(column: str) -> str:
        rows = table.drop_nulls(column).sort(column)
        return f"{rows[column][0]:.1f} % at {rows['speed'][0]:g} % speed" if rows.height else "none"

    def mean(column: str) -> str:
        return "unknown" if at_knots[column].null_count() else f"{at_knots[column].to_numpy().mean():.3f}"

    where = f"every 1 % of speed from {speeds[0]:g} to {speeds[-1]:g}" if len(speeds) > 1 else f"{speeds[0]:g} % speed"
    sentences = [
        f"The goal is met at {where}, checked by a fresh map.",
        *[f"It also holds{_misrigged(result)[1:]}."] * bool(_misrigged(result)),
        *["The machine has no vanes, so there is no misrigging to allow for."]
        * bool(result.options.get("robust") and not result.machine.vane),
        *_switches(result),
        *_replaced(result),
        *_design_point(result),
        f"Least {result.options['margin_definition']} surge margin: {least('surge_margin_before')} before, "
        f"{least('surge_margin_after')} after.",
        f"Mean efficiency with bleed: {mean('efficiency_with_bleed_before')} before, "
        f"{mean('efficiency_with_bleed_after')} after.",
    ]
    if 0 < (wanted := table["required_margin"].to_numpy().max()) < 1:
        sentences.append(f"The goal is only {wanted:g} %. Margins are in percent: was {100 * wanted:g} meant?")
    sentences += [
        f"'{row['name']}' has no limits in the file, so its {row['quantity']} was allowed from {row['least']:g} to "
        f"{row['greatest']:g}."
        for row in result["ranges"].filter("assumed").iter_rows(named=True)
    ]
    line, fine = result["working_line"], on_first_spool(result["fine_working_line"])
    for rows, among, words in (
        (table.filter(pl.col("status_after") == "stalled"), table, "A stage is stalled on the working line at {}."),
        (table.filter(line["extrapolated"]), table, "The result rests on extrapolated characteristics at {}."),
        (
            fine.filter(pl.col("status") == "surge", pl.col("speed").is_between(10, 100)),
            fine.drop_nulls("speed"),
            "Outside its speeds the schedule is level, and the working line is beyond surge at {}.",
        ),
    ):
        if rows.height:
            sentences.append(words.format(f"{spans(rows['speed'], among['speed'])} % speed"))
    return sentences + _doubts(result)
