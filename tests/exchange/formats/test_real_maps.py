"""Maps from GSPy, T-MATS, ccp and TurboTools, which are not ours to ship. Skipped unless their folder is there."""

import csv
import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from stagestack.exchange.formats import read_curves, read_map
from stagestack.exchange.grid_margins import MARGINS, map_margins
from stagestack.exchange.grid_shaping import Scalars, as_r_lines
from support.map_files import spot

FOLDER = Path(os.environ.get("STAGESTACK_SAMPLE_MAPS", ""))
if not (FOLDER / "MANIFEST.csv").is_file():
    pytest.skip("no folder of other tools' maps; set STAGESTACK_SAMPLE_MAPS", allow_module_level=True)
pytestmark = pytest.mark.filterwarnings("error::stagestack.errors.StagestackWarning")
MANIFEST = list(csv.DictReader((FOLDER / "MANIFEST.csv").read_text().splitlines()))


def entries(*formats):
    return pytest.mark.parametrize(
        "entry", [one for one in MANIFEST if one["format"] in formats], ids=lambda one: one["file"]
    )


@entries("gasturb", "npss", "tmats-cantera")
def test_a_grid_map_has_its_size_and_spot_value(entry):
    grid = read_map(FOLDER / entry["file"], flow_unit="kg/s")
    assert [len(line.line) for line in grid.planes[0].lines] == [int(entry["beta_lines"])] * int(entry["speed_lines"])
    speed = float(entry["spot_speed"]) * (1 if entry["format"] == "tmats-cantera" else 100)
    expected = [float(entry[name]) for name in ("spot_flow", "spot_PR", "spot_eff")]
    assert spot(grid, speed, float(entry["spot_beta"])) == expected


@entries("engauge-csv", "long-csv")
def test_curves_load_with_their_spot_value(entry):
    path, rpm = FOLDER / entry["file"], float(entry["spot_speed"])
    table = (
        read_curves(path, design_rpm=rpm) if "ccp" in path.name else read_map(path, design_rpm=rpm).tables()["points"]
    )
    assert table["speed"].n_unique() == int(entry["speed_lines"])
    (row,) = table.filter(pl.col("speed") == 100, pl.col("flow") == float(entry["spot_flow"])).iter_rows(named=True)
    if entry["spot_eff"]:
        assert row["efficiency"] == float(entry["spot_eff"])
    else:
        assert f"head {row['head']}" in entry["note"]


@entries("gasturb")
def test_a_real_beta_map_is_cut_on_its_surge_table(entry):
    grid = read_map(FOLDER / entry["file"])
    table, cut = grid.tables()["surge_line"], as_r_lines(grid).tables()["surge_line"][1:-1]
    on_table = np.interp(cut["flow"], table["flow"], table["pressure_ratio"])
    assert cut["pressure_ratio"].to_numpy() == pytest.approx(on_table, rel=1e-6)


def test_jt9d_margins_are_those_that_npss_prints():
    grid, point = read_map(FOLDER / "tmats_jt9d__HPC.map", flow_unit="kg/s"), {"speed": 100, "line": 2.0805}
    plain = map_margins(grid, point)
    assert plain.select("flow", "pressure_ratio", "efficiency").row(0) == pytest.approx(
        (206.12, 22.63, 0.8508), rel=1e-4
    )
    assert plain.select(MARGINS).row(0) == pytest.approx((19.97, 20.00), abs=0.05)
    assert plain[MARGINS[0]][0] == pytest.approx(19.95, abs=0.05)
    assert map_margins(grid, point, scalars=Scalars(pressure_ratio=0.2163))[MARGINS[0]][0] == pytest.approx(
        17.2, abs=0.05
    )
