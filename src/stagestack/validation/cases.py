"""The bundled machines whose real behaviour is known."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl

from stagestack.errors import InputError, suggest
from stagestack.files.examples import DATA, example_paths
from stagestack.files.machine_file import load_machine, load_measured
from stagestack.validation.scores import Case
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
        if _measurements(path) or path.parent.name in reported["case"]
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
        if case.model in (models or MODELS) and (case.machine.measured or case.reported):
            cases.append(case)
    if not cases:
        raise InputError(f"none of the cases {', '.join(names)} has the model {' or '.join(models)}")
    return sorted(cases, key=lambda case: (MODELS.index(case.model), case.name))


def validate_models(
    *, cases: Collection[str] = (), models: Collection[str] = (), surge_criterion: str | None = None
) -> dict[str, pl.DataFrame]:
    """The tables of the `validate` command, for the cases and stage models named; all of them by default."""
    return score_cases(validation_cases(cases, models, surge_criterion=surge_criterion))


def _measurements(path: Path) -> Path | None:
    """The test points beside a machine file, or beside the example of the same name."""
    places = (path.parent / "measured.csv", DATA / path.parent.name / "measured.csv")
    return next((place for place in places if place.is_file()), None)


def _load(path: Path, reported: pl.DataFrame, adjustments: dict[str, Any]) -> Case:
    machine = load_machine(path, **adjustments)
    figures: dict[str, dict[float, float]] = {}
    for _, speed, quantity, value in reported.iter_rows():
        # A design-point machine is given its design flow, so meeting it proves nothing.
        if quantity != "design_flow" or machine.stage[0].model != "design-point":
            figures.setdefault(quantity, {})[speed] = value
    source = _measurements(path)
    if source is None:
        return Case(path.parent.name, machine, reported=figures)
    table = pl.read_csv(source, infer_schema_length=None)
    return Case(
        path.parent.name,
        machine.model_copy(update={"measured": load_measured(source, machine)}),
        tuple(table.get_column("nominal_speed", default=table["speed"])),
        tuple(table["lowest_flow"] == 1) if "lowest_flow" in table.columns else (),
        figures,
    )
