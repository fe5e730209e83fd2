"""Opening the usual gap of a design-point stage."""

from dataclasses import replace

import numpy as np
import pytest

from stagestack import load_machine
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.solver.stack import march
from support.machines import matched_data


@pytest.fixture(scope="module")
def new():
    return size(load_machine(matched_data(1, "design-point")))


def worn(compressor, share):
    slot = compressor.slots[0]
    return replace(compressor, slots=(replace(slot, stage=slot.stage.with_wider_gap(share)),))


def along_the_line(compressor):
    return march(
        compressor, compressor.conditions([100] * 3), compressor.machine.design.flow * np.array([1, 0.95, 0.8])
    )


def test_no_opening_changes_nothing(new):
    before, after = along_the_line(new), along_the_line(worn(new, 0.0))
    for name in ("pressure_ratio", "efficiency", "stall_margin", "choke_margin"):
        np.testing.assert_array_equal(getattr(after, name), getattr(before, name))


def test_a_wider_gap_costs_pressure_efficiency_and_stall_range_on_the_same_blades(new):
    opened = worn(new, 0.01)
    before, after = along_the_line(new), along_the_line(opened)
    assert after.pressure_ratio[0] < before.pressure_ratio[0]
    assert after.efficiency[0] < before.efficiency[0]
    first, second = (Limits(Lines(each, each.conditions(100))).at_stall.flow.item() for each in (new, opened))
    assert second > first
    was, now = new.slots[0].stage, opened.slots[0].stage
    assert (now.work_factor, now.loss_trim) == (was.work_factor, was.loss_trim)
    assert now.blades.rotor.section is was.blades.rotor.section
    assert now.blades.rotor.reference is was.blades.rotor.reference
