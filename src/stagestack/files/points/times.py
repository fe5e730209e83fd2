"""The dates and times of a log."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.files.cells import EMPTY, shown

_DAY = 86400.0
_EPOCH = datetime.date(1970, 1, 1)
_EXCEL_EPOCH = 25569
_MONTHS = ("jan|ene|gen", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai|mag", "jun|juin|giu", "jul|juil|lug",
           "aug|aoû|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic")  # fmt: skip
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2,
          "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
          "PST": -8, "PDT": -7}  # fmt: skip
_CLOCK = (
    r"T?([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))?\s*(?:([aApP])\.?[mM]\b\.?)?"
    r"\s*\(?([A-Z]{1,4}\b)?\s*(?:([-+][0-9]{1,2}):?([0-9]{2})?\b)?"
)
_RESPELLED = {
    r"^(\d{4})(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)(Z|[-+]\d+)?$": "$1-$2-$3 $4:$5:$6$7",
    r"([ T]\d\d?)\.(\d\d)\.(\d\d)$": "$1:$2:$3",
}
_HEADING = re.compile(r"(?i)date|time|stamp|datum|zeit|epoch|^day$")
_ORDERS = {"dmy": r"(?i)\b(dd?|tt|day)\W?(mm?|month)|\bdmy", "mdy": r"(?i)\b(mm?|month)\W?(dd?|day)|\bmdy"}
_SAMPLE = 200


class Times(NamedTuple):
    """When each row was read."""

    seconds: Array
    """Since 1970, and NaN where a row has no time."""
    zoned: bool
    columns: list[int]
    doubt: str
    """Why the order of day and month cannot be told, if it cannot."""

    def series(self) -> pl.Series:
        """In UTC if the file gives zones, and else as it has them."""
        stamps = pl.Series("time", (self.seconds * 1000).round(), nan_to_null=True).cast(pl.Int64)
        return stamps.cast(pl.Datetime("ms", "UTC" if self.zoned else None))


def iso_times(times: pl.Series) -> pl.Series:
    """Times as ISO 8601 text. Any other column is left as it is."""
    if not isinstance(times.dtype, pl.Datetime):
        return times.cast(pl.String) if times.dtype == pl.Date else times
    zoned = times.dtype.time_zone is not None
    return (times.dt.convert_time_zone("UTC") if zoned else times).dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + "Z" * zoned)


def read_times(columns: Mapping[int, pl.Series], headings: Mapping[int, str]) -> Times | None:
    """From the first column that holds dates, with the time of day from it or from another. None if there is none."""
    dated, clocked = [], []
    for index, column in columns.items():
        sample = column.filter(~column.is_in(list(EMPTY)))
        sample = sample.gather_every(max(len(sample) // _SAMPLE, 1))
        days, clock, _, _ = _parsed(sample, headings[index])
        if 2 * np.isfinite(days).sum() > len(sample):
            dated.append(index)
        elif 2 * np.isfinite(clock).sum() > len(sample):
            clocked.append(index)
    if not dated:
        return None
    used = [min(dated, key=lambda index: not _HEADING.search(headings[index]))]
    dates = columns[used[0]]
    if 2 * (dates == "").sum() >= len(dates):  # a date that stands once for its block of rows
        dates = dates.set(dates == "", None).forward_fill().fill_null("")
    days, clock, zone, doubt = _parsed(dates, headings[used[0]])
    if not np.nan_to_num(clock).any():
        clock = np.zeros(len(days))
        for index in [one for one in (*clocked, *dated) if one not in used][:1]:
            _, own, own_zone, _ = _parsed(columns[index], headings[index])
            if np.nan_to_num(own).any():
                clock, zone, used = own, own_zone, [*used, index]
    else:  # spreadsheets write midnight as a bare date
        clock = np.nan_to_num(clock)
    offset = pl.Series(zone, nan_to_null=True).forward_fill().backward_fill().fill_null(0.0).to_numpy()
    return Times(days * _DAY + clock - offset, bool(np.isfinite(zone).any()), used, doubt)


def _parsed(column: pl.Series, heading: str) -> tuple[Array, Array, Array, str]:
    """Days since 1970, the seconds of the day and of the zone, and any doubt. NaN is what a cell does not give."""
    for pattern, spelling in _RESPELLED.items():
        column = column.str.replace(pattern, spelling) if column.head(_SAMPLE).str.contains(pattern).any() else column
    numbers = column.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    if np.isfinite(numbers).sum() > column.str.contains(r"[0-9]").sum() / 2:
        if not _HEADING.search(heading) or re.search(r"(?i)[\[(_ ](s|sec|min|h|hrs?|hours)\b|elapsed|run", heading):
            return (*np.full((3, len(column)), np.nan), "")  # type: ignore[return-value]
        if not column.str.contains(r"^(19|20)\d\d[01]\d[0-3]\d$").any():
            return (*_from_numbers(numbers), "")
    # A log has few different days, and few different times of day, so each is read once.
    dates, clocks = column.str.replace(_CLOCK, " "), column.str.extract(_CLOCK, 0)
    distinct = dates.unique(maintain_order=True)
    days, doubt = _days(distinct.to_list(), heading)
    times = clocks.unique().drop_nulls()
    hour, minute, second, half, name, hours, minutes = (pl.col(str(group)) for group in range(1, 8))
    hour, minute = hour.cast(pl.Float64), minute.cast(pl.Float64)
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * half.is_in(["p", "P"]))
    second = second.str.replace(",", ".").cast(pl.Float64).fill_null(0)
    shift = hours.cast(pl.Float64) + minutes.cast(pl.Float64).fill_null(0) / 60 * (1 - 2 * hours.str.starts_with("-"))
    parts = times.str.extract_groups(_CLOCK).struct.unnest()
    parts = parts.select(
        clock=pl.when(hour <= 24, minute < 60).then(3600 * hour + 60 * minute + second),
        zone=3600 * shift.fill_null(name.replace_strict(_ZONES, default=None, return_dtype=pl.Float64)),
    )
    clock, zone = (_looked_up(clocks, times, part) for part in parts)
    days_of_rows = _looked_up(dates, distinct, pl.Series(days, dtype=pl.Float64))
    return np.where(clocks.is_not_null().to_numpy() & np.isnan(clock), np.nan, days_of_rows), clock, zone, doubt


def _looked_up(cells: pl.Series, distinct: pl.Series, values: pl.Series) -> Array:
    if distinct.is_empty():
        return np.full(len(cells), np.nan)
    return cells.replace_strict(distinct, values, default=None, return_dtype=pl.Float64).to_numpy()


def _from_numbers(numbers: Array) -> tuple[Array, Array, Array]:
    """A spreadsheet's days since 1900 or its share of a day, or else seconds or milliseconds since 1970 in UTC."""
    numbers = np.where(np.abs(numbers) < 4e12, numbers, np.nan)
    unix = np.where(numbers > 4e11, numbers / 1000, numbers)
    in_unix, in_days = (unix > 4e8) & (unix < 4e9), (numbers > _EXCEL_EPOCH) & (numbers < 80_000)
    seconds = np.select([in_unix, in_days], [unix, ((numbers - _EXCEL_EPOCH) * _DAY).round()], np.nan)
    shares = (numbers * _DAY).round() if not ((numbers < 0) | (numbers >= 1)).any() else seconds % _DAY
    return np.floor(seconds / _DAY), shares, np.where(in_unix, 0.0, np.nan)


def _days(texts: list[str], heading: str) -> tuple[list[int | None], str]:
    """The day of each date, all in one order of day and month."""
    ways = {order: [_day(text, order) for text in texts] for order in _ORDERS}
    said = [order for order, pattern in _ORDERS.items() if re.search(pattern, heading) and "y" in heading.lower()]
    dotted = any(re.match(r"\s*\d\d?\.\d\d?\.\d", text) for text in texts[:_SAMPLE])
    pairs = list(zip(texts, ways["dmy"], ways["mdy"], strict=True))
    proofs = {
        "dmy": next((text for text, first, second in pairs if second is None and first is not None), None),
        "mdy": next((text for text, first, second in pairs if first is None and second is not None), None),
    }
    orders = said[:1] or [order for order, proof in proofs.items() if proof] or ["dmy"] * dotted
    either = next((text for text, first, second in pairs if first != second), None)
    if len(orders) == 1 or either is None:
        return ways[(orders or ["dmy"])[0]], ""
    some = [second if first is None else first for _, first, second in pairs]
    if orders:
        day, month = (shown(str(proof).strip()) for proof in proofs.values())
        return some, f"{day} has the day first, but {month} has the month first"
    return some, f"{shown(either.strip())} may have the day or the month first, and no other date tells which"


def _day(text: str, order: str) -> int | None:
    if len(text) > 60:
        return None
    text = re.sub(r"^\s*(\d{4})(\d\d)(\d\d)\s*$", r"\1-\2-\3", text.lower())
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[^\W\d_]{3,}", text)
    named = [number for word in words for number, month in enumerate(_MONTHS, 1) if re.match(month, word)]
    if named and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        month = str(named[-1])
    elif len(numbers) == 3 and re.search(r"\d([-/.]) ?\d\d?\1 ?\d|年", text):
        first, second, third = numbers
        by_order = (third, second, first) if order == "dmy" else (third, first, second)
        year, month, day = numbers if len(first) == 4 else by_order
    else:
        return None
    full = int(year) + (len(year) == 2) * (2000 if int(year) < 70 else 1900)
    with suppress(ValueError, OverflowError):
        return (datetime.date(full, int(month), int(day)) - _EPOCH).days if 1905 < full < 2200 else None
    return None


def check_order(times: Times, source: str, heading: str) -> None:
    """Refuse dates whose order of day and month cannot be told."""
    if times.doubt:
        raise InputError(
            f"{source}: column {shown(heading)}: {times.doubt}; write the dates as 2024-05-31, or give the order, as "
            f'in --column "time={heading} [dd/mm/yyyy]" or [mm/dd/yyyy]. --column time= leaves the dates out'
        )
