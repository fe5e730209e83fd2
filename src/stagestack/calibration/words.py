"""A calibration's corrections, laid out for reading."""

import polars as pl


def intervals_by_speed(corrections: pl.DataFrame) -> pl.DataFrame:
    """A row for each correction, and a column of factors with their intervals for each speed that has data."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for row in corrections.filter("measured").sort("speed", maintain_order=True).iter_rows(named=True):
        cells = rows.setdefault((row["name"], row["stages"]), {"name": row["name"], "stages": row["stages"]})
        heading = "all speeds" if row["speed"] is None else f"{row['speed']:g} %"
        cells[heading] = "{factor:.3f} ({factor_low:.3f}-{factor_high:.3f})".format(**row)
    return pl.DataFrame(list(rows.values()), infer_schema_length=None)
