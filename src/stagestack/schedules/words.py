"""A schedule's result in sentences."""

import polars as pl

from stagestack.maps.startup import on_first_spool, spans
from stagestack.results.result import Result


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
        f"from {speeds[0]:g} to {speeds[-1]:g} % speed."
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
    return sentences
