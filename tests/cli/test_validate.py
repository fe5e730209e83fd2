"""`stagestack validate`."""

import polars as pl
import pytest

from support.commands import run, table

ONE = ("validate", "--case", "nasa-stage-35", "--model", "blades")


def test_its_errors_are_those_that_compare_prints():
    scored, compared = table(*ONE).row(0, named=True), table("compare", "nasa-stage-35")
    for name in ("flow_error", "pressure_ratio_error", "efficiency_error"):
        assert scored[name] == pytest.approx(compared[name].abs().mean(), rel=1e-5)


def test_it_writes_every_table_and_a_figure(tmp_path):
    output = run(*ONE, "--surge-criterion", "first-stall", "-o", tmp_path / "new").output
    assert "Surge is by first-stall" in output
    assert (tmp_path / "new" / "blades.png").read_bytes().startswith(b"\x89PNG")
    criteria, overall = (pl.read_csv(tmp_path / "new" / name) for name in ("criteria.csv", "overall.csv"))
    assert criteria["criterion"].to_list() == ["first-stall", "peak-pressure", "dynamic", "loading"]
    assert overall["surge_flow_error"].item() == criteria["surge_flow_error"][0] != criteria["surge_flow_error"][1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--case", "nasa-stage35"), "nasa-stage-35"),
        (("--model", "blade"), "blades"),
        (("--case", "nasa-cc3", "--model", "blades"), "has the model blades"),
    ],
)
def test_an_unknown_case_or_model_is_refused(arguments, message):
    assert message in run("validate", *arguments, status=2).stderr
