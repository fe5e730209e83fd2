"""The centrifugal stage against measurement and against hand calculation."""

import math
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from stagestack.errors import InputError, StagestackWarning
from stagestack.files.machine_file import load_machine
from stagestack.maps.points import solve_points
from stagestack.maps.solve import solve_map
from stagestack.physics.radial import vane_throat
from stagestack.stability.transient import solve_transient
from stagestack.stages.centrifugal.constants import FITTED
from stagestack.textbook import wiesner_slip
from support.centrifugal import CP, radial_data


def changed(impeller=(), diffuser=(), stage=(), shape=(), **extra):
    data = radial_data(**dict(shape))
    data["stage"][0]["impeller"].update(impeller)
    data["stage"][0]["diffuser"].update(diffuser)
    data["stage"][0].update(stage)
    return load_machine(data | extra)


@cache
def at_design(machine):
    return solve_points(machine, speed=100, flow=machine.design.flow)


def figure(machine, name):
    return at_design(machine)["points"][name].item()


def test_a_choking_inducer_makes_no_false_pressure_peak():
    limits = solve_map(load_machine("nasa-cc3"), speeds=np.arange(103, 107.1, 0.25), points=2)["limits"]
    assert (np.diff(limits["surge_pressure_ratio"]) > 0).all()


def test_radial_blades_do_the_textbook_s_work():
    machine = changed({"slip_factor": 0.9, "power_input_factor": 1.05}, shape={"backsweep": 0})
    assert figure(machine, "temperature_ratio") == pytest.approx(1 + 0.9 * 1.05 * 450**2 / (CP * 288.15), rel=1e-9)


def test_backsweep_and_prewhirl_take_euler_s_work_away():
    result = at_design(changed({"slip_factor": 0.88, "power_input_factor": 1}, stage={"inlet_swirl": 12}))
    impeller = result["rows"].filter(row="impeller").row(0, named=True)
    leaving = 450 * (0.88 * 450 - impeller["exit_axial_velocity"] * math.tan(math.radians(35)))
    entering = impeller["blade_speed"] * impeller["inlet_axial_velocity"] * math.tan(math.radians(12))
    assert (result["points"]["temperature_ratio"].item() - 1) * CP * 288.15 == pytest.approx(leaving - entering)


def test_wiesner_s_slip_falls_for_a_short_impeller():
    assert wiesner_slip(20, 60) == pytest.approx(1 - 0.7071 / 8.1418, abs=1e-4)
    assert wiesner_slip(20, 60, 0.8) == wiesner_slip(20, 60) > wiesner_slip(20, 60, 0.9)


def test_straight_vanes_open_by_the_distance_from_a_leading_edge_to_the_next_one_s_line():
    lead, pitch = math.radians(75), 2 * math.pi / 20
    trail = math.degrees(math.asin(math.sin(lead) / 1.5))
    chord = math.sqrt(1.5**2 - math.sin(lead) ** 2) - math.cos(lead)
    thin = math.sin(lead) - math.sin(lead - pitch)
    assert vane_throat(20, 1.0, 1.5, 75, trail, 0.02) == pytest.approx(thin - 0.02 * chord, rel=1e-4)


@pytest.mark.parametrize(("speed", "least", "most"), [(70, 1 - 1e-6, 1 + 1e-6), (150, 0.9, 0.99)])
def test_the_inducer_chokes_at_the_sonic_flow_of_its_own_frame_less_what_a_shock_takes(speed, least, most):
    with pytest.warns(StagestackWarning, match="choke"):
        machine = changed({"throat_area": 0.007})
    choke = solve_map(machine, speeds=[speed], points=2)["limits"]["choke_flow"].item()
    relative = 1 + ((25 * speed) ** 2 * (0.04**2 + 0.1**2) / 2) / (2 * CP * 288.15)
    sonic = 0.007 * 101325 * math.sqrt(1.4 / (287.05 * 288.15)) * (relative / 1.2) ** 3
    assert least < choke / (sonic * (1 - FITTED.throat_blockage)) < most


def stanitz(inlet, temperature, pressure, flow, radii, areas):
    """The exit's speed, angle and total pressure, by integrating Stanitz's equations closely."""
    friction = 0.01 * (1.8e5 / inlet["reynolds"]) ** 0.2

    def stream(radius, moment, log_pressure):
        def state(radial):
            static = temperature - (radial**2 + (moment / radius) ** 2) / (2 * CP)
            return static, math.exp(log_pressure) * (static / temperature) ** 3.5 / (287.05 * static)

        radial = brentq(lambda radial: state(radial)[1] * radial * np.interp(radius, radii, areas) - flow, 1, 300)
        return math.hypot(radial, moment / radius), math.atan2(moment / radius, radial), *state(radial)

    def slopes(radius, state):
        speed, _, static, density = stream(radius, *state)
        drag = friction * density * speed * 2 * math.pi * radius / flow
        return -drag * state[0], -drag * speed**2 / (287.05 * static)

    start = radii[0] * inlet["inlet_velocity"] * math.sin(math.radians(inlet["inlet_angle"])), math.log(pressure)
    end = solve_ivp(slopes, radii, start, rtol=1e-8).y[:, -1]
    speed, angle, *_ = stream(radii[1], *end)
    return speed, math.degrees(angle), math.exp(end[1])


@pytest.mark.parametrize("taper", [0.5, 1 / 1.6, 1.0, 1.3])
def test_a_tapered_vaneless_diffuser_follows_stanitz_s_equations(taper):
    width, vaneless = changed().stage[0].impeller.exit_width, {"vaned": False}
    bare = at_design(changed(diffuser={"exit_radius": 1.8 * 0.1, "collector_loss": 0}, shape=vaneless))["points"]
    whole = at_design(changed(diffuser={"exit_width": taper * width, "collector_loss": 0}, shape=vaneless))
    row, radii = whole["rows"].filter(row="diffuser").row(0, named=True), np.array([0.18, 0.288])
    start = 288.15 * bare["temperature_ratio"].item(), 101325 * bare["pressure_ratio"].item()
    speed, angle, pressure = stanitz(row, *start, bare["flow"].item(), radii, 2 * np.pi * radii * [1, taper] * width)
    assert (row["exit_velocity"], row["exit_angle"]) == pytest.approx((speed, angle), rel=0.01)
    lost = start[1] - 101325 * whole["points"]["pressure_ratio"].item()
    assert lost == pytest.approx(start[1] - pressure, rel=0.04)


@pytest.mark.parametrize("vaned", [True, False])
def test_an_exit_width_equal_to_the_width_changes_nothing(vaned):
    width = 0.95 * changed().stage[0].impeller.exit_width
    parallel, given = (
        changed(diffuser={"width": width} | more, shape={"vaned": vaned}) for more in ({}, {"exit_width": width})
    )
    for name in ("pressure_ratio", "surge_flow", "choke_flow"):
        assert figure(given, name) == pytest.approx(figure(parallel, name), rel=1e-6)


def test_a_pinch_delays_a_vaneless_stage_s_surge_which_lies_well_beyond_its_stall():
    width = changed().stage[0].impeller.exit_width
    plain, pinched = (
        solve_map(changed(diffuser={"width": share * width}, shape={"vaned": False}), speeds=[70], points=2)["limits"]
        for share in (1, 0.8)
    )
    assert 0.72 < pinched["surge_flow"].item() / plain["surge_flow"].item() < 0.9
    assert plain["stall_onset_flow"].item() > 1.2 * plain["surge_flow"].item()


def test_a_vaneless_diffuser_has_more_range_and_diffuses_less():
    vaned, vaneless = (solve_map(changed(shape={"vaned": has}), speeds=[90]) for has in (True, False))
    slow, fast = (r["working_rows"].filter(row="diffuser")["exit_mach"].item() for r in (vaned, vaneless))
    assert fast > 1.5 * slow
    narrow, wide = (r["limits"].select(pl.col("choke_flow") / pl.col("surge_flow")).item() for r in (vaned, vaneless))
    assert wide > narrow > 1.05


def test_a_smaller_diffuser_throat_lowers_both_limits():
    large, small = (changed(diffuser={"throat_area": area}) for area in (0.0058, 0.0053))
    for name in ("choke_flow", "surge_flow"):
        assert figure(small, name) < 0.97 * figure(large, name)


def test_clearance_costs_efficiency():
    tight, loose = (figure(changed({"clearance": gap}), "efficiency") for gap in (0, 0.001))
    assert 0.005 < tight - loose < 0.06


def test_a_vane_reset_acts_as_prewhirl_with_a_loss():
    reset = changed(vane=[{"name": "igv", "before_stage": 1, "angle": 15}])
    swirled = changed(stage={"inlet_swirl": 15})
    assert figure(reset, "temperature_ratio") == pytest.approx(figure(swirled, "temperature_ratio"), rel=1e-9)
    assert figure(reset, "pressure_ratio") < figure(swirled, "pressure_ratio") < figure(changed(), "pressure_ratio")


@pytest.mark.parametrize(
    ("key", "name", "rises"),
    [
        ("flow", "choke_flow", True),
        ("work", "pressure_ratio", True),
        ("loss", "efficiency", False),
        ("stall", "surge_flow", True),
        ("choke", "choke_flow", True),
    ],
)
def test_each_correction_moves_what_it_names(key, name, rises):
    change = figure(changed(stage={"correction": {key: 1.05}}), name) / figure(changed(), name) - 1
    assert 0.005 < (change if rises else -change) < 0.1


@pytest.mark.parametrize("factor", [0.5, 1.4])
def test_a_loss_correction_leaves_surge_where_the_stage_stalls(factor):
    surge = figure(changed(correction={"loss": factor}), "surge_flow")
    assert surge == pytest.approx(figure(changed(), "surge_flow"), rel=0.04)


def test_the_axi_centrifugal_example_meets_its_duty_and_needs_its_bleed():
    machine = load_machine("axi-centrifugal")
    bled = solve_map(machine, speeds=[30, 50, 60, 70, 85, 100], points=2)["working_line"]
    shut = solve_map(load_machine(machine, hold={"handling": 0}), speeds=[70], points=2)["working_line"]
    assert bled.select("flow", "pressure_ratio").row(-1) == pytest.approx((3.2, 8.0), rel=0.01)
    assert bled["surge_margin_constant_speed"].min() > 10
    assert bled["flow"][3] > 1.05 * shut["flow"].item()


def test_the_axi_centrifugal_example_accelerates_clear_of_surge():
    history = solve_transient(load_machine("axi-centrifugal"), start=60, end=100, ramp=8)["transient"]
    assert history["speed"][-1] == pytest.approx(100)
    assert history["surge_margin_constant_speed"].min() > 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"impeller": {"inlet_radius": [0.1, 0.04]}}, "must rise from hub to tip"),
        ({"impeller": {"inlet_radius": 0.1}}, r"expected \[hub, tip\]"),
        ({"impeller": {"inlet_angle": [58, 32]}}, "measured from the axis"),
        ({"impeller": {"exit_radius": 0.09}}, "beyond the inlet tip"),
        ({"impeller": {"backsweep": -30}}, "backsweep"),
        ({"impeller": {"exit_width": math.nan}}, "exit_width"),
        ({"impeller": {"thickness": 0.05}}, "leave no passage"),
        ({"impeller": {"spliters": 3}}, "splitters"),
        ({"diffuser": {"inlet_radius": 0.1}}, "lies inside"),
        ({"diffuser": {"exit_width": 5}}, "exit_width .* must be 0.2 to 3 times"),
        ({"diffuser": {"exit_width": 0.01, "exit_radius": 1.8 * 0.1}, "shape": {"vaned": False}}, "needs a diffuser"),
        ({"diffuser": {"inlet_angle": 15}}, "from radial"),
        ({"diffuser": {"throat_area": 0.0002}}, "sum over all passages"),
        ({"diffuser": {"area_ratio": 2}, "shape": {"vaned": False}}, "describes vanes"),
    ],
)
def test_impossible_geometry_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        changed(**keys)
