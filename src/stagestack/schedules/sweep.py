"""What if: a map for each value of one bleed or vane."""

from collections.abc import Callable, Iterable

import numpy as np
import polars as pl

from stagestack.errors import InputError
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speeds
from stagestack.machine.validation import adjust, control_named
from stagestack.maps.solve import DEFAULT_POINTS, DEFAULT_SPEEDS, check_size, solve_map
from stagestack.maps.tabulate import Tables, join_tables
from stagestack.results.result import Result

MAX_VALUES = 100
MARGINS = ("surge_margin_constant_speed", "surge_margin_constant_flow")


def sweep_control(
    machine: Machine,
    *,
    name: str,
    values: Iterable[float | str],
    speeds: Iterable[float] | None = None,
    points: int = DEFAULT_POINTS,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Solve the map with one bleed or vane held at each of some values. Vanes that are ganged to it follow.

    The result has a map's tables, each led by a `value` column, and `gains`, the margin gained for each degree or each
    percent of bleed. `docs/guides/schedules.md` describes them.
    """
    key, values = control_named(machine, name).key, list(values)
    if len(values) > MAX_VALUES:
        raise InputError(f"{len(values)} values is beyond a sweep's limit of {MAX_VALUES}")
    held = (adjust(machine, hold={name: value}) for value in values)
    variants = {getattr(each.controls[name], key): each for each in held}
    if len(variants) < 2:
        raise InputError(f"a sweep needs two or more different values of '{name}'")
    asked = np.unique(corrected_speeds(DEFAULT_SPEEDS if speeds is None else speeds, machine))
    if isinstance(points, int):
        check_size(machine, len(variants) * len(asked) * points)
    parts = []
    for value in sorted(variants):
        tables = solve_map(variants[value], speeds=asked, points=points).tables
        parts.append({title: _led_by(value, table) for title, table in tables.items()})
        if progress:
            progress(len(parts), len(variants))
    tables = join_tables(parts)
    options = {"name": name, "values": sorted(variants), "speeds": asked.tolist(), "points": int(points)}
    return Result("sweep", machine, {"gains": _gains(machine, name, tables, options), **tables}, options)


def _led_by(value: float, table: pl.DataFrame) -> pl.DataFrame:
    return table.rename({"value": "setting"}, strict=False).select(pl.lit(value, pl.Float64).alias("value"), pl.all())


def _gains(machine: Machine, name: str, tables: Tables, options: dict) -> pl.DataFrame:
    """The working line at each value, with the slope of its margins and efficiency between the neighbouring values."""
    line, count, key = tables["working_line"], len(options["values"]), machine.controls[name].key
    spools = ["spool"] if "spool" in line.columns else []
    speed = np.tile(options["speeds"], line.height // len(options["speeds"]))
    amount = line["value"].to_numpy() * (100 if key == "fraction" else 1)
    if key == "area":  # what a valve takes depends on the working point
        bled = tables["working_bleeds"].filter(pl.col("name") == name)["fraction"].to_numpy().reshape(count, 1, -1)
        amount = 100 * np.repeat(bled, len(machine.spool) or 1, axis=1)
    ahead, behind = np.minimum(np.arange(count) + 1, count - 1), np.maximum(np.arange(count) - 1, 0)

    def change(column: np.ndarray) -> np.ndarray:
        by_value = column.reshape(count, -1)
        return (by_value[ahead] - by_value[behind]).ravel()

    step = np.where(change(amount) == 0, np.nan, change(amount))
    gains = {f"{margin}_gain": change(line[margin].to_numpy()) / step for margin in MARGINS}
    gains["efficiency_with_bleed_gain"] = change(line["efficiency_with_bleed"].to_numpy()) / step
    kept = ("flow", "pressure_ratio", "efficiency_with_bleed", *MARGINS, "surge_stage", "status")
    table = line.select(*spools, pl.Series("speed", speed), "value", *kept).with_columns(
        *(pl.Series(column, gain).fill_nan(None) for column, gain in gains.items()),
        gain_per=pl.lit("degree" if key == "angle" else "percent of bleed"),
    )
    return table[np.arange(table.height).reshape(count, -1).T.ravel()]


def sweep_verdict(result: Result) -> list[str]:
    """What the gains mean, and the value that leaves the most margin at its worst speed."""
    table, name, margin = result["gains"], result.options["name"], MARGINS[0]
    sentences = [
        f"A gain is the change for each {table['gain_per'][0]} of '{name}', between the neighbouring values. "
        "Margins gain points; efficiency gains a fraction."
    ]
    whole = table.filter(pl.col(margin).null_count().over("value") == 0)
    if whole.height:
        row = whole.sort(margin).unique("value", keep="first").sort(margin, "value").row(-1, named=True)
        sentences.append(
            f"The least constant-speed margin is greatest with {name} = {row['value']:g}: "
            f"{row[margin]:.1f} % at {row['speed']:g} % speed."
        )
    limits = result.machine.controls[name].limits
    outside = [f"{value:g}" for value in result.options["values"] if limits and not limits[0] <= value <= limits[1]]
    if outside:
        sentences.append(f"These values lie outside its limits: {', '.join(outside)}.")
    return sentences
