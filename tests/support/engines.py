"""Machines with a turbine, or with the parts that make transients hard."""

from stagestack.files.machine_file import load_machine
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from support.machines import matched_data

GAS_GENERATOR = {"model": "gas-generator", "turbine_inlet_temperature": 1100, "inertia": 1.0}
HANDLING = {"name": "handling", "after_stage": 2, "fraction": {"speed": [75, 90], "value": [0.15, 0.0]}}
SPOOLS = [{"name": "low", "first_stage": 1}, {"name": "high", "first_stage": 3, "rpm": 9931.3, "speed": 100}]


def engine(stages=4, **keys):
    """A matched compressor in a gas generator. Its stages are tables, which are quick, unless `model` is given."""
    return load_machine(matched_data(stages, **{"model": "table", "working_line": GAS_GENERATOR, **keys}))


def steady_margin(machine, speeds):
    """The constant-speed surge margin on the working line, without the rest of a map."""
    compressor = size(machine)
    return operate(compressor, size_working_line(compressor), compressor.conditions(speeds)).constant_speed_margin


def two_spools(**keys):
    """Four stages on two shafts, with an intercooler between them."""
    speed = {"speed": [40, 100], "value": [50, 100]}
    spools = [SPOOLS[0], SPOOLS[1] | {"speed": speed}]
    return engine(spool=spools, intercooler=[{"after_stage": 2, "effectiveness": 0.2}], **keys)
