"""Listing and copying the bundled machines."""

from pathlib import Path

import polars as pl

from stagestack.errors import InputError, suggest
from stagestack.files.atomic import replacing
from stagestack.files.examples import example_paths
from stagestack.files.inputs import machine_files
from stagestack.files.machine_file import parse_toml
from stagestack.files.text import read_text


def list_examples() -> pl.DataFrame:
    """The bundled machines: `name`, which `load_machine` takes, `stages`, `model`, `measured` and `description`."""
    rows = []
    for name, path in example_paths().items():
        data = parse_toml(read_text(path), path)
        models = ", ".join(dict.fromkeys(stage["model"] for stage in data["stage"]))
        rows.append((name, len(data["stage"]), models, "measured" in data, data.get("description", data["name"])))
    return pl.DataFrame(rows, schema=["name", "stages", "model", "measured", "description"], orient="row")


def copy_example(name: str, folder: str | Path) -> list[Path]:
    """Copy a machine file and its tables into a folder. A file that is there and differs is never replaced."""
    examples = example_paths()
    if name not in examples:
        raise InputError(f"there is no example '{name}'; {suggest(name, examples)}")
    copies = {Path(folder) / source.name: source.read_bytes() for source in machine_files(examples[name])}
    for target, content in copies.items():
        if target.exists() and (not target.is_file() or target.read_bytes() != content):
            raise InputError(f"{target}: exists and differs from the example; move it, or choose another folder")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from error
    for target, content in copies.items():
        with replacing(target) as temporary:
            temporary.write_bytes(content)
    return list(copies)
