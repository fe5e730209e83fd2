"""Test points in the wrong unit, under a near heading, or with a valve given as open and shut."""

import numpy as np
import pytest

from stagestack import InputError, TableOptions, load_machine
from stagestack.errors import StagestackWarning
from stagestack.files.points.reader import read_points

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def machine():
    fan = load_machine("nasa-two-stage-fan-design-point").model_dump(exclude_none=True)
    fan["design"]["flow"] = 24
    fan["bleed"] = [{"name": "bov", "after_stage": 1, "positions": [0.01, 0.12], "fraction": 0.01}]
    fan["vane"] = [{"name": "igv", "before_stage": 1, "angle": 0}]
    return load_machine(fan)


@pytest.fixture
def read(machine, tmp_path):
    def read(text, **columns):
        (tmp_path / "t.csv").write_text(text)
        options = TableOptions(columns=columns)
        return read_points(tmp_path / "t.csv", ("speed", "flow"), options=options, machine=machine)

    return read


@pytest.mark.parametrize(("unit", "factor"), [("lb/s", 2.20462), ("lb/min", 132.277), ("kg/h", 3600)])
def test_flows_in_another_unit_are_told_and_the_advice_works(read, unit, factor):
    text = f"speed,flow,PR\n100,{24 * factor},2.4\n90,{20 * factor},2\n"
    with pytest.warns(StagestackWarning, match=f"would fit in {unit}"):
        read(text)
    assert read(text, flow=f"flow [{unit}]").columns["flow"] == pytest.approx([24, 20], rel=1e-4)


def test_kilograms_headed_as_pounds_and_another_machines_flows(read):
    with pytest.warns(StagestackWarning, match="would fit in kg/s"):
        read("speed,flow [lb/s],PR\n100,24,2.4\n")
    with pytest.warns(StagestackWarning, match="that the file is this machine's"):
        read("speed,flow,PR\n100,2,2.4\n")


@pytest.mark.parametrize(
    ("name", "heading"), [("igv", "VIGV"), ("igv", "IGV pos [deg]"), ("igv", "Inlet guide vane"), ("bov", "Blow-off")]
)
def test_a_heading_like_a_control_is_told_and_the_advice_works(read, name, heading):
    text = f"speed,flow,PR,{heading}\n90,20,2,0.1\n"
    with pytest.warns(StagestackWarning, match=f'--column "?{name}='):
        read(text)
    assert read(text, **{name: heading}).columns[name] == [0.1]
    assert name not in read(text, **{name: ""}).columns


def test_other_headings_are_only_noted(read):
    assert "Left out" in read("speed,flow,PR,OGV,IGV torque,bov temp\n90,20,2,1,2,3\n").notes[-1]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("bov", "Open shut"), ("bov", "1 0"), ("bov", "0.12 CLOSED"), ("bov [%]", "open 1"), ("bov [%]", "100 0")],
)
def test_a_valve_is_open_or_shut(read, heading, cells):
    points = read("speed,flow,PR,{}\n70,15,1.4,{}\n90,20,2,{}\n100,24,2.4,\n".format(heading, *cells.split()))
    np.testing.assert_allclose(points.columns["bov"], [0.12, 0.01, np.nan])
    assert any("read as open or shut" in note for note in points.notes)


def test_a_word_that_is_no_position_is_refused(read):
    with pytest.raises(InputError, match="'ajar' is not a number"):
        read("speed,flow,PR,bov\n70,15,1.4,open\n90,20,2,ajar\n")
