"""A schedule from a table of speed and one other column."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path

from stagestack import units
from stagestack.errors import InputError, warn
from stagestack.files import cells
from stagestack.files.headings import find_columns, names_and_units
from stagestack.files.user_tables import Entries, read_entries
from stagestack.machine.fields import MAX_SCHEDULE, SPEED_RANGE, ScheduleReader, check_speed_or_rest


def read_schedule(
    path: Path, reader: ScheduleReader, names: Sequence[str], design_rpm: float | None
) -> dict[str, list[float]]:
    """The `speed` and `value` of a schedule. Of several columns, the one headed by the first of `names` is taken."""
    columns = list(read_entries(path, partial(find_columns, names=["speed"]), ["speed"], MAX_SCHEDULE))
    speeds = next(column for column in columns if column.key)
    others = [column for column in columns if column is not speeds]
    values = _value_column(speeds.layout.source, others, names)
    rows: list[tuple[float, float]] = []
    for entry, cell in enumerate(values.cells):
        speed, value = _speed(speeds, entry, design_rpm), values.value(entry)
        if value is None:
            reason = f"{cells.shown(cell)} may mean shut, or unchanged" if cell else "the cell is empty"
            if cell or sum(column.has_numbers for column in others) < 2:
                raise values.error(entry, f"{reason}; give the value at this speed")
            # It may be a speed at which only the other schedules have a corner.
            warn(values.about(entry, f"{reason}, so this schedule leaves that speed out; give its value there"))
            continue
        if rows and speed == 0 < rows[0][0] < rows[-1][0]:
            raise speeds.error(entry, "0 follows rising speeds; if the row only fills the table, remove it")
        if speed == 0 and values.number(entry) == (0.0, values.unit):
            warn(speeds.about(entry, "a row of zeros is taken as the setting at rest; if it is padding, remove it"))
        try:
            rows.append((speed, reader.number(value)))
        except ValueError as error:
            raise values.error(entry, f"{value}: {error}") from None
    rows = _by_rising_speed(rows, speeds.layout.source)
    return {"speed": [speed for speed, _ in rows], "value": [value for _, value in rows]}


def _value_column(source: str, columns: list[Entries], names: Sequence[str]) -> Entries:
    readings = [names_and_units(column.heading)[0] for column in columns]
    labels, own = [label for label, _ in readings], [names_and_units(name)[0][0] for name in names]
    filled = [index for index, column in enumerate(columns) if column.has_numbers]
    named = [labels.index(label) for label in ("".join(own), *own, "value") if labels.count(label) == 1]
    if not filled:
        raise InputError(f"{source}: needs a column of values beside speed")
    if not named and len(filled) > 1:
        listed = ", ".join(cells.shown(columns[index].heading) for index in filled[:8])
        raise InputError(f"{source}: has several columns beside speed ({listed}); head the one meant '{names[0]}'")
    index = (named or filled)[0]
    return replace(columns[index], unit=readings[index][1] or columns[index].unit)


def _speed(column: Entries, entry: int, design_rpm: float | None) -> float:
    found = column.number(entry, large=column.unit == "rpm")
    if found is None:
        raise column.error(entry, "the cell is empty")
    speed, unit = found
    try:
        if unit not in ("", "%"):
            rpm = units.convert(speed, unit, "rpm")
            if design_rpm is None:
                raise ValueError("the design speed of its spool is not known here; give speed in percent of design")
            speed = round(rpm / design_rpm * 100, 10)
        return check_speed_or_rest(speed)
    except ValueError as error:
        hint = "; is it rpm? Head it 'N [rpm]'" if not unit and speed > 2 * SPEED_RANGE[1] else ""
        raise column.error(entry, f"{found[0]:g}: {error}{hint}") from None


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
