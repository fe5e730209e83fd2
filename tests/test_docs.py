"""The manual: its examples run, and it names all that is public. `make docs` checks its links."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import stagestack
from stagestack_cli.main import main
from support.commands import run

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").rglob("*.md"))


def run_shell(script):
    """Plain calls of the command run in this process, which spares a start-up each. The rest go to the shell."""
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["stagestack"] and not {">", "|", "||", "&&"} & set(words):
            run(*words[1:])
        elif words:
            subprocess.run(line, shell=True, check=True, capture_output=True)


@pytest.mark.manual
@pytest.mark.filterwarnings("ignore:inlet.pressure = 101.325 looks like kPa:stagestack.errors.StagestackWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_the_examples_of_a_page_run_in_an_empty_folder(page, tmp_path, monkeypatch):
    """A block whose first line is `# NAME.toml` is saved under that name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if language == "sh":
            run_shell(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif saved := re.match(r"# ([\w-]+\.(toml|csv))\n", text):
            Path(saved[1]).write_text(text, "utf-8")


def test_the_readmes_python_runs(capsys):
    (text,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE | re.DOTALL)
    exec(compile(text, "README.md", "exec"), {})
    assert "surge_margin_constant_speed" in capsys.readouterr().out


def test_every_command_and_public_name_is_documented():
    commands = (ROOT / "docs" / "reference" / "commands.md").read_text("utf-8")
    assert [name for name in main.list_commands(None) if f"`{name}" not in commands] == []
    assert [name for name in stagestack.__all__ if not getattr(stagestack, name).__doc__] == []
