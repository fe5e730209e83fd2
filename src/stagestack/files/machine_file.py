"""Reading machine files, with the tables that they name."""

import re
import tomllib
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from stagestack import units
from stagestack.errors import InputError, keeping_warnings, suggest, warn
from stagestack.files.atomic import RESULTS_SUFFIXES
from stagestack.files.examples import example_paths
from stagestack.files.table_options import TableOptions
from stagestack.files.table_references import Reference, beside, table_references
from stagestack.files.text import read_text
from stagestack.machine.characteristic import COEFFICIENTS, Characteristic, DesignValues
from stagestack.machine.fields import Spec
from stagestack.machine.keys import with_values
from stagestack.machine.marks import mark_from_comments
from stagestack.machine.spec import MAX_STAGES, Machine
from stagestack.machine.stability import Flutter
from stagestack.machine.validation import adjust, check_extent, machine_from_data, plain_data, validate, validate_table
from stagestack.machine.working_line import LinePoints
from stagestack.slips import find_slips
from stagestack.slips.suction import suction_slips
from stagestack.solver import working_line  # noqa: F401  (its registry admits the keys of each model)
from stagestack.solver.criteria import criterion_named
from stagestack.solver.sizing import size

MAX_CHARACTERS = 20_000_000
_TABLES: dict[str, type[Spec]] = {"points": LinePoints, "flutter": Flutter}
_STAGE_HEADING = re.compile(r"^[ \t]{0,99}\[\[ ?stage ?\]\]", re.MULTILINE)
MachineSource = str | Path | Mapping[str, Any] | Machine
"""A file, the name of a bundled example, a dict of the file's keys, or a machine."""


class Adjustments(NamedTuple):
    """The keywords of `load_machine`, for a function that passes them on."""

    hold: Mapping[str, float | str] | None
    surge_criterion: str | None
    inlet_temperature: float | str | None
    inlet_pressure: float | str | None


def machine_path(source: str | Path) -> Path:
    """The file that a path or the name of a bundled example stands for. A file of that name comes first."""
    path, examples = Path(source), example_paths()
    try:
        if path.is_file():
            return path
        if str(source) in examples:
            return examples[str(source)]
        if path.exists():
            return path
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}") from error
    hint = "" if path.suffix or len(path.parts) > 1 else f", and no such example; {suggest(str(source), examples)}"
    raise InputError(f"{source}: there is no such file{hint}")


def parse_toml(text: str, source: str | Path) -> dict[str, Any]:
    """TOML text as plain data."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source}: is larger than the limit of {MAX_CHARACTERS // 10**6} MB")
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except RecursionError:
        raise InputError(f"{source}: is not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{source}: is not valid TOML: {error}{_syntax_hint(text, str(error))}") from error


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:120]
    hints = {
        r"[“”‘’]": "use plain quotes",
        r"=\s*-?\d+,\d": "write numbers with a decimal point and no commas",
        r"=\s*-?[\d.]+\s*[A-Za-z%°]": 'put a number with a unit in quotes, as in "10.05 in"',
        r"[=\[,]\s*-?\.\d": "a number needs a digit before its point, as in 0.5",
        r'^[^"\\]*"[ -!#-~]*\\': "write paths with / or in single quotes",
        r"[^\x00-\x7f]": "if this line looks garbled, save the file as UTF-8",
    }
    return f"\n  {line}" + next(
        (f"\n  Hint: {hint}." for pattern, hint in hints.items() if re.search(pattern, line)), ""
    )


def machine_data(text: str, path: Path) -> dict[str, Any]:
    """A machine file as plain data. Too many stages are refused before they are parsed."""
    if (stages := len(_STAGE_HEADING.findall(text))) > MAX_STAGES:
        raise InputError(f"{path}: stage: has {stages} entries; the limit is at most {MAX_STAGES}")
    return parse_toml(text, path)


def read_columns(
    path: str | Path,
    model: type[Spec],
    design_rpm: float | None = None,
    *,
    gaps: Collection[str] = (),
    options: TableOptions | None = None,
) -> Any:
    """A user's table as the spec whose fields are its columns. A column with no values is left out.

    Only the columns named in `gaps` may have empty cells.
    """
    from stagestack.files.user_tables import read_table

    required = [name for name, field in model.model_fields.items() if field.is_required()]
    table = read_table(
        path,
        required,
        [name for name in model.model_fields if name not in required],
        design_rpm=design_rpm,
        options=options,
    )
    columns = [column for column in table.drop("line") if column.null_count() < table.height]
    for column in columns:
        if column.null_count() and column.name not in gaps:
            raise InputError(f"{path}, line {table['line'].filter(column.is_null())[0]}: {column.name} is empty")
    for column in (one for one in columns if one.null_count() == 1 and table.height > 3):  # too few to be traced apart
        line = table["line"].filter(column.is_null())[0]
        warn(f"{path}, line {line}: {column.name} is empty, so its curve rests on the other rows")
    data = {column.name: column.to_list() for column in columns}
    return validate_table(model, data, str(path), "line", table["line"].to_list())


def machine_from_text(text: str, path: Path) -> Machine:
    """The machine that some text would describe if it were saved at `path`."""
    data = machine_data(text, path)
    measured = data.pop("measured") if isinstance(data.get("measured"), str) else None
    machine = machine_from_data(_with_tables(data, path), str(path))
    if measured is not None:  # whose columns may be named after the machine's own bleeds and vanes
        from stagestack.files.measured_file import read_measured

        try:
            points, _ = read_measured(beside(path, measured), machine, unseen=True)
            machine = machine.model_copy(update={"measured": points})
        except InputError as error:
            raise InputError(f'{path}: measured = "{measured}": {_without_options(error)}') from error
    machine = mark_from_comments(machine, text)
    try:
        criterion_named(machine.surge_criterion)
        size(machine)
    except InputError as error:
        raise InputError("\n  Hint: ".join([f"{path}: {error}", *find_slips(machine)])) from error
    return machine


def _with_tables(data: dict[str, Any], path: Path) -> dict[str, Any]:
    """A machine's data with each table file read into its place."""
    check_extent(data, str(path))
    try:
        rpm = units.parse(data["design"]["rpm"], "rpm")
    except (KeyError, TypeError, InputError):
        rpm = None  # validation will say why
    characteristics: dict[Path, Characteristic] = {}
    for reference in table_references(data):
        holder, slot, key, schedule = reference
        name, file = reference.name, beside(path, reference.name)
        try:
            if schedule:
                holder[slot] = _schedule(file, reference, None if data.get("spool") else rpm)
            elif key == "stage_table":
                _add_stages(data, file)
            elif key == "characteristic":
                if file not in characteristics:
                    characteristics[file] = read_columns(file, Characteristic, gaps=COEFFICIENTS)
                holder[slot] = characteristics[file]
                if slot == key:
                    _check_curves(holder)
            else:
                holder[slot] = read_columns(file, _TABLES[key], rpm)
        except InputError as error:
            raise InputError(f'{path}: {key} = "{name}": {_without_options(error)}') from error
    if "stage_table" in data:
        raise InputError(f"{path}: stage_table: expected the name of a file, in quotes")
    return data


def _without_options(error: InputError) -> str:
    """No option reaches a table that a machine file names."""
    from stagestack.files.table_layout import CHOOSE_SHEET

    return str(error).replace(CHOOSE_SHEET, "")


def _schedule(file: Path, reference: Reference, design_rpm: float | None) -> dict[str, list[float]]:
    from stagestack.files.schedule_table import read_schedule

    assert reference.schedule
    names = [str(name) for name in (reference.holder.get("name"), reference.key) if name]
    return read_schedule(file, reference.schedule, names, design_rpm)


def _add_stages(data: dict[str, Any], file: Path) -> None:
    from stagestack.files.stage_table import read_stage_table

    if "stage" in data:
        raise InputError("it stands in place of [[stage]] entries, so give one or the other")
    keys = read_stage_table(file)
    if "igv" in keys and "igv" in data:
        raise InputError("it has igv rows, and the machine file has [igv] too; keep one")
    del data["stage_table"]
    data |= keys


def _check_curves(stage: Mapping[str, Any]) -> None:
    """Find a fault in a stage's curves while the name of their file is at hand."""
    relative_to = validate(DesignValues, stage.get("relative_to") or {}, "relative_to")
    try:
        stage["characteristic"].curves(relative_to)
    except ValueError as error:
        raise InputError(str(error)) from None


def load_machine(
    source: MachineSource,
    *,
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
) -> Machine:
    """Load a machine from a file, the name of a bundled example, a dict of the file's keys, or another machine.

    A dict may hold arrays for lists and data frames for tables, and names table files from the working folder.
    `hold` keeps bleeds or vanes at one value, by name. It and the other options never resize the machine.
    A likely slip, such as angles in radians, draws a `StagestackWarning`, which every result of the machine keeps.
    """
    with keeping_warnings() as given:
        written = source if isinstance(source, Machine) else _read(source)
        for slip in () if written is source else suction_slips(written):
            warn(slip)
    machine = adjust(
        written,
        hold=hold,
        surge_criterion=surge_criterion,
        inlet_temperature=inlet_temperature,
        inlet_pressure=inlet_pressure,
    )
    criterion_named(machine.surge_criterion)
    for slip in find_slips(machine):
        warn(slip)
    given += written.reading_warnings
    return machine.with_reading_warnings(given) if given else machine


def as_machine(source: MachineSource) -> Machine:
    """What an analysis was given. A `Machine` is not checked again, so its warnings are not given twice."""
    return source if isinstance(source, Machine) else load_machine(source)


def change_machine(source: MachineSource, values: Mapping[str, Any], *, change: str = "set") -> Machine:
    """A new machine with some values changed, as if its file had been edited. The source is left as it is.

    Each key of `values` is a key of the machine file, named as in a study: `"inlet.temperature"`,
    `"stage[2].rotor.clearance"`, `"stage[*].efficiency"` or `"vane[igv].angle"`. Its value is whatever the file would
    take there, such as `"0.5 mm"`, a list or a schedule, or `None` to remove it. With `change="add"` or `"scale"` it
    is one number, which is added to or multiplies the present value at every section or speed.

    ```python
    worn = change_machine(fan, {"stage[*].rotor.clearance": "0.3 mm"}, change="add")
    ```
    """
    machine = as_machine(source)
    changed = with_values(machine, values, change)
    size(changed)
    return load_machine(changed.with_reading_warnings(machine.reading_warnings))


def _read(source: str | Path | Mapping[str, Any]) -> Machine:
    if isinstance(source, Mapping):
        return machine_from_data(_with_tables(plain_data(source), Path("machine")))
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a machine, its file or an example's name, not {type(source).__name__}")
    path = machine_path(source)
    if path.suffix.lower() in RESULTS_SUFFIXES:
        raise InputError(f"{path}: is a results file; name the machine's TOML file instead")
    return machine_from_text(read_text(path), path)
