"""The bundled machines whose real behaviour is known."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from stagestack.errors import InputError, suggest
from stagestack.files.examples import DATA, example_paths
from stagestack.files.machine_file import load_machine
from stagestack.validation.case import Case
from stagestack.validation.impellers import impeller_case
from stagestack.validation.tables import score_cases

MODELS = ("blades", "design-point", "centrifugal")


def validation_cases(names: Collection[str] = (), models: Collection[str] = (), **adjustments: Any) -> list[Case]:
    """Load every case, or those named, for every stage model, or those named. `adjustments` are `load_machine`'s."""
    reported = pl.read_csv(DATA / "validation" / "reported.csv", schema_overrides={"speed": pl.Float64})
    # Other examples in a machine's folder, such as one with a schedule, are not the machine that was measured.
    examples = [
        path for name, path in example_paths().items() if name.removesuffix("-design-point") == path.parent.name
    ]
    paths = [
        path
        for path in (*examples, *DATA.glob("validation/*/*.toml"))
        if _table(path, "measured") is not None or path.parent.name in reported["case"]
    ]
    for kind, asked, known in (
        ("case", names, sorted({path.parent.name for path in paths})),
        ("model", models, MODELS),
    ):
        for name in asked:
            if name not in known:
                raise InputError(f"there is no validation {kind} '{name}'; {suggest(name, known)}")
    cases = []
    for path in paths:
        if names and path.parent.name not in names:
            continue
        case = _load(path, reported.filter(pl.col("case") == path.parent.name), adjustments)
        if case.model in (models or MODELS) and (case.points is not None or case.reported):
            cases.append(case)
    if not cases:
        raise InputError(f"none of the cases {', '.join(names)} has the model {' or '.join(models)}")
    return sorted(cases, key=lambda case: (MODELS.index(case.model), case.name))


def validate_models(
    *, cases: Collection[str] = (), models: Collection[str] = (), surge_criterion: str | None = None
) -> dict[str, pl.DataFrame]:
    """Score the stage models against the bundled measured machines, as the `validate` command does.

    `cases` and `models` name those to score; the default is all. Returns the command's tables by name.
    """
    return score_cases(validation_cases(cases, models, surge_criterion=surge_criterion))


def _table(path: Path, name: str) -> pl.DataFrame | None:
    """A table of measurements. It lies with the example or under `validation`, in a folder of the machine's name."""
    places = (folder / path.parent.name / f"{name}.csv" for folder in (DATA, DATA / "validation"))
    return next((pl.read_csv(place, infer_schema_length=None) for place in places if place.is_file()), None)


def _load(path: Path, reported: pl.DataFrame, adjustments: dict[str, Any]) -> Case:
    machine = load_machine(path, **adjustments)
    figures: dict[str, dict[float, float]] = {}
    for _, speed, quantity, value in reported.iter_rows():
        # A design-point machine is given its design flow, so meeting it proves nothing.
        if quantity != "design_flow" or machine.stage[0].model != "design-point":
            figures.setdefault(quantity, {})[speed] = value
    points, elements = _table(path, "measured"), _table(path, "blade-elements")
    if points is not None:
        defaults = {"nominal_speed": pl.col("speed"), "lowest_flow": pl.lit(0)}
        points = points.with_columns(
            value.alias(name) for name, value in defaults.items() if name not in points.columns
        )
        points = points.with_columns(pl.col(pl.Int64).cast(pl.Float64))
    if machine.stage[0].model == "centrifugal":
        case = Case(path.parent.name, machine, points, figures)
        twin = DATA / "validation" / f"{case.name}-vaneless" / "centrifugal.toml"
        vaneless = _load(twin, reported.clear(), adjustments) if twin.is_file() else None
        return replace(case, impeller=impeller_case(case, vaneless))
    if machine.stage[0].model != "blades":
        return Case(path.parent.name, machine, points, figures)
    mid_span = None if elements is None else elements.filter(span_pct_from_tip=50)
    return Case(path.parent.name, machine, points, figures, _table(path, "measured-rotor"), mid_span)
