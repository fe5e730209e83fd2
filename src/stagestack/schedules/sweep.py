"""What if: a map for each value of one bleed or vane, or for each inlet temperature."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from stagestack import units
from stagestack.errors import InputError
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.findings.kinds import Evidence
from stagestack.findings.others import change_basis
from stagestack.findings.verdicts import Line, Verdict
from stagestack.findings.words import margin_words, place_words
from stagestack.findings.working import change_of, evidence_on, extent_of, margin_of
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import Speeds, corrected_speed, corrected_speeds, is_shaft_speed
from stagestack.machine.validation import adjust, control_named
from stagestack.maps.intervals import CHANGE, Margins, change_columns, margin_interval
from stagestack.maps.margins import MARGIN, least_of
from stagestack.maps.solve import DEFAULT_POINTS, DEFAULT_SPEEDS, check_size, solve_map
from stagestack.maps.tabulate import join_tables
from stagestack.results.result import Result
from stagestack.results.text import spans

MAX_VALUES = 100
MAX_MAPS = 400
DAY = "inlet_temperature"
MARGINS = (MARGIN, "surge_margin_constant_flow")
_KEPT = ("flow", "pressure_ratio", "efficiency_with_bleed", *MARGINS, "surge_stage", "status")
_KEPT_BY_DAY = ("rpm", "mass_flow", "surge_margin_flow")
INTERVAL = (f"{MARGIN}_low", f"{MARGIN}_high", "evidence")
_IN_DOUBT = (pl.col(MARGIN) >= 0) & (pl.col(INTERVAL[0]) < 0)


def is_day(machine: Machine, name: str) -> bool:
    """Whether a name means the inlet temperature. A control of that name comes first."""
    return name == DAY and name not in machine.controls


def sweep_control(
    machine: MachineSource,
    *,
    name: str,
    values: Iterable[float | str],
    speeds: Speeds | None = None,
    points: int = DEFAULT_POINTS,
    settings: Mapping[str, Iterable[float | str]] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Solve the map with one bleed or vane held at each of some values. Vanes that are ganged to it follow.

    With `name="inlet_temperature"` the values are days, in kelvin or with units. A speed such as `"3600 rpm"` is then
    corrected anew for each, and the default is the design rpm. `settings`, such as `{"igv": [0, 15, 30]}`, repeats
    those days at several values of one control: the operator's chart of margin against ambient temperature.

    The result has a map's tables, each led by a `value` column, and `gains`, the margin gained for each degree, kelvin
    or percent of bleed. `docs/guides/schedules.md` describes them.
    """
    machine = as_machine(machine)
    day, values = is_day(machine, name), _values(machine, name, values)
    if len(values) < 2:
        raise InputError(f"a sweep needs two or more different values of '{name}'")
    held = {control_named(machine, other).name: _values(machine, other, at) for other, at in (settings or {}).items()}
    if held and (not day or len(held) > 1):
        raise InputError(f"a sweep varies one bleed or vane, or {DAY}, or one of each")
    cases = list(product([{other: at} for other, each in held.items() for at in each] or [{}], values))
    if len(cases) > MAX_MAPS:
        raise InputError(f"{len(cases)} maps is beyond a sweep's limit of {MAX_MAPS}")
    variants = [_variant(machine, name, value, hold) for hold, value in cases]
    asked = _speeds(machine, day, speeds)
    corrected = [corrected_speeds(asked, variant) for variant in variants]
    if isinstance(points, int):
        check_size(machine, len(variants) * len(asked) * points)
    parts, lines, margins = [], [], []
    for (hold, value), variant, own in zip(cases, variants, corrected, strict=True):
        result = solve_map(variant, speeds=own, points=points)
        leading = {"value": value, **{f"{other}_{machine.controls[other].key}": at for other, at in hold.items()}}
        parts.append({title: _led_by(leading, table) for title, table in result.tables.items()})
        line = _working_points(result, name, own)
        margins.append(_margins(variant, line))
        first = margins[(len(margins) - 1) // len(values) * len(values)]
        lines.append(_led_by(leading, line.hstack(change_columns(first, margins[-1]))))
        if progress:
            progress(len(parts), len(variants))
    options: dict[str, Any] = {"name": name, "values": values, "speeds": asked, "points": int(points)}
    options |= {"settings": held} if held else {}
    gains = _gains(machine, name, pl.concat(lines, how="vertical_relaxed"), list(leading)[1:])
    return Result("sweep", machine, {"gains": gains, **join_tables(parts)}, options)


def _variant(machine: Machine, name: str, value: Any, hold: Mapping[str, float]) -> Machine:
    if is_day(machine, name):
        return adjust(machine, hold=hold, inlet_temperature=value)
    return adjust(machine, hold={name: value})


def _values(machine: Machine, name: str, values: Iterable[float | str]) -> list[float]:
    """Checked, in SI, rising and each once."""
    day, given = is_day(machine, name), list(values)
    key = None if day else control_named(machine, name).key
    if not 0 < len(given) <= MAX_VALUES:
        raise InputError(f"{len(given)} values of '{name}': a sweep needs two or more, and its limit is {MAX_VALUES}")
    held = (_variant(machine, name, value, {}) for value in given)
    return sorted({each.inlet.temperature if key is None else getattr(each.controls[name], key) for each in held})


def _speeds(machine: Machine, day: bool, speeds: Speeds | None) -> list[Any]:
    """Rising and each once. Shaft speeds stay so where the day changes."""
    if speeds is None:
        speeds = [f"{machine.design.rpm:.12g} rpm"] if day else DEFAULT_SPEEDS
    listed = list(speeds) if isinstance(speeds, Iterable) and not isinstance(speeds, str) else [speeds]
    plain = {
        f"{units.parse(speed, 'rpm'):.12g} rpm" if day and is_shaft_speed(speed) else float(percent): percent
        for speed, percent in zip(listed, corrected_speeds(listed, machine), strict=True)
    }
    return sorted(plain, key=lambda speed: corrected_speed(speed, machine))


def _led_by(leading: Mapping[str, float], table: pl.DataFrame) -> pl.DataFrame:
    lead = (pl.lit(value, pl.Float64).alias(column) for column, value in leading.items())
    return table.rename({"value": "setting"}, strict=False).select(*lead, pl.all())


def _working_points(result: Result, name: str, speeds: np.ndarray) -> pl.DataFrame:
    """A map's working line at the first spool's `speeds`, each row with its `place` among them."""
    line, solved = result["working_line"], result.options["speeds"]
    spools = line.height // len(solved)
    at = np.tile(np.searchsorted(solved, speeds), spools)
    line = line[at + len(solved) * np.repeat(np.arange(spools), len(speeds))]
    line = line.with_columns(speed=np.tile(speeds, spools), place=np.arange(len(at)))
    if name in result.machine.controls and result.machine.controls[name].key == "area":
        bled = result["working_bleeds"].filter(pl.col("name") == name)["fraction"]
        return line.with_columns(bled=bled.gather(at))
    return line


def _margins(variant: Machine, line: pl.DataFrame) -> Margins:
    return Margins.at(variant, line["speed"].to_numpy(), line[MARGIN].to_numpy())


def _basis(result: Result) -> list[Line]:
    """What the intervals of the changes rest on. Results of earlier releases have no changes."""
    table, options = result["gains"], result.options
    if CHANGE[1] not in table.columns or not table[CHANGE[1]].count():
        return []
    first, last = (
        _margins(_variant(result.machine, options["name"], options["values"][end], {}), table[end])
        for end in (0, len(options["values"]) - 1)
    )
    origin = f"{options['name']} = {options['values'][0]:g}" + " K" * is_day(result.machine, options["name"])
    return [f"A change is counted from {origin}.", *change_basis([(first, last)])]


def _gains(machine: Machine, name: str, line: pl.DataFrame, held: list[str]) -> pl.DataFrame:
    """The working line at each value, with the slope of its margins and efficiency between the neighbouring values."""
    key = DAY if is_day(machine, name) else machine.controls[name].key
    # What a valve takes depends on the working point.
    amount = {"fraction": 100 * pl.col("value"), "area": 100 * pl.col("bled")}.get(key, pl.col("value"))

    def change(column: pl.Expr) -> pl.Expr:
        ahead, behind = column.shift(-1, fill_value=column.last()), column.shift(1, fill_value=column.first())
        return (ahead - behind).over("place", *held)

    gains = {
        f"{column}_gain": pl.when(change(amount) != 0).then(change(pl.col(column)) / change(amount))
        for column in (*MARGINS, "efficiency_with_bleed")
    }
    per = {DAY: "kelvin", "angle": "degree"}.get(key, "percent of bleed")
    spool, more = ["spool"] * ("spool" in line.columns), _KEPT_BY_DAY * (key == DAY)
    ordered = line.sort("place", *held, "value")
    table = ordered.select(*spool, "speed", "value", *held, *_KEPT, *more, **gains, gain_per=pl.lit(per))
    return table.hstack(ordered.select(*INTERVAL, *CHANGE))


def day_curves(result: Result) -> list[tuple[str, pl.DataFrame]]:
    """The rows of a sweep of days at each spool, speed and setting, with those in words."""
    options, table = result.options, result["gains"]
    spools = [f"spool {spool.name}" for spool in result.machine.spool] if "spool" in table.columns else [""]
    speeds = [speed if isinstance(speed, str) else f"{speed:g} % speed" for speed in options["speeds"]]
    held = [f"{name} = {at:g}" for name, each in options.get("settings", {}).items() for at in each] or [""]
    names = (", ".join(filter(None, parts)) for parts in product(spools, speeds, held))
    return list(zip(names, table.iter_slices(len(options["values"])), strict=True))


def _day_verdict(result: Result) -> Verdict:
    sentences = []
    for words, rows in day_curves(result):
        said = "no day has a margin"
        if row := least_of(rows):
            said = "the least constant-speed margin is " + margin_words(margin_of(row), f"at {row['value']:g} K")
        if (days := rows.filter(_IN_DOUBT)["value"]).len():
            said += f"; surge cannot be ruled out at {spans(days, rows['value'])} K"
        for status, what in (
            ("surge", "the working point is beyond surge"),
            ("unreachable", "there is no working point"),
        ):
            if (days := rows.filter(status=status)["value"]).len():
                said += f"; {what} at {spans(days, rows['value'])} K"
        sentences.append(f"For {words}, {said}.")
    cautions: list[Line] = [*_evidence(result), *_outside_limits(result.machine, result.options.get("settings", {}))]
    coldest = result.options["values"][0]
    unit = (
        "Where a table has the column 'value', that is the inlet temperature in kelvin, whatever unit it was given "
        f"in: {coldest:g} K is {coldest - 273.15:z.2f} degC."
    )
    return Verdict(sentences, cautions, [unit, *_basis(result)])


def _evidence(result: Result) -> list[Evidence]:
    """What lies outside the evidence, in any of the maps."""
    machine, options, table = result.machine, result.options, result["gains"].drop_nulls(MARGIN)
    if "evidence" not in table.columns or not table[INTERVAL[0]].count():
        return evidence_on(machine, table)
    held = {other: f"{other}_{machine.controls[other].key}" for other in options.get("settings", {})}
    reasons: dict[str, None] = {}
    outside = table.filter(evidence="outside")
    for (value, *at), rows in outside.group_by("value", *held.values(), maintain_order=True):
        variant = _variant(machine, options["name"], value, dict(zip(held, at, strict=True)))
        interval = margin_interval(variant, rows["speed"].to_numpy(), rows[MARGIN].to_numpy())
        reasons |= dict.fromkeys(gap.words for gap in interval.gaps)
    return [Evidence(extent_of(table["evidence"].to_list()), tuple(reasons))]


def _outside_limits(machine: Machine, values: Mapping[str, list[float]]) -> list[str]:
    return [
        f"These values lie outside the limits of '{name}': {', '.join(outside)}."
        for name, each in values.items()
        if (limits := machine.controls[name].limits)
        and (outside := [f"{value:g}" for value in each if not limits[0] <= value <= limits[1]])
    ]


def sweep_verdict(result: Result) -> Verdict:
    """The value that leaves the most margin at its worst speed, and what the gains mean."""
    table, name = result["gains"], result.options["name"]
    if is_day(result.machine, name):
        return _day_verdict(result)
    answer = f"No value of '{name}' has a margin at every speed."
    changes: list[Line] = []
    whole = table.filter(pl.col(MARGIN).null_count().over("value") == 0)
    if whole.height:
        row = whole.sort(MARGIN).unique("value", keep="first").sort(MARGIN, "value").row(-1, named=True)
        answer = f"The least constant-speed margin is greatest with {name} = {row['value']:g}: "
        answer += f"{margin_words(margin_of(row))}."
        if CHANGE[0] in row and row["value"] != (first := result.options["values"][0]):
            where = f"from {name} = {first:g} to {row['value']:g}, {place_words(margin_of(row))}"
            changes += filter(None, [change_of(row, where)])
    cautions: list[Line] = []
    if "evidence" in table.columns and (values := table.filter(_IN_DOUBT)["value"]).len():
        cautions.append(
            f"Surge cannot be ruled out with {name} = {spans(values, table['value'])}: an interval reaches below zero."
        )
    cautions += [*_evidence(result), *_outside_limits(result.machine, {name: result.options["values"]})]
    gain = (
        f"A gain is the change for each {table['gain_per'][0]} of '{name}', between the neighbouring values. "
        "Margins gain points; efficiency gains a fraction."
    )
    return Verdict([answer, *changes], cautions, [gain, *_basis(result)])
