"""Reading study files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stagestack.errors import InputError
from stagestack.files.inputs import study_machine
from stagestack.files.machine_file import load_machine, parse_toml
from stagestack.files.text import read_text
from stagestack.machine.spec import Machine
from stagestack.machine.validation import plain_data, validate
from stagestack.studies.spec import STUDY_FORMAT, Study
from stagestack.studies.variables import variables_of


def load_study(source: str | Path | Mapping[str, Any] | Study, **adjustments: Any) -> Study:
    """Load a study from a file, or from a dict of the file's keys, in which `machine` may also be a `Machine`.

    `adjustments` are those of `load_machine`.
    """
    if isinstance(source, Study):
        if any(adjustments.values()):
            raise InputError("a study that is already loaded cannot be adjusted")
        return source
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
        data["machine"] = load_machine(study_machine(path, data["machine"]), **adjustments)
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
