"""How the commands lay out a result's tables on a terminal. Nothing here works out a figure of its own."""

from collections.abc import Iterable

import polars as pl

from stagestack.columns import in_points
from stagestack.maps.margins import MARGIN, MARGIN_DEFINITIONS, on_first_spool
from stagestack.results.result import Result
from stagestack.results.text import formatted

INTERVAL_KEY = (
    "Margin low and high: the 90 % interval of the margin at constant speed, from the model's measured error."
)
STATE_KEY = "S stalled, C choked, T turbining"
_MARKS = {"normal": " ", "stalled": "S", "choked": "C", "turbining": "T"}


def margin_key(name: str) -> str:
    """The definition of a column of margins."""
    return f"{name.replace('_', ' ').capitalize()}: {MARGIN_DEFINITIONS[name]}."


def for_reading(line: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """Whichever of some columns a table has, with the interval and evidence, briefly named, behind their margin."""
    columns: list[pl.Expr] = []
    for name in filter(line.columns.__contains__, names):
        columns.append(pl.col(name))
        if name == MARGIN and line[f"{MARGIN}_low"].count():
            columns += [
                *(pl.col(f"{MARGIN}_{end}").alias(f"margin_{end}") for end in ("low", "high")),
                pl.col("evidence"),
            ]
    return line.select(columns)


def mismatch_grid(startup: pl.DataFrame) -> pl.DataFrame:
    """A row for each speed of the first spool and a column for each stage, with its `phi_over_design` and state."""
    cells = [
        None if share is None else f"{share:.2f} {_MARKS[state]}"
        for share, state in startup.select("phi_over_design", "state").iter_rows()
    ]
    table = on_first_spool(startup).select(
        "speed", pl.format("stage_{}", "stage").alias("stage"), pl.Series("cell", cells, pl.String)
    )
    return table.pivot("stage", index="speed", values="cell", aggregate_function="first").sort("speed")


def intervals_by_speed(corrections: pl.DataFrame) -> pl.DataFrame:
    """A row for each correction, and a column of factors with their intervals for each speed that has data."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for row in corrections.filter("measured").sort("speed", maintain_order=True).iter_rows(named=True):
        cells = rows.setdefault((row["name"], row["stages"]), {"name": row["name"], "stages": row["stages"]})
        heading = "all speeds" if row["speed"] is None else f"{row['speed']:g} %"
        cells[heading] = "{factor:.3f} ({factor_low:.3f}-{factor_high:.3f})".format(**row)
    return pl.DataFrame(list(rows.values()), infer_schema_length=None)


def before_and_after(result: Result) -> pl.DataFrame:
    """The comparison at the schedule's own speeds, and at 100 % if the design point moved."""
    from stagestack.schedules.goal import DESIGN_SPEED, DESIGN_TOLERANCE
    from stagestack.schedules.words import design_change

    speeds, change = result.options["speeds"], design_change(result)
    table = result["comparison"].filter(pl.col("speed").is_in(speeds))
    if DESIGN_SPEED in speeds or (change and max(map(abs, change)) <= DESIGN_TOLERANCE):
        return table
    table = pl.concat([table, result["design_comparison"]], how="diagonal_relaxed")
    order = [pl.col("row").min().over("spool")] * ("spool" in table.columns)
    return table.with_row_index("row").sort(*order, "speed").drop("row")


def chief_causes(result: Result) -> pl.DataFrame:
    """A study's ten greatest causes, at the speed where its margin is most at risk."""
    from stagestack.studies.summary import causes_on, riskiest_line

    return causes_on(result, riskiest_line(result)).head(10)


def rates_with_units(rates: pl.DataFrame) -> pl.DataFrame:
    """A trend's rates, each with its unit. The rows differ in that, so no heading can give it."""
    units = ["points/day" if in_points(name) else "%/day" for name in rates["quantity"]]
    return rates.with_columns(unit=pl.Series(units, dtype=pl.String))


def side_by_side(table: pl.DataFrame, units: str = "si") -> str:
    """One line for each column: its heading, its cells and its unit."""
    columns = formatted(table, units)
    left = max(len(heading) for heading, _, _ in columns)
    width = max(len(cell) for _, _, cells in columns for cell in cells) + 2
    lines = (
        f"{heading:<{left}}{''.join(cell.rjust(width) for cell in cells)}  {unit}".rstrip()
        for heading, unit, cells in columns
    )
    return "\n".join(lines)
