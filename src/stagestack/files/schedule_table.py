"""A schedule from a table of speed and one other column."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path

from stagestack import units
from stagestack.errors import InputError
from stagestack.files import cells
from stagestack.files.headings import find_columns, known_unit
from stagestack.files.keyed_table import Column, KeyedTable, read_keyed_table, unit_named
from stagestack.machine.fields import MAX_SCHEDULE, SPEED_RANGE, ScheduleReader, check_speed


def read_schedule(
    path: Path, reader: ScheduleReader, names: Sequence[str], design_rpm: float | None
) -> dict[str, list[float]]:
    """The `speed` and `value` of a schedule. Of several columns, the one headed by the first of `names` is taken."""
    table = read_keyed_table(path, _speed_heading, "'speed' (or N [%], N [rpm])", MAX_SCHEDULE)
    speeds = min((column for column in table.columns if column.key), key=_speed_rank, default=None)
    if speeds is None:
        raise InputError(f"{table.source}: has no column for 'speed'")
    others = [column for column in table.columns if column is not speeds and column.has_numbers]
    values = _value_column(table, others, names)
    rows = []
    for entry in range(len(table.places)):
        value = table.value(values, entry)
        if value is None and len(others) > 1:  # a speed at which only the other schedules have a corner
            continue
        speed = _speed(table, speeds, entry, design_rpm)
        if value is None:
            raise table.error(values, entry, "the cell is empty")
        try:
            rows.append((speed, reader.number(value)))
        except ValueError as error:
            raise table.error(values, entry, f"{value}: {error}") from None
    rows = _by_rising_speed(rows, table.source)
    return {"speed": [speed for speed, _ in rows], "value": [value for _, value in rows]}


def _speed_heading(heading: str) -> tuple[str, str] | None:
    found = find_columns([heading], ["speed"])
    return ("speed", found["speed"][0].unit) if found else None


def _speed_rank(column: Column) -> int:
    return find_columns([column.heading], ["speed"])["speed"][0].rank


def _label_and_unit(heading: str) -> tuple[str, str]:
    """A heading's words run together, and its unit."""
    unit = ""
    if bracket := re.fullmatch(r"(.*?)[\[({](.*)[\])}]", heading):
        heading, unit = bracket[1], unit_named(bracket[2])
    elif lead := re.fullmatch(r"(?:%|percent |pct )(.*)", heading, re.IGNORECASE):
        heading, unit = lead[1], "%"
    else:
        for gap in re.finditer(r"\s+in\s+|[\s_,/]+|(?=[%°])", heading):
            if known := known_unit(heading[gap.end() :]):
                heading, unit = heading[: gap.start()], known
                break
    return re.sub(r"[\W_]", "", heading).casefold(), unit


def _value_column(table: KeyedTable, others: list[Column], names: Sequence[str]) -> Column:
    if not others:
        raise InputError(f"{table.source}: needs a column of values beside speed")
    labels = [_label_and_unit(column.heading)[0] for column in others]
    own = [_label_and_unit(name)[0] for name in names]
    named = next((label for label in ("".join(own), *own, "value") if labels.count(label) == 1), None)
    if named is None and len(others) > 1:
        listed = ", ".join(cells.shown(column.heading) for column in others[:8])
        raise InputError(
            f"{table.source}: has several columns beside speed ({listed}); head the one meant '{names[0]}'"
        )
    column = others[labels.index(named) if named else 0]
    return column._replace(unit=_label_and_unit(column.heading)[1] or column.unit)


def _speed(table: KeyedTable, column: Column, entry: int, design_rpm: float | None) -> float:
    found = table.number(column, entry, large=column.unit == "rpm")
    if found is None:
        raise table.error(column, entry, "the cell is empty")
    speed, unit = found
    try:
        if unit not in ("", "%"):
            rpm = units.convert(speed, unit, "rpm")
            if design_rpm is None:
                raise ValueError("the design speed of its spool is not known here; give speed in percent of design")
            speed = round(rpm / design_rpm * 100, 10)
        return check_speed(speed)
    except ValueError as error:
        hint = "; is it rpm? Head it 'N [rpm]'" if not unit and speed > 2 * SPEED_RANGE[1] else ""
        raise table.error(column, entry, f"{found[0]:g}: {error}{hint}") from None


def _by_rising_speed(rows: list[tuple[float, float]], source: str) -> list[tuple[float, float]]:
    """The rows in order. Which side of a step each value is on follows from the way that the table runs."""
    for ordered in (rows, rows[::-1]):
        if all(earlier[0] <= later[0] for earlier, later in pairwise(ordered)):
            return [row for row, _ in groupby(ordered)]
    groups = [list(group) for _, group in groupby(sorted(set(rows)), key=lambda row: row[0])]
    for index, group in enumerate(groups):
        if len(group) == 2:  # in a table in no order, only a level stretch beside the step tells its sides apart
            before = {value for near in groups[:index][-1:] for _, value in near}
            after = {value for near in groups[index + 1 :][:1] for _, value in near}
            rising, falling = (a[1] in before or b[1] in after for a, b in (group, group[::-1]))
            if rising == falling:
                raise InputError(
                    f"{source}: speed {group[0][0]:g} is given twice, which makes a step; "
                    "put the rows in order of speed, to show which value lies on which side"
                )
            group.sort(reverse=falling)
    return [row for group in groups for row in group]
