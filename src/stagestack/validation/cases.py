"""The bundled machines whose real behaviour is known."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from stagestack.errors import InputError, OnNote, suggest, tell
from stagestack.files.atomic import check_output, write_text
from stagestack.files.examples import DATA, example_paths
from stagestack.files.machine_file import Adjustments, load_machine, parse_toml
from stagestack.inference.data_sheet import Sheet
from stagestack.inference.from_sheet import sheet_machine
from stagestack.inference.infer import checked_sheet
from stagestack.machine.marks import mark_inferred
from stagestack.machine.validation import adjust
from stagestack.results.text import as_csv
from stagestack.solver.sizing import design_conditions
from stagestack.solver.stack import march
from stagestack.validation.case import TOLD_MORE, Case
from stagestack.validation.impellers import impeller_case
from stagestack.validation.tables import TABLES, score_cases

STAGE_MODELS = ("blades", "design-point", "centrifugal")
MODELS = (*STAGE_MODELS, "data-sheet")
SHEET = "data-sheet.toml"


def validation_cases(names: Collection[str] = (), models: Collection[str] = (), **adjustments: Any) -> list[Case]:
    """Load every case, or those named, by every route, or those named. `adjustments` are `load_machine`'s."""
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
        if path.name == SHEET:
            if "data-sheet" in (models or MODELS):
                sheet = checked_sheet(**parse_toml(path.read_text("utf-8"), path))
                cases.append(_inferred(path.parent.name, sheet, _points(path), {}, adjustments))
            continue
        case = _load(path, reported.filter(pl.col("case") == path.parent.name), adjustments)
        if case.model in (models or MODELS) and (case.points is not None or case.reported):
            cases.append(case)
        if "data-sheet" in (models or MODELS) and (own := _own_sheet(case)):
            cases.append(_inferred(case.name, own, case.points, case.reported, adjustments))
    if not cases:
        raise InputError(f"none of the cases {', '.join(names)} has the model {' or '.join(models)}")
    return sorted(cases, key=lambda case: (MODELS.index(case.model), case.name))


def validate_models(
    *,
    cases: Collection[str] = (),
    models: Collection[str] = (),
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
    output: str | Path | None = None,
    progress: Callable[[int, int], None] | None = None,
    on_note: OnNote = None,
) -> dict[str, pl.DataFrame]:
    """Score the stage models against the bundled measured machines, and return the tables of `validate` by name.

    `cases` and `models` name those to score, where a model may also be `data-sheet`; the default is all. `hold`,
    `surge_criterion` and the inlet state adjust each machine, as in `load_machine`. `output` is a folder for every
    table as CSV, and for the maps with their measurements as PNG. `progress` is called with the cases done and their
    total, and `on_note` with each sentence on how to read the tables and on what was written.
    """
    adjustments = Adjustments(hold, surge_criterion, inlet_temperature, inlet_pressure)._asdict()
    loaded = validation_cases(cases, models, **adjustments)
    folder = None if output is None else _writable_folder(Path(output))
    tables = score_cases(loaded, progress=progress)
    notes = [
        f"Surge is by {loaded[0].machine.surge_criterion}. The errors with a family left out are the better guide to a "
        "new machine."
    ]
    if folder is not None:
        from stagestack.validation.figure import write_figures

        for name, table in tables.items():
            write_text(folder / f"{name}.csv", as_csv(table))
        drawn = "".join(f", {path.name}" for path in write_figures(loaded, folder))
        notes.append(f"Wrote to {folder}: {len(tables)} tables{drawn}")
    tell(on_note, notes)
    return tables


def _writable_folder(folder: Path) -> Path:
    """Make the folder, and refuse before the work a table in it that could not be replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}") from error
    for name in TABLES:
        check_output(folder / f"{name}.csv")
    return folder


def _table(path: Path, name: str) -> pl.DataFrame | None:
    """A table of measurements. It lies with the example or under `validation`, in a folder of the machine's name."""
    machine = TOLD_MORE.get(path.parent.name, path.parent.name)
    places = (folder / machine / f"{name}.csv" for folder in (DATA, DATA / "validation"))
    return next((pl.read_csv(place, infer_schema_length=None) for place in places if place.is_file()), None)


def _points(path: Path) -> pl.DataFrame | None:
    points = _table(path, "measured")
    if points is None:
        return None
    defaults = {"nominal_speed": pl.col("speed"), "lowest_flow": pl.lit(0)}
    points = points.with_columns(value.alias(name) for name, value in defaults.items() if name not in points.columns)
    return points.with_columns(pl.col(pl.Int64).cast(pl.Float64))


def _own_sheet(case: Case) -> Sheet | None:
    """A short machine's data sheet, which is no more than its overall design figures and its tip radius."""
    machine, first = case.machine, case.machine.stage[0]
    if first.model != "design-point" or case.length == "long" or case.varies_vanes:
        return None
    design = march(case.sized(), design_conditions(machine), np.array([machine.design.flow]))
    return checked_sheet(
        name=machine.name.partition(", from")[0].partition(" from")[0],
        flow=machine.design.flow,
        pressure_ratio=design.pressure_ratio.item(),
        efficiency=design.efficiency.item(),
        rpm=machine.design.rpm,
        stages=len(machine.stage),
        tip_radius=first.tip_radius,
    )


def _inferred(
    name: str,
    sheet: Sheet,
    points: pl.DataFrame | None,
    reported: Mapping[str, Mapping[float, float]],
    adjustments: dict[str, Any],
) -> Case:
    machine = mark_inferred(sheet_machine(sheet)[0], source="data-sheet")
    return Case(name, adjust(machine, **adjustments), points, reported, sheet=sheet)


def _load(path: Path, reported: pl.DataFrame, adjustments: dict[str, Any]) -> Case:
    machine = load_machine(path, **adjustments)
    figures: dict[str, dict[float, float]] = {}
    for _, speed, quantity, value in reported.iter_rows():
        # A design-point machine is given its design flow, so meeting it proves nothing.
        if quantity != "design_flow" or machine.stage[0].model != "design-point":
            figures.setdefault(quantity, {})[speed] = value
    case = Case(path.parent.name, machine, _points(path), figures)
    if case.model == "centrifugal":
        twin = DATA / "validation" / f"{case.name}-vaneless" / "centrifugal.toml"
        vaneless = _load(twin, reported.clear(), adjustments) if twin.is_file() else None
        return replace(case, impeller=impeller_case(case, vaneless))
    if case.model != "blades":
        return case
    elements = _table(path, "blade-elements")
    mid_span = None if elements is None else elements.filter(span_pct_from_tip=50)
    return replace(case, rotor=_table(path, "measured-rotor"), elements=mid_span)
