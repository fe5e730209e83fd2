"""A start, a dry crank or a run-down, set up from a machine's keys."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import single
from stagestack.errors import InputError
from stagestack.machine.fields import value_at
from stagestack.machine.spec import Machine
from stagestack.machine.working_line import GasGenerator, NozzleLine
from stagestack.solver.compressor import Compressor
from stagestack.solver.engine import Engine
from stagestack.solver.operation import operate
from stagestack.solver.starting import Run, Spool, free_run
from stagestack.solver.working_line import WorkingLine

NO_STARTER = (
    "at rest the compressor gives the turbine no pressure, so only a starter can turn it. Add a [starter] with its "
    'torque, and give a "gas-generator" working line its light_off speed'
)


def check_free_run(machine: Machine, start: float, end: float) -> None:
    """Refuse a machine that lacks what a start or a run-down needs."""
    if end > start and machine.starter is None:
        raise InputError(f"'{machine.name}' has no starter: {NO_STARTER}")
    if not isinstance(machine.working_line, GasGenerator | NozzleLine):
        raise InputError(
            f"'{machine.name}': a {machine.working_line.model} working line does not say where the machine runs "
            'unlit. For a start or a run-down give it the model "gas-generator", or "nozzle" if a motor drives it'
        )
    for spool in machine.spool[1:]:
        if min(start, end) == 0 and value_at(spool.speed or 0.0, 0.0) > 0:
            raise InputError(
                f"spool '{spool.name}' would turn while the first is at rest. Give its speed a schedule that is 0 at "
                "0, or run the spool that the starter turns as a machine of its own"
            )


def follow_spool(
    compressor: Compressor, line: WorkingLine, options: dict[str, Any], report: Callable[[int, int], None]
) -> tuple[Spool, Run]:
    """The run that some checked options of `solve_transient` ask for. Its engine holds all that was assumed."""
    machine, rising = compressor.machine, options["end"] > options["start"]
    keys, design = machine.working_line, operate(compressor, line, compressor.conditions(100.0))
    engine = Engine.of(design, options.get("turbine_inlet_temperature"), options.get("inertia"))
    assumed, light_off, hottest = dict(engine.assumptions), np.inf, single(engine.turbojet.hottest)
    if not isinstance(keys, GasGenerator):
        assumed = {key: words for key, words in assumed.items() if key not in ("temperature", "line")}
        assumed["line"] = "The working line is a nozzle, so the machine has no burner and no turbine."
        engine = replace(engine, trim=np.zeros(1))
    elif rising and keys.light_off is not None:
        light_off = keys.light_off / engine.to_actual
        if keys.max_turbine_inlet_temperature is None:
            assumed["hottest"] = f"Assumed a max_turbine_inlet_temperature of {hottest:.0f} K."
        if "min_surge_margin" not in options:
            assumed["margin"] = f"With no least surge margin given, the fuel keeps only {chosen.START_MARGIN:g} %."
    if light_off < np.inf:
        assumed["turbine"] = "The turbine keeps its efficiency down to rest, so a real engine sustains itself later."
    assumed["evidence"] = "No measurement has checked the compressor's torque, or its stall, below 50 % speed."
    spool = Spool(
        compressor,
        replace(engine, assumptions=assumed),
        None if isinstance(keys, GasGenerator) else line,
        machine.starter if rising else None,
        light_off,
        hottest,
        options.get("min_surge_margin", chosen.START_MARGIN),
    )
    lag = options["actuator_lag"] if compressor.controls else 0.0
    return spool, free_run(spool, options["start"], options["end"], lag, options["tolerance"], report)
