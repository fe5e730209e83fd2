"""The mismatch between the stages as a machine runs up its working line."""

import numpy as np
import polars as pl

from stagestack.machine.spec import Machine
from stagestack.maps.margins import on_first_spool
from stagestack.results.result import Result
from stagestack.results.text import spans


def run_up(table: pl.DataFrame) -> pl.DataFrame:
    """The rows from 10 to 100 % of the first spool's speed, which becomes `speed`."""
    return on_first_spool(table).filter(pl.col("speed").is_between(10, 100)).sort("speed", maintain_order=True)


def clearing_table(startup: pl.DataFrame) -> pl.DataFrame:
    """For each stage, the speed above which it stays out of stall, and how far from design it runs on the way."""
    rows = []
    for _, stage in run_up(startup).sort("stage", maintain_order=True).group_by("stage", maintain_order=True):
        solved = stage.drop_nulls("stall_room")
        speed, margin = solved["speed"].to_numpy(), solved["stall_room"].to_numpy()
        stalled = np.flatnonzero(margin < -1e-8)
        clears = None
        if not stalled.size:
            outcome = "never-stalled" if solved.height else "no-working-point"
        elif (last := stalled[-1]) + 1 == len(speed):
            outcome = "stays-stalled"
        else:
            outcome, clears = "clears", float(np.interp(0, margin[last : last + 2], speed[last : last + 2]))
        rows.append(
            {
                **stage.select(name for name in ("spool", "stage") if name in stage.columns).row(0, named=True),
                "stall_status": outcome,
                "clearing_speed": clears,
                "least_phi_over_design": solved["phi_over_design"].min(),
                "greatest_phi_over_design": solved["phi_over_design"].max(),
                "last_turbining_speed": solved.filter(pl.col("state") == "turbining")["speed"].max(),
            }
        )
    table = pl.DataFrame(rows)
    return table.with_columns(pl.exclude("spool", "stage", "stall_status").cast(pl.Float64))


def _stages(rows: pl.DataFrame, machine: Machine) -> str:
    plural = "s" * (rows["stage"].n_unique() > 1)
    return f"stage{plural} {spans(rows['stage'], range(1, len(machine.stage) + 1))}"


def stage_sentences(result: Result) -> list[str]:
    """Which stages stall, choke or take work out of the flow on the way up."""
    stages, sentences = run_up(result["fine_startup" if "fine_startup" in result else "startup"]), []
    if stages["state"].null_count() == stages.height:
        return []
    clearing = result["clearing"] if "clearing" in result else clearing_table(result["startup"])
    clears, stays = (clearing.filter(pl.col("stall_status") == status) for status in ("clears", "stays-stalled"))
    if clears.height:
        last = clears.sort("clearing_speed")["stage"][-1]
        sentences.append(
            f"On the way up, stall is met in {_stages(clears, result.machine)}; the last to clear is stage {last}."
        )
    if stays.height:
        sentences.append(f"Stall never clears in {_stages(stays, result.machine)}.")
    if not clears.height and not stays.height:
        sentences.append("No stage stalls on the way up.")
    if (turbining := stages.filter(state="turbining")).height:
        speeds = spans(turbining["speed"], stages["speed"])
        sentences.append(f"Work is taken out of the flow by {_stages(turbining, result.machine)} at {speeds} % speed.")
    return sentences + _choke_sentences(result, stages)


def _choke_sentences(result: Result, stages: pl.DataFrame) -> list[str]:
    """Found at every percent of speed, as a choke can lie between the speeds at which the stages were kept."""
    line = run_up(result["fine_working_line"])
    choked = line.filter(pl.col("choke_margin_exit_flow") < 0)
    if choked.is_empty():
        return []
    if "fine_limits" in result:
        own = result["fine_working_line"].with_columns(stage=result["fine_limits"]["choke_stage"])
        rows = run_up(own).filter(pl.col("choke_margin_exit_flow") < 0)
    else:
        rows = stages.filter(state="choked")
    where = f" in {_stages(rows, result.machine)}" if rows.height else ""
    return [f"The flow chokes{where} at {spans(choked['speed'], line['speed'])} % speed."]
