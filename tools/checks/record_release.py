"""Record what a release promises: its public surface, and a stored file of every kind.

PYTHONPATH=RELEASE/src:RELEASE/cli python tools/checks/record_release.py tests/fixtures/release-X.Y.Z

Run it once for each release, on that release's own source. The tests in `tests/release` then hold later code to it.
"""

import json
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

TESTS = Path(__file__).resolve().parents[2] / "tests"
sys.path.insert(0, str(TESTS))

import stagestack  # noqa: E402
from support import stored, surface  # noqa: E402
from support.commands import run, table  # noqa: E402


def interrupt(done, total):
    if done:
        raise KeyboardInterrupt


def main(folder):
    shutil.copytree(stored.INPUTS, folder)
    os.chdir(folder)
    for command in stored.STORING.values():
        run(*command.split())
    stagestack.save_result(design := stored.design(), "design.h5")
    stagestack.write_design(design, "designed.toml")
    with suppress(KeyboardInterrupt):
        stagestack.run_study("grid.toml", output="interrupted.h5", progress=interrupt)
    for name in (*stored.EXAMPLES, "invented-heavy-duty"):  # the last has a starter
        stagestack.copy_example(name, name)
    record = {
        "api": surface.api(),
        "commands": surface.commands(),
        "machine_keys": sorted(surface.machine_keys()),
        "examples": stagestack.list_examples()["name"].to_list(),
        "printed": {name: table(*command.split()).columns for name, command in stored.PRINTING.items()},
    }
    lines = (
        f" {json.dumps(part)}: "
        + ("{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in held.items()) + "\n }")
        if isinstance(held, dict)
        else f" {json.dumps(part)}: {json.dumps(held)}"
        for part, held in record.items()
    )
    Path("surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
