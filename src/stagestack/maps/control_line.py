"""The surge control line of a machine, and the cautions that it gives."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from stagestack.machine.arguments import number
from stagestack.maps.tabulate import Tables, join_tables, with_spool
from stagestack.results.lines import control_flow, control_line, of_spool
from stagestack.results.result import Result
from stagestack.solver.compressor import Compressor
from stagestack.solver.lines import Lines


def checked_margin(control_margin: object) -> float:
    """A control line's margin in flow, in percent."""
    return number("control_margin", control_margin, "percent", 0, 1000)


def control_line_tables(compressor: Compressor, tables: Tables, margin: float) -> Tables:
    """`control_line` and `fine_control_line` for the tables of a map."""
    parts = []
    for spool in compressor.spools:
        asked, fine = (of_spool(tables[name], spool.spool_name) for name in ("limits", "fine_limits"))
        limits = pl.concat([asked, fine.filter(pl.col("speed").is_between(asked["speed"].min(), asked["speed"].max()))])
        lines = Lines(spool, spool.conditions(limits["speed"].to_numpy()))
        flow = control_flow(limits["surge_flow"].to_numpy(), margin)
        state = lines.at(lines.throttle_for_flow(flow, np.arange(len(flow))))
        line = with_spool(
            control_line(limits, margin, pressure_ratio=state.pressure_ratio, efficiency=state.efficiency), spool
        )
        parts.append({"control_line": line[: asked.height], "fine_control_line": line[asked.height :]})
    return join_tables(parts)


def stored_control_line(tables: Mapping[str, pl.DataFrame], margin: float) -> pl.DataFrame:
    """The line on a map that is already solved, read between its points."""
    parts, limits = [], tables["limits"]
    for name in limits["spool"].unique(maintain_order=True) if "spool" in limits.columns else [None]:
        own, points, ratios = of_spool(limits, name), of_spool(tables["points"], name), []
        for speed, surge in zip(own["speed"], own["surge_flow"].to_numpy(), strict=True):
            line = points.filter(pl.col("speed") == speed).drop_nulls("flow").unique("flow", keep="first").sort("flow")
            flow = control_flow(surge, margin)
            ratios.append(
                np.interp(flow, line["flow"], line["pressure_ratio"], right=np.nan) if line.height else np.nan
            )
        table = control_line(own, margin, pressure_ratio=np.array(ratios))
        parts.append(table if name is None else table.select(pl.lit(name).alias("spool"), pl.all()))
    return pl.concat(parts)


def _speeds(rows: pl.DataFrame) -> str:
    groups = rows.partition_by("spool") if "spool" in rows.columns else [rows]
    return " and ".join(
        ", ".join(f"{speed:.4g}" for speed in group["speed"])
        + " % speed"
        + (f" of spool {group['spool'][0]}" if "spool" in group.columns else "")
        for group in groups
    )


def unreachable_notes(line: pl.DataFrame, margin: float) -> list[str]:
    """Where a control line cannot be reached, and why."""
    reasons = {
        "beyond-choke": "the speed line ends at less flow",
        "never-stable": "the whole speed line is unstable",
        "no-surge-point": "the speed line has no surge point",
    }
    missed = line.filter(pl.col("pressure_ratio").is_null())
    return [
        f"The {margin:g} % control line cannot be reached at {_speeds(rows)}: {reasons[reason]}."
        for (reason,), rows in missed.partition_by("limit_status", as_dict=True).items()
    ]


def control_line_cautions(result: Result) -> list[str]:
    """Where a map's control line cannot be reached, and where its working line has less margin in flow."""
    margin, line = result.options["control_margin"], result["working_line"]
    notes = unreachable_notes(result["control_line"], margin)
    inside = line.filter(pl.col("surge_margin_flow") < margin)
    if inside.height:
        notes.append(f"The working line is on the surge side of the {margin:g} % control line at {_speeds(inside)}.")
    return notes
