import numpy as np

from stagestack import load_machine
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line

SPEEDS = np.arange(50.0, 101.0)


def working_points(machine):
    compressor = size(machine)
    return operate(compressor, size_working_line(compressor), compressor.conditions(SPEEDS))


def test_the_scheduled_e3_holds_its_goal_and_its_design_point():
    points = working_points(load_machine("ge-e3-hpc-scheduled"))
    assert (points.constant_speed_margin >= np.interp(SPEEDS, [80, 95, 100], [15, 10, 8])).all()
    assert abs(points.state.flow[-1] / 54.4 - 1) < 0.002


def test_the_same_schedule_keeps_the_e3_from_its_blades_clear_of_surge():
    scheduled = load_machine("ge-e3-hpc-scheduled")
    points = working_points(
        load_machine("ge-e3-hpc").model_copy(update={"bleed": scheduled.bleed, "vane": scheduled.vane})
    )
    assert points.constant_speed_margin.min() > 5
    assert not {"surge", "unreachable"} & set(points.status())
