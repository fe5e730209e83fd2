"""The worked example in each correlation's docstring runs, and gives what it shows."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import stagestack

SOURCE = Path(stagestack.__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(SOURCE).with_suffix("").parts)
    for path in sorted((SOURCE / "stagestack").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_worked_examples_hold(name):
    result = doctest.testmod(import_module(name))
    assert result.attempted
    assert not result.failed
