"""Textbook problems through the public functions, to 0.2 % or 0.1 degree.

The answers were recomputed by hand at cp = 1005 J/(kg K), gamma = 1.4 and R = 287 J/(kg K).
"""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from stagestack import textbook as tb
from stagestack.physics.radial import ring_area
from stagestack.physics.reciprocating import stages_for_temperature
from stagestack.physics.triangles import angular_speed, annulus_area
from stagestack.textbook import StageTriangles, Triangle

CP = 1005
PERFECT = {"gamma": 1.4, "gas_constant": 287.0}
AIR = tb.perfect_gas(**PERFECT)


def near(*values):
    return pytest.approx(values if len(values) > 1 else values[0], rel=2e-3)


def degrees(*values):
    return pytest.approx(values, abs=0.1)


def angles(stage):
    """a1, b1, a2, b2."""
    return tuple(angle for side in (stage.inlet, stage.exit) for angle in (side.absolute_angle, side.relative_angle))


def symmetric(inlet, work_done_factor=1.0):
    """Half reaction: the exit triangle mirrors the inlet's."""
    outlet = Triangle.from_absolute_angle(inlet.blade_speed, inlet.axial_velocity, inlet.relative_angle)
    stage = StageTriangles(inlet, outlet, work_done_factor)
    assert stage.reaction == pytest.approx(0.5)
    return stage


def blade_height(flow, temperature, pressure, inlet, radius):
    density = tb.static_state(AIR, temperature, pressure, inlet.absolute_velocity).density
    return flow / (density * inlet.axial_velocity * ring_area(radius, 1.0))


def test_delivery_temperature_and_work_follow_from_pressure_ratio():
    work = tb.compression_work(AIR, 292, 9.5, 0.85)
    assert (tb.exit_temperature(AIR, 292, work), work) == near(602.07, 311.6e3)


def test_efficiency_follows_from_temperature_rise():
    assert tb.isentropic_efficiency(AIR, 288, 1.22, CP * 21) == near(0.8017)


def test_isentropic_efficiency_follows_from_polytropic():
    work = tb.compression_work(AIR, 288, 6, 0.85, polytropic=True)
    assert tb.isentropic_efficiency(AIR, 288, 6, work) == near(0.8091)
    assert tb.polytropic_efficiency(AIR, 288, 6, work) == pytest.approx(0.85)


def test_coefficients_and_pressure_ratio_follow_from_whirl_and_exit_angle():
    speed = angular_speed(8000) * 0.3
    stage = StageTriangles(Triangle(speed, 100, 36.4), Triangle.from_relative_angle(speed, 100, 50))
    assert (speed, stage.flow_coefficient, stage.loading_coefficient, stage.work) == near(251.3, 0.398, 0.381, 24.07e3)
    assert tb.pressure_ratio_from_work(AIR, 298, stage.work, 0.95) == near(1.294)


def test_a_free_vortex_carries_tip_angles_to_the_hub():
    speed = angular_speed(5000) * 0.475
    tip = StageTriangles(Triangle.from_angles(speed, 28, 56), Triangle.from_angles(speed, 56, 28))
    flow = 1.2 * tip.inlet.axial_velocity * annulus_area(0.425, 0.475)
    hub = tip.free_vortex(0.85 / 0.95)
    assert (tip.inlet.axial_velocity, flow, flow * tip.work, hub.reaction) == near(123.47, 20.95, 611.6e3, 0.375)
    assert angles(hub) == degrees(30.72, 50.38, 58.89, 8.27)


def test_a_free_vortex_stage_at_root_mean_and_tip():
    sections = tb.solve_triangles(
        rpm="1000 rad/s",
        hub_radius=0.14,
        mean_radius=0.185,
        tip_radius=0.24,
        axial_velocity=140,
        temperature_rise=15,
        work_done_factor=0.85,
        reaction=0.5,
        **PERFECT,
    )["sections"]
    found = sections.select(f"{at}_{frame}_angle" for at in ("inlet", "exit") for frame in ("absolute", "relative"))
    assert found.row(0) == degrees(22.81, 30.09, 52.97, -18.03)
    assert found.row(1) == degrees(17.66, 45.09, 45.09, 17.66)
    assert found.row(2) == degrees(13.79, 55.75, 37.71, 43.26)
    assert tuple(sections["reaction"]) == near(0.127, 0.5, 0.703)


def test_relative_mach_number_sets_the_size_of_a_symmetric_stage():
    def inlet(axial):
        return Triangle.from_absolute_angle(axial / 0.56, axial, 32)

    def mach(side):
        return side.relative_velocity / tb.static_state(AIR, 295, 1e5, side.absolute_velocity).sound_speed

    stage = symmetric(inlet(brentq(lambda axial: mach(inlet(axial)) - 0.78, 50, 300)))
    assert angles(stage) == degrees(32, 49.26, 49.26, 32)
    assert (stage.inlet.axial_velocity, stage.work / CP) == near(169.3, 27.29)


@pytest.mark.parametrize(
    ("rise", "axial", "speed", "rpm", "factor", "relative", "size"),
    [
        (24, 155.5, 205, 152 * 60, 0.93, (46.83, 14.16), (0.2146, 0.0977)),
        (20, 155, 200, 8000, 0.94, (44.71, 16.71), (0.2387, 0.0883)),
    ],
)
def test_a_first_stage_is_sized_for_its_flow(rise, axial, speed, rpm, factor, relative, size):
    stage = StageTriangles.from_reaction(speed, axial, CP * rise, 0.5, factor)
    radius = speed / angular_speed(rpm)
    assert angles(stage)[1::2] == degrees(*relative)
    assert (radius, blade_height(22, 290, 1e5, stage.inlet, radius)) == near(*size)


def test_stage_count_follows_from_one_stage_s_work():
    stage = symmetric(Triangle.from_absolute_angle(245, 158, 30))
    count = tb.stage_count(AIR, 290, 4.5, stage.work, 0.87, polytropic=True)
    assert (stage.work / CP, count) == near(15.25, 12.15)


def test_a_symmetric_stage_follows_from_its_inlet_velocity():
    stage = symmetric(Triangle(200, 180, math.sqrt(185**2 - 180**2)), 0.86)
    static = tb.static_state(AIR, 290, 1e5, stage.inlet.absolute_velocity)
    assert angles(stage)[:2] == degrees(13.35, 41.15)
    assert (static.temperature, stage.work / CP) == near(272.97, 19.61)
    assert tb.pressure_ratio_from_work(AIR, 290, stage.work, 0.86) == near(1.219)


def test_tip_mach_number_sets_the_size_of_a_stage_with_axial_inflow():
    def solved(tip):
        return tb.solve_triangles(
            rpm=5500,
            hub_radius=tip / 2,
            tip_radius=tip,
            axial_velocity=145,
            temperature_rise=22,
            work_done_factor=0.92,
            efficiency=0.9,
            inlet_temperature=290,
            inlet_pressure="1 bar",
            **PERFECT,
        )

    tip = brentq(lambda radius: solved(radius)["sections"]["rotor_mach"][2] - 0.96, 0.3, 0.7)
    tables = solved(tip)
    assert (tb.static_state(AIR, 290, 1e5, 145).temperature, tip) == near(279.54, 0.4987)
    assert tables["summary"].select("mass_flow", "pressure_ratio", "power").row(0) == near(93.12, 1.260, 2059e3)
    relative = tables["sections"].select("inlet_relative_angle", "exit_relative_angle")
    assert relative.row(2) + relative.row(0) == degrees(63.21, 54.53, 44.72, -9.30)


def test_the_last_of_eight_equal_stages_is_sized():
    work = tb.compression_work(AIR, 290, 4.5, 0.87, polytropic=True) / 8
    hot = tb.exit_temperature(AIR, 290, 7 * work)
    first, last = tb.pressure_ratio_from_work(AIR, np.array([290, hot]), work, 0.87, polytropic=True)

    def inlet(speed):
        return Triangle.from_absolute_angle(speed, 160 * math.cos(math.radians(20)), 20)

    speed = brentq(lambda speed: symmetric(inlet(speed), 0.85).work - work, 150, 400)
    assert (work / CP, first, last, speed, speed / (math.pi * 0.185)) == near(23.16, 1.2635, 1.1643, 229.0, 394.0)
    assert blade_height(3.5, hot, 4.5e5 / last, inlet(speed), 0.0925) == near(0.01444)


def test_ten_stages_of_high_reaction():
    work = tb.compression_work(AIR, 290, 4.5, 0.88)
    assert tb.exit_temperature(AIR, 290, work) - 290 == near(176.9)
    assert angles(StageTriangles.from_reaction(218, 165, work / 10, 0.76, 0.87)) == degrees(1.89, 52.18, 31.01, 35.76)


def test_angles_and_reaction_follow_from_inlet_whirl_and_work():
    stage = StageTriangles.from_inlet(Triangle(angular_speed(15000) * 0.3, 225, 85), 45e3)
    assert angles(stage)[1::2] == degrees(59.78, 52.26)
    assert (tb.pressure_ratio_from_work(AIR, 300, stage.work, 0.89), stage.reaction) == near(1.547, 0.718)


def test_ten_symmetric_stages():
    work = tb.compression_work(AIR, 288, 5, 0.87) / 10
    assert work == near(19.42e3)
    assert angles(StageTriangles.from_reaction(210, 170, work, 0.5))[1::2] == degrees(41.66, 19.07)


def test_a_radial_impeller_s_pressure_ratio_follows_from_its_tip_speed():
    speed = angular_speed(15000) * 0.4
    work = tb.radial_blade_work(speed, 0.9, 1.05)
    assert (speed, tb.exit_temperature(AIR, 320, work)) == near(628.3, 691.2)
    assert tb.pressure_ratio_from_work(AIR, 320, work, 0.85) == near(11.04)


def test_a_radial_impeller_is_sized_for_its_duty():
    work = tb.compression_work(AIR, 293, 4, 0.82)
    flow = 10 * tb.static_state(AIR, 293, 1e5, 0).density
    speed = math.sqrt(work / tb.radial_blade_work(1.0, 0.9))
    radius = speed / angular_speed(9000)
    assert (tb.exit_temperature(AIR, 293, work), flow, flow * work, 2 * radius) == near(466.65, 11.89, 2075e3, 0.9345)
    assert 10 / 62 / ring_area(radius / 2, 1.0, 0.9) == near(0.1221)
    inlet, outlet = Triangle(speed / 2, 62, 0), tb.impeller_exit(speed, 62, 0.9)
    assert (90 - inlet.relative_angle, 90 - outlet.absolute_angle) == degrees(15.73, 8.89)


@pytest.mark.parametrize(("index", "hot", "power"), [(1.3, 484.76, 44.48e3), (1.4, 543.43, 47.33e3), (1, 300, 34.66e3)])
def test_one_cylinder_s_power_depends_on_the_index(index, hot, power):
    summary = tb.size_reciprocating(
        volume_flow="10 m^3/min", inlet_pressure="1 bar", inlet_temperature=300, delivery_pressure="8 bar", index=index
    )["summary"]
    assert summary.select("delivery_temperature", "power", "isothermal_power").row(0) == near(hot, power, 34.66e3)


def test_clearance_lowers_a_cylinder_s_delivery():
    summary = tb.size_reciprocating(
        bore=0.3,
        stroke=0.4,
        rpm=400,
        clearance=0.05,
        inlet_pressure=97e3,
        inlet_temperature=293,
        delivery_pressure=650e3,
        free_air_pressure=105e3,
        free_air_temperature=288,
    )["summary"]
    found = summary.select("volumetric_efficiency", "volume_flow", "power", "free_air_delivery").row(0)
    assert found == near(0.834, 9.432 / 60, 36.42e3, 8.565 / 60)


def test_two_cylinders_share_the_pressure_ratio_equally():
    tables = tb.size_reciprocating(
        mass_flow="5 kg/min", inlet_pressure=1e5, inlet_temperature=300, pressure_ratio=16, stages=2, **PERFECT
    )
    found = tables["summary"].select(
        "power", "isothermal_efficiency", "delivery_temperature", "intercooler_heat_rejected"
    )
    assert found.row(0) == near(23.44e3, 0.8486, 413.1, 9.47e3)
    assert tables["stages"]["inlet_pressure"][1] == near(4e5)


def test_a_temperature_limit_sets_the_number_of_cylinders():
    tables = tb.size_reciprocating(mass_flow=1, inlet_temperature=288, pressure_ratio=350, max_temperature=416)
    assert stages_for_temperature(288, 416, 350, 1.3) == near(3.68)
    assert tables["summary"]["stages"].item() == 4
