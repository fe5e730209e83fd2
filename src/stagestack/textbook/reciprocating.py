"""A piston compressor for a duty, to set beside a turbomachine."""

import math

import numpy as np
import polars as pl
from scipy.optimize.elementwise import find_root

from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError
from stagestack.machine.arguments import chosen_gas, count, given_one, number
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.physics.reciprocating import (
    delivery_temperature,
    polytropic_power,
    stages_for_temperature,
    volumetric_efficiency,
)
from stagestack.results.result import frame

MAX_STAGES = 12
CURVE_POINTS = 41


def size_reciprocating(
    *,
    pressure_ratio: float | None = None,
    delivery_pressure: float | str | None = None,
    mass_flow: float | str | None = None,
    volume_flow: float | str | None = None,
    free_air: float | str | None = None,
    bore: float | str | None = None,
    stroke: float | str | None = None,
    rpm: float | str | None = None,
    double_acting: bool = False,
    index: float = 1.3,
    clearance: float = 0.05,
    stages: int | None = None,
    max_temperature: float | str | None = None,
    inlet_temperature: float | str = STANDARD_TEMPERATURE,
    inlet_pressure: float | str = STANDARD_PRESSURE,
    free_air_temperature: float | str = STANDARD_TEMPERATURE,
    free_air_pressure: float | str = STANDARD_PRESSURE,
    gamma: float | None = None,
    gas_constant: float | str | None = None,
) -> dict[str, pl.DataFrame]:
    """The tables `summary`, `stages` and `curve` of a piston compressor with equal, perfectly intercooled stages.

    Give `pressure_ratio` or `delivery_pressure`, and one measure of size: `mass_flow`, `volume_flow` at the inlet,
    `free_air`, or the first cylinder's `bore` with `stroke` and `rpm`. With `rpm` the cylinders are sized; they share
    one stroke, which equals the first bore unless given. `max_temperature` chooses the number of stages.
    """
    gas = chosen_gas(gamma, gas_constant)
    temperature = number("inlet_temperature", inlet_temperature, "temperature", 100, 1000)
    pressure = number("inlet_pressure", inlet_pressure, "pressure", 100, 1e8)
    index = number("index", index, "ratio", 1, 1.7)
    clearance = number("clearance", clearance, "ratio", 0, 0.5)
    if given_one(pressure_ratio=pressure_ratio, delivery_pressure=delivery_pressure) == "pressure_ratio":
        ratio = number("pressure_ratio", pressure_ratio, "ratio", 1.001, 1e4)
    else:
        ratio = number("delivery_pressure", delivery_pressure, "pressure", 1.001 * pressure, 1e4 * pressure) / pressure
    stages = _stage_count(stages, max_temperature, temperature, ratio, index)
    each = ratio ** (1 / stages)
    filling = volumetric_efficiency(clearance, each, index)
    if filling <= 0:
        raise GoalError(
            f"with a clearance of {clearance:g} a cylinder delivers nothing above a pressure ratio of "
            f"{(1 + 1 / clearance) ** index:.4g}, and each would need {each:.4g}; use more stages"
        )

    density = pressure / (gas.gas_constant * temperature)
    free_density = number("free_air_pressure", free_air_pressure, "pressure", 100, 1e8) / (
        gas.gas_constant * number("free_air_temperature", free_air_temperature, "temperature", 100, 1000)
    )
    strokes = math.nan if rpm is None else number("rpm", rpm, "rpm", 1, 1e5) / 60 * (2 if double_acting else 1)
    travel = math.nan if stroke is None else number("stroke", stroke, "length", 1e-3, 10)
    size = given_one(mass_flow=mass_flow, volume_flow=volume_flow, free_air=free_air, bore=bore)
    if rpm is None and (stroke is not None or double_acting):
        raise InputError("stroke and double_acting describe the cylinders, which need rpm")
    if size == "bore":
        if stroke is None:
            raise InputError("bore needs stroke and rpm")
        drawn = math.pi / 4 * number("bore", bore, "length", 1e-3, 10) ** 2 * travel * strokes * filling
    elif size == "mass_flow":
        drawn = number(size, mass_flow, "mass_flow", 1e-9, 1e5) / density
    elif size == "free_air":
        drawn = number(size, free_air, "volume_flow", 1e-9, 1e5) * free_density / density
    else:
        drawn = number(size, volume_flow, "volume_flow", 1e-9, 1e5)

    rise = each ** np.arange(stages)
    swept = drawn / filling / strokes / rise
    if stroke is None:
        travel = (4 / math.pi * swept[0]) ** (1 / 3)
    hot = delivery_temperature(temperature, each, index)
    power = float(polytropic_power(pressure, drawn, each, index))
    cooling = drawn * density * float(gas.enthalpy(hot) - gas.enthalpy(temperature))
    by_stage = {
        "stage": np.arange(1, stages + 1),
        "inlet_pressure": pressure * rise,
        "delivery_pressure": pressure * rise * each,
        "pressure_ratio": each,
        "delivery_temperature": hot,
        "volumetric_efficiency": filling,
        "volume_flow": drawn / rise,
        "power": power,
        "intercooler_heat_rejected": np.append(np.full(stages - 1, cooling), 0.0),
    }
    if rpm is not None:
        by_stage |= {"swept_volume": swept, "bore": np.sqrt(4 / math.pi * swept / travel), "stroke": travel}

    def overall(ratios: Array) -> dict[str, Array]:
        """The machine's figures from its stage pressure ratios, one row a stage."""
        fill = np.maximum(volumetric_efficiency(clearance, ratios[0], index), 0)
        volume, total = drawn * fill / filling, ratios.prod(axis=0)
        actual = polytropic_power(pressure, 1.0, ratios, index).sum(axis=0)
        isothermal = polytropic_power(pressure, 1.0, total, 1.0)
        return {
            "pressure_ratio": total,
            "mass_flow": volume * density,
            "volume_flow": volume,
            "free_air_delivery": volume * density / free_density,
            "volumetric_efficiency": fill,
            "power": volume * actual,
            "isothermal_power": volume * isothermal,
            "isothermal_efficiency": isothermal / actual,
            "delivery_temperature": delivery_temperature(temperature, ratios[-1], index),
        }

    summary = {"stages": stages, **overall(np.full((stages, 1), each))}
    summary["intercooler_heat_rejected"] = cooling * (stages - 1)
    curve = overall(_stage_ratios(stages, each, clearance, index))
    return {"summary": frame(summary), "stages": frame(by_stage), "curve": frame(curve)}


def _stage_count(stages: int | None, limit: float | str | None, temperature: float, ratio: float, index: float) -> int:
    if limit is None:
        return 1 if stages is None else count("stages", stages, 1, MAX_STAGES)
    given_one(stages=stages, max_temperature=limit)
    hottest = number("max_temperature", limit, "temperature", 100, 2500)
    if hottest <= temperature:
        raise GoalError(f"max_temperature, {hottest:g} K, is not above the inlet temperature, {temperature:g} K")
    needed = max(math.ceil(stages_for_temperature(temperature, hottest, ratio, index) - 1e-9), 1)
    if needed > MAX_STAGES:
        raise GoalError(f"delivery at {hottest:g} K or less would take {needed} stages, and the limit is {MAX_STAGES}")
    return needed


def _stage_ratios(stages: int, design: float, clearance: float, index: float) -> Array:
    """Each stage's pressure ratio in the machine as built, as the delivery pressure is raised.

    The last stage takes most of the change. Each one ahead settles where it delivers what the next one draws.
    """
    empty = (1 + 1 / clearance) ** index if clearance else math.inf
    ratios = [np.linspace(1 + (design - 1) / 100, min(2 * design, empty), CURVE_POINTS)]

    def surplus(ratio: Array, next_filling: Array) -> Array:
        return design * volumetric_efficiency(clearance, ratio, index) - ratio * next_filling

    for _ in range(stages - 1):
        filling = volumetric_efficiency(clearance, ratios[0], index)
        ratios.insert(0, find_root(surplus, (0.0, min(1.01 * empty, 1e12)), args=(filling,)).x)
    found = np.array(ratios)
    return found[:, (found >= 1).all(axis=0)]
