"""Impeller and vaned diffuser scored apart, so that an error in one cannot hide behind the other's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from stagestack.machine.centrifugal import CentrifugalStage, Diffuser
from stagestack.machine.spec import Machine
from stagestack.solver.sizing import size
from stagestack.validation.case import Case
from stagestack.validation.scores import Score, point_scores

IMPELLER_QUANTITIES = ("impeller_flow", "impeller_pressure_ratio", "impeller_efficiency", "diffuser_efficiency_drop")
_MEASURED = ("pressure_ratio", "efficiency")


def without_vanes(machine: Machine) -> Machine:
    """A lone vaned stage, cut off at its vanes' leading edges."""
    (stage,) = machine.stage
    assert isinstance(stage, CentrifugalStage)
    assert stage.diffuser.inlet_radius is not None
    radius = stage.diffuser.inlet_radius
    space = Diffuser(
        exit_radius=radius, width=stage.diffuser.width, exit_width=stage.diffuser_width(radius), collector_loss=0.0
    )
    return machine.model_copy(update={"stage": (stage.model_copy(update={"diffuser": space}),)})


def impeller_case(case: Case, vaneless: Case | None) -> Case | None:
    """A vaned stage's impeller at the same points: as read in that test, or from a test of it without the vanes."""
    if case.points is None:
        return None
    if "impeller_efficiency" in case.points.columns:
        points = case.points.with_columns(pl.col(f"impeller_{name}").alias(name) for name in _MEASURED)
        return replace(case, machine=without_vanes(case.machine), points=points)
    if vaneless is None or vaneless.points is None:
        return None
    lines = {speed: line.sort("flow") for (speed,), line in vaneless.points.group_by("nominal_speed")}
    places = [(flow, lines[speed]) for flow, speed in case.points.select("flow", "nominal_speed").iter_rows()]
    read = (pl.Series(name, [np.interp(at, line["flow"], line[name]) for at, line in places]) for name in _MEASURED)
    return replace(vaneless, points=case.points.with_columns(read))


def impeller_scores(impeller: Case, constants: Sequence[object], stage: Mapping[str, Score]) -> dict[str, Score]:
    """The impeller's own scores, and the efficiency lost between it and delivery, given the `stage`'s scores."""
    variants = [size(impeller.machine, each) for each in constants]
    own = {f"impeller_{each.quantity}": each for each in point_scores(impeller, variants, {})}
    ahead, behind = own["impeller_efficiency"], stage["efficiency"]
    own["diffuser_efficiency_drop"] = replace(
        ahead, measured=ahead.measured - behind.measured, predicted=ahead.predicted - behind.predicted
    )
    return {name: replace(own[name], quantity=name) for name in IMPELLER_QUANTITIES}
