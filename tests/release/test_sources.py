"""Every analysis takes a machine, a path or an example's name, and every result has a verdict."""

import inspect

import pytest
from polars.testing import assert_frame_equal

import stagestack
from stagestack import InputError, find_verdict, load_machine, load_result, solve_map, solve_points
from support import stored
from support.commands import run

ANALYSES = [
    name
    for name in stagestack.__all__
    if inspect.isfunction(function := getattr(stagestack, name))
    and "machine" in inspect.signature(function).parameters
    and name != "save_machine"
]
RELEASE = stored.RELEASES["0.2.0"]


def test_a_name_a_path_and_a_dict_give_the_machines_own_map(tmp_path):
    machine = load_machine("nasa-stage-37")
    stagestack.save_machine(machine, path := tmp_path / "stage.toml")
    expected = solve_map(machine, speeds=[100], points=3)["points"]
    for source in ("nasa-stage-37", path, str(path), machine.model_dump()):
        assert_frame_equal(solve_map(source, speeds=[100], points=3)["points"], expected)


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize(("source", "cause"), [("nasa-stage-73", "nasa-stage-37"), (5, "expected a machine.*not int")])
def test_every_analysis_loads_its_machine_and_names_what_is_wrong(name, source, cause):
    function = getattr(stagestack, name)
    needed = [p.name for p in inspect.signature(function).parameters.values() if p.default is p.empty]
    with pytest.raises(InputError, match=cause):
        function(**dict.fromkeys(needed, 1) | {"machine": source})


@pytest.mark.parametrize("path", sorted(RELEASE.glob("*.h5")), ids=lambda path: path.stem)
def test_every_stored_result_has_a_verdict(path):
    verdict = find_verdict(path)
    assert verdict.answer and str(verdict).splitlines() == [*verdict.head, *verdict.tail]


@pytest.mark.parametrize(
    "command",
    [
        "map nasa-stage-37 --speeds 70,100 --points 3 --control-margin 40",
        "startup nasa-stage-37",
        "audit nasa-stage-37 --speeds 100",
        "point nasa-stage-37 --speed 100 --flow 90",
        "point nasa-stage-37 --speed 100 --exit-flow 12",
    ],
)
def test_the_verdict_is_what_the_command_says(command, tmp_path):
    said = " ".join(run(*command.split(), "--units", "us", "-o", tmp_path / "a.h5").output.split())
    sentences = list(find_verdict(load_result(tmp_path / "a.h5"), units="us"))
    assert sentences and [one for one in sentences if " ".join(one.split()) not in said] == []


def test_a_table_has_no_verdict():
    with pytest.raises(InputError, match="expected a result"):
        find_verdict(solve_points("nasa-stage-37", speed=100, exit_flow=12)["points"])
