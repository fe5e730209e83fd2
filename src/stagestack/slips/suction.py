"""A machine that is written for its own inlet, but sized at the standard one."""

from collections.abc import Iterator
from dataclasses import replace

from stagestack.errors import InputError
from stagestack.machine.spec import Inlet, Machine
from stagestack.slips.scale import inlet_slips
from stagestack.solver import batch
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line

_PLAIN_MISS = 0.05
"""Of the working flow. A change of Reynolds number alone moves it by less."""


def suction_slips(machine: Machine) -> Iterator[str]:
    """A warning if the file's inlet takes the working point far from that of the design state.

    It is for a machine as it was written: another day that is asked for afterwards is meant to be off design.
    """
    design, inlet = machine.design, machine.inlet
    through_design_point = getattr(machine.working_line, "exit_flow", 0.0) is None
    if design.inlet is not None or inlet.standard or not through_design_point or any(inlet_slips(machine)):
        return
    try:
        compressor = size(machine)
        standard = replace(compressor, machine=machine.model_copy(update={"inlet": Inlet()}))
        conditions = batch.concatenate([each.conditions(design.speed) for each in (standard, compressor)])
        meant, found = operate(compressor, size_working_line(compressor), conditions).state.flow
    except InputError:
        return  # it will be refused, with the cause, when it is solved
    if all(abs(found / flow - 1) > _PLAIN_MISS for flow in (meant, design.flow)):
        yield (
            f"The working point misses design.flow = {design.flow:.4g}: at the file's inlet it passes {found:.4g} kg/s "
            "corrected, because the machine is sized at 288.15 K and one atmosphere. To size it at its own inlet, "
            f"add inlet = {{ temperature = {inlet.temperature:.8g}, pressure = {inlet.pressure:.8g} }} to [design]. If "
            "it is meant to run off design, give design.inlet the state that it was designed for."
        )
