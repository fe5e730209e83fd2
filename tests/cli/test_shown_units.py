"""The units that head the tables on the screen and in reports."""

import re
from pathlib import Path

import polars as pl
import pytest

from stagestack.report.blocks import table_blocks
from stagestack.results.text import as_text
from support.commands import run, table

TREND = Path(__file__).parents[1] / "fixtures" / "release-0.3.0" / "trend.h5"
UNITS = {
    "points": "surge_margin_change surge_margin_change_low surge_margin_constant_speed_gain surge_margin_error "
    "fouling_margin_cost margin_effect half_width efficiency_change efficiency_error polytropic_efficiency_from_map",
    "%": "surge_margin_constant_speed surge_margin_constant_speed_low remaining_margin flow_change flow_error "
    "surge_point_error pressure_ratio_from_map",
    "deg": "margin_change_angle",  # a user's vane
    "": "efficiency efficiency_with_bleed_gain",
}


@pytest.mark.parametrize(("name", "unit"), [(name, unit) for unit, names in UNITS.items() for name in names.split()])
def test_only_a_difference_of_margins_or_efficiencies_is_headed_points(name, unit):
    values = pl.DataFrame({name: [1.5, 2.5]})
    assert as_text(values).split()[:-3] == name.split("_") + unit.split()
    assert table_blocks("", values, "us")[0].columns[0][1:3] == (unit, ["1.5", "2.5"])


def test_each_rate_of_a_trend_is_printed_with_its_unit():
    rows = re.findall(r"^(\w+_change) .* (\S+)$", run("table", TREND, "rates").stdout, re.MULTILINE)
    assert dict(rows) == {
        "flow_change": "%/day",
        "efficiency_change": "points/day",
        "surge_margin_change": "points/day",
    }
    assert table("table", TREND, "rates").columns == ["quantity", "since", "per_day", "per_day_low", "per_day_high"]
