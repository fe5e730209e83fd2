"""One axial stage's velocity triangles at hub, mean and tip, from its design figures."""

import numpy as np
import polars as pl

from stagestack.arrays import Columns, Values
from stagestack.errors import GoalError, InputError
from stagestack.machine.arguments import choice, chosen_gas, given_one, number
from stagestack.physics import efficiency as efficiencies
from stagestack.physics import howell
from stagestack.physics import triangles as geometry
from stagestack.physics.cascade import diffusion_factor
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.physics.triangles import SECTIONS, VORTEX_LAWS, StageTriangles, Triangle
from stagestack.results.result import frame
from stagestack.units import parse_difference


def solve_triangles(
    *,
    rpm: float | str,
    hub_radius: float | str,
    tip_radius: float | str,
    axial_velocity: float | str,
    temperature_rise: float | str | None = None,
    work: float | str | None = None,
    pressure_ratio: float | None = None,
    reaction: float | None = None,
    inlet_swirl: float | str | None = None,
    mean_radius: float | str | None = None,
    efficiency: float = 0.9,
    work_done_factor: float = 1.0,
    vortex: str = "free",
    equilibrium: bool = True,
    solidity: float | None = None,
    inlet_temperature: float | str = STANDARD_TEMPERATURE,
    inlet_pressure: float | str = STANDARD_PRESSURE,
    gamma: float | None = None,
    gas_constant: float | str | None = None,
) -> dict[str, pl.DataFrame]:
    """The tables `summary` and `sections` of a stage with a cylindrical annulus.

    Give one of `temperature_rise`, `work` and `pressure_ratio`. `axial_velocity`, `solidity`, and `reaction` or
    `inlet_swirl` (none by default) hold at the mean radius, which is the root mean square of hub and tip unless given.
    """
    gas = chosen_gas(gamma, gas_constant)
    temperature = number("inlet_temperature", inlet_temperature, "temperature", 100, 2000)
    total = Stagnation.of(gas, temperature, number("inlet_pressure", inlet_pressure, "pressure", 100, 1e8))
    hub = number("hub_radius", hub_radius, "length", 1e-3, 10)
    tip = number("tip_radius", tip_radius, "length", 1e-3, 10)
    if hub >= tip:
        raise InputError(f"hub_radius ({hub:g} m) must be less than tip_radius ({tip:g} m)")
    middle = (
        geometry.mean_radius(hub, tip)
        if mean_radius is None
        else number("mean_radius", mean_radius, "length", hub, tip)
    )
    speed = geometry.angular_speed(number("rpm", rpm, "rpm", 1, 2e6)) * middle
    axial = number("axial_velocity", axial_velocity, "velocity", 0.1, 2000)
    efficiency = number("efficiency", efficiency, "ratio", 0.3, 1)
    factor = number("work_done_factor", work_done_factor, "ratio", 0.5, 1)

    given = given_one(temperature_rise=temperature_rise, work=work, pressure_ratio=pressure_ratio)
    if given == "work":
        rise = number(given, work, "specific_energy", 1e-3, 2e6)
    elif given == "pressure_ratio":
        ratio = number(given, pressure_ratio, "ratio", 1.00001, 10)
        rise = float(efficiencies.compression_work(gas, temperature, ratio, efficiency))
    else:
        rise = gas.enthalpy(temperature + _temperature_step(temperature_rise)) - gas.enthalpy(temperature)
    if reaction is None:
        swirl = number("inlet_swirl", inlet_swirl or 0.0, "angle", -80, 80)
        mean = StageTriangles.from_inlet(Triangle.from_absolute_angle(speed, axial, swirl), rise, factor)
    else:
        given_one(reaction=reaction, inlet_swirl=inlet_swirl)
        mean = StageTriangles.from_reaction(
            speed, axial, rise, number("reaction", reaction, "ratio", -0.5, 1.5), factor
        )

    reach = np.array([hub, middle, tip]) / middle
    free = choice("vortex", vortex, VORTEX_LAWS) == "free"
    span = mean.free_vortex(reach) if free else mean.constant_reaction(reach, equilibrium=equilibrium)
    heated = total.shifted(rise)
    _refuse_impossible(span, total, heated)

    ratio = float(efficiencies.pressure_ratio_from_work(gas, temperature, rise, efficiency))
    flow = total.density(mean.inlet.absolute_velocity) * axial * geometry.annulus_area(hub, tip)
    summary = {
        "mass_flow": [flow],
        "pressure_ratio": ratio,
        "temperature_rise": efficiencies.exit_temperature(gas, temperature, rise) - temperature,
        "work": rise,
        "power": flow * rise,
        "efficiency": efficiency,
        "polytropic_efficiency": efficiencies.polytropic_efficiency(gas, temperature, ratio, rise),
    }
    sections = {"section": SECTIONS, "radius": reach * middle, **_section_columns(span, total, heated)}
    if solidity is not None:
        sections |= _cascade_columns(span, number("solidity", solidity, "ratio", 0.3, 4) / reach)
    return {"summary": frame(summary), "sections": frame(sections)}


def _temperature_step(value: float | str | None) -> float:
    """A difference of temperature, in which "20 degC" is 20 K."""
    number("temperature_rise", value, "temperature", -1e9, 1e9)  # so that a bad unit is named
    return number("temperature_rise", parse_difference(value, "temperature"), "temperature", 1e-3, 500)


def _refuse_impossible(span: StageTriangles[Values], *totals: Stagnation[Values]) -> None:
    for side, total, place in zip((span.inlet, span.exit), totals, ("inlet", "exit"), strict=True):
        if np.min(side.axial_velocity) <= 0:
            worst = np.argmin(side.axial_velocity)
            raise GoalError(
                f"at constant reaction, radial equilibrium stops the flow at the {SECTIONS[worst]} "
                f"of the rotor's {place}; raise the reaction, the hub radius or the axial velocity"
            )
        sound = total.sound_speed(side.absolute_velocity)
        if np.max(side.axial_velocity / sound) >= 1 or np.max(side.absolute_velocity / sound) > 3:
            worst = np.argmax(side.absolute_velocity)
            raise GoalError(
                f"the air would need {np.max(side.absolute_velocity):.0f} m/s at the {SECTIONS[worst]} of the rotor's "
                f"{place}, which chokes the annulus; lower the axial velocity or the work, or raise the hub radius"
            )


def _section_columns(span: StageTriangles[Values], total: Stagnation[Values], heated: Stagnation[Values]) -> Columns:
    columns = {"blade_speed": span.inlet.blade_speed}
    for place, side in (("inlet", span.inlet), ("exit", span.exit)):
        columns |= {
            f"{place}_axial_velocity": side.axial_velocity,
            f"{place}_whirl_velocity": side.whirl,
            f"{place}_absolute_velocity": side.absolute_velocity,
            f"{place}_relative_velocity": side.relative_velocity,
            f"{place}_absolute_angle": side.absolute_angle,
            f"{place}_relative_angle": side.relative_angle,
        }
    return columns | {
        "deflection": span.deflection,
        "phi": span.flow_coefficient,
        "psi": span.loading_coefficient,
        "reaction": span.reaction,
        "rotor_mach": span.inlet.relative_velocity / total.sound_speed(span.inlet.absolute_velocity),
        "stator_mach": span.exit.absolute_velocity / heated.sound_speed(span.exit.absolute_velocity),
        "rotor_de_haller": span.de_haller,
        "stator_de_haller": span.inlet.absolute_velocity / span.exit.absolute_velocity,
    }


def _cascade_columns(span: StageTriangles[Values], solidity: Values) -> Columns:
    """The rotor as a cascade of constant chord."""
    inlet, outlet = span.inlet, span.exit
    into, out = inlet.relative_angle, outlet.relative_angle
    deviation = howell.nominal_deviation(into - out, out, np.maximum(solidity, 0.3))
    return {
        "solidity": solidity,
        "diffusion_factor": diffusion_factor(
            inlet.relative_velocity, outlet.relative_velocity, outlet.whirl - inlet.whirl, solidity
        ),
        "lift_coefficient": howell.lift_coefficient(into, out, solidity),
        "nominal_deflection": howell.nominal_deflection(out, solidity),
        "deviation": np.where(solidity < 0.3, np.nan, deviation),
        "camber": np.where(solidity < 0.3, np.nan, into - out + deviation),
        "extrapolated": (out < 0) | (out > 40) | (solidity < 2 / 3) | (solidity > 2),
    }
