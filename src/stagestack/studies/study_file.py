"""Reading study files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stagestack.errors import InputError
from stagestack.files.examples import example_paths
from stagestack.files.machine_file import load_machine, machine_files, parse_toml
from stagestack.files.table_references import beside
from stagestack.files.text import read_text
from stagestack.machine.spec import Machine
from stagestack.machine.validation import plain_data, validate
from stagestack.studies.spec import STUDY_FORMAT, Study
from stagestack.studies.variables import variables_of


def _machine_source(path: Path, name: Any) -> Any:
    """A file beside the study comes first, and then a bundled example."""
    if not isinstance(name, str):
        return name
    file = beside(path, name)
    return example_paths()[name] if name in example_paths() and not file.is_file() else file


def study_files(path: str | Path) -> list[Path]:
    """A study file, its machine file and that machine's tables."""
    source = _machine_source(Path(path), parse_toml(read_text(path), path).get("machine"))
    return [Path(path), *(machine_files(source) if isinstance(source, Path) else ())]


def load_study(source: str | Path | Mapping[str, Any], **adjustments: Any) -> Study:
    """Load a study from a file, or from a dict of the file's keys, in which `machine` may also be a `Machine`.

    `adjustments` are those of `load_machine`.
    """
    if isinstance(source, Mapping):
        data, label, path = plain_data(source), "study", Path("study")
    else:
        data, label, path = parse_toml(read_text(source), source), str(source), Path(source)
    found = data.get("format", STUDY_FORMAT)
    if isinstance(found, int) and found > STUDY_FORMAT:
        raise InputError(
            f"{label}: is in study format {found}, and this stagestack reads up to {STUDY_FORMAT}, so upgrade it"
        )
    if not isinstance(data.get("machine"), str | Path | Mapping | Machine):
        hint = "; this looks like a machine file, which a study file names" if "stage" in data else ""
        raise InputError(f'{label}: needs machine = "FILE.toml", or the name of a bundled example{hint}')
    try:
        data["machine"] = load_machine(_machine_source(path, data["machine"]), **adjustments)
    except InputError as error:
        raise InputError(f"{label}: machine: {error}") from error
    study = validate(Study, data, label)
    try:
        _check_holds(study, adjustments.get("hold") or {})
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    return study


def _check_holds(study: Study, hold: Mapping[str, Any]) -> None:
    """Read the variables, and refuse one that would silently replace a held setting."""
    for variable in variables_of(study):
        for place in variable.places:
            if variable.change == "set" and place[0] in ("bleed", "vane") and place[2] in ("fraction", "area", "angle"):
                name = getattr(study.machine, str(place[0]))[place[1]].name
                if name in hold:
                    raise InputError(
                        f"'{name}' is held at one value, but {variable.key} sets it; leave one of them out"
                    )
