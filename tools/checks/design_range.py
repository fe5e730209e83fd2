"""The range of results over many seeded duties: the table in docs/guides/design.md. Run with `tests` on PYTHONPATH."""

import tempfile
from pathlib import Path

import polars as pl
from design.test_design import random_duty, read_back

from stagestack.design import design_compressor

SEEDS = 12


def outcome(seed, folder):
    duty = random_duty(seed)
    result = design_compressor(**duty)
    point = read_back(result, folder)
    return {
        "seed": seed,
        "stages": len(result.machine.stage),
        **{f"{name}_error": 100 * abs(point[name] / duty[name] - 1) for name in ("flow", "pressure_ratio")},
        **{name: point[name] for name in ("surge_margin_constant_speed", "efficiency", "polytropic_efficiency")},
        "broken_limits": result["broken_limits"].height,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table = pl.DataFrame([outcome(seed, Path(folder)) for seed in range(SEEDS)])
    for column in table.drop("seed"):
        least, most = table["seed"][column.arg_min()], table["seed"][column.arg_max()]
        print(f"{column.name}: least {column.min():.4g} (seed {least}), median {column.median():.4g}", end=", ")
        print(f"most {column.max():.4g} (seed {most})")
