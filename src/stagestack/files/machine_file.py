"""Reading machine files, with the tables that they name."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from stagestack import units
from stagestack.errors import InputError, suggest
from stagestack.files.examples import example_paths
from stagestack.files.text import read_text
from stagestack.machine.fields import Spec
from stagestack.machine.lumped import Characteristic
from stagestack.machine.spec import BY_STAGE, LinePoints, Machine, Measured
from stagestack.machine.stability import Flutter
from stagestack.machine.validation import adjust, machine_from_data, validate
from stagestack.solver.sizing import size

MAX_CHARACTERS = 20_000_000
_REDUNDANT = ("psi", "psi_isentropic", "eta", "efficiency", "temperature_ratio")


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


def table_references(data: Mapping[str, Any]) -> Iterator[tuple[Any, str, type[Spec]]]:
    """Each place in a machine file's data that names a table file: its holder, its key, and what the table must be."""
    stages = data.get("stage")
    places: list[tuple[Any, str, type[Spec]]] = [
        (stage, "characteristic", Characteristic) for stage in (stages if isinstance(stages, list) else ())
    ]
    places += [
        (data.get("working_line"), "points", LinePoints),
        (data, "measured", Measured),
        (data, "flutter", Flutter),
    ]
    return ((h, key, model) for h, key, model in places if isinstance(h, Mapping) and isinstance(h.get(key), str))


def beside(path: Path, name: str) -> Path:
    """A file named in a machine file, whichever way its slashes lean."""
    return path.parent / name.replace("\\", "/")


def machine_files(source: str | Path) -> list[Path]:
    """A machine file and the tables that it names."""
    path = machine_path(source)
    return [
        path,
        *(beside(path, holder[key]) for holder, key, _ in table_references(parse_toml(read_text(path), path))),
    ]


def read_columns(path: str | Path, model: type[Spec], design_rpm: float | None = None) -> Any:
    """A user's table as the spec whose fields are its columns. A column with no values is left out."""
    from stagestack.files.user_tables import read_table

    required = [name for name, field in model.model_fields.items() if field.is_required()]
    table = read_table(
        path, required, [name for name in model.model_fields if name not in required], design_rpm=design_rpm
    )
    columns = [column for column in table.drop("line") if column.null_count() < table.height]
    gapped = [column for column in columns if column.null_count()]
    if gapped:
        # The rest may be enough, as where efficiency is given for every point and temperature for some.
        if all(column.name in _REDUNDANT for column in gapped):
            with suppress(InputError):
                return validate(model, {c.name: c.to_list() for c in columns if not c.null_count()}, str(path))
        column = min(gapped, key=lambda column: column.name in _REDUNDANT)
        raise InputError(f"{path}, line {table['line'].filter(column.is_null())[0]}: {column.name} is empty")
    try:
        return validate(model, {column.name: column.to_list() for column in columns}, str(path))
    except InputError as error:
        lines = table["line"]
        raise InputError(
            re.sub(r"(\w+)\[(\d+)\] =", lambda m: f"line {lines[int(m[2]) - 1]}: {m[1]} =", str(error))
        ) from None


def load_measured(path: str | Path, machine: Machine) -> Measured:
    """A file of test points of the whole machine."""
    from stagestack.files.user_tables import read_table

    stages = 0
    with suppress(InputError):  # most have no such column
        stages = read_table(path, ["stage"])["stage"].n_unique()
    if stages > 1:
        raise InputError(f"{path}: {BY_STAGE}")
    return read_columns(path, Measured, machine.design.rpm)


def machine_from_text(text: str, path: Path) -> Machine:
    """The machine that some text would describe if it were saved at `path`."""
    data = parse_toml(text, path)
    try:
        rpm = units.parse(data["design"]["rpm"], "rpm")
    except (KeyError, TypeError, InputError):
        rpm = None  # validation will say why
    for holder, key, model in table_references(data):
        try:
            holder[key] = read_columns(beside(path, holder[key]), model, None if model is Characteristic else rpm)
        except InputError as error:
            raise InputError(f'{path}: {key} = "{holder[key]}": {error}') from error
    machine = machine_from_data(data, str(path))
    try:
        size(machine)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return machine


def load_machine(
    source: str | Path | Mapping[str, Any] | Machine,
    *,
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
) -> Machine:
    """Load a machine from a file, the name of a bundled example, a dict of the file's keys, or another machine.

    `hold` keeps bleeds or vanes at one value, by name. It and the other options never resize the machine.
    """
    if isinstance(source, Machine):
        machine = source
    elif isinstance(source, Mapping):
        machine = machine_from_data(source)
    else:
        path = machine_path(source)
        if path.suffix.lower() in (".h5", ".hdf5"):
            raise InputError(f"{path}: is a results file; name the machine's TOML file instead")
        machine = machine_from_text(read_text(path), path)
    return adjust(
        machine,
        hold=hold,
        surge_criterion=surge_criterion,
        inlet_temperature=inlet_temperature,
        inlet_pressure=inlet_pressure,
    )
