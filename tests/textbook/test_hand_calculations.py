"""What the worked examples leave out: equilibrium, Howell's rules, cylinder sizes, curves and bad input."""

import math

import numpy as np
import pytest

from stagestack import textbook as tb
from stagestack.errors import GoalError, InputError

STAGE = {"rpm": 9000, "hub_radius": 0.16, "tip_radius": 0.24, "axial_velocity": 150, "temperature_rise": 18}
PISTON = {"mass_flow": 0.1, "pressure_ratio": 27, "stages": 3, "rpm": 600}


@pytest.mark.parametrize("law", ["free_vortex", "constant_reaction"])
def test_both_vortex_laws_are_in_radial_equilibrium(law):
    air, radius = tb.perfect_gas(1.4, 287.0), np.linspace(0.16, 0.24, 401)
    span = getattr(tb.StageTriangles.from_reaction(190, 150, 18e3, 0.55), law)(radius / 0.2)
    assert span.work == pytest.approx(18e3)
    for side in (span.inlet, span.exit):
        static = tb.static_state(air, 300, 1e5, side.absolute_velocity)
        needed = tb.radial_pressure_gradient(static.density, side.whirl, radius)
        assert np.gradient(static.pressure, radius, edge_order=2) == pytest.approx(needed, rel=1e-3)


def test_constant_reaction_may_hold_the_axial_velocity_as_textbooks_do():
    sections = tb.solve_triangles(**STAGE, reaction=0.5, vortex="constant-reaction", equilibrium=False)["sections"]
    assert sections["reaction"].to_numpy() == pytest.approx(0.5)
    assert sections["exit_axial_velocity"].to_list() == [150] * 3


def test_lift_and_drag_are_the_components_of_the_force_on_a_blade():
    into, out, solidity, loss = math.radians(50), math.radians(25), 1.25, 0.04
    mean = math.atan((math.tan(into) + math.tan(out)) / 2)
    # Momentum, for unit density, pitch and axial velocity.
    axial = ((1 - loss) / math.cos(into) ** 2 - 1 / math.cos(out) ** 2) / 2
    tangential, scale = math.tan(into) - math.tan(out), solidity / math.cos(mean) ** 2 / 2
    drag = tb.drag_coefficient(50, 25, solidity, loss)
    assert drag == pytest.approx((tangential * math.sin(mean) - axial * math.cos(mean)) / scale)
    lift = tb.lift_coefficient(50, 25, solidity, drag)
    assert lift == pytest.approx((tangential * math.cos(mean) + axial * math.sin(mean)) / scale)


def test_howell_s_rules_give_their_hand_values():
    assert tb.nominal_deflection(30, 1.0) == pytest.approx(20.13, abs=0.01)  # atan(0.5774 + 0.62) less 30
    deviation = tb.nominal_deviation(20, 30, 1.44)
    assert deviation == pytest.approx((0.23 + 30 / 500) * (20 + deviation) / 1.2)
    sections = tb.solve_triangles(**STAGE, reaction=0.6, solidity=1.2)["sections"]
    assert sections["extrapolated"].to_list() == [not 0 <= angle <= 40 for angle in sections["exit_relative_angle"]]
    assert sections["extrapolated"].n_unique() == 2


@pytest.mark.parametrize("rise", ["18 K", "18 degC", "32.4 degF", "32.4 degR", "18"])
def test_a_temperature_rise_is_a_difference_in_any_unit(rise):
    summary = tb.solve_triangles(**STAGE | {"temperature_rise": rise})["summary"]
    assert summary["temperature_rise"].item() == pytest.approx(18)


def test_work_and_pressure_ratio_name_the_same_stage():
    summary = tb.solve_triangles(**STAGE)["summary"].row(0, named=True)
    for name in ("work", "pressure_ratio"):
        found = tb.solve_triangles(**STAGE | {"temperature_rise": None, name: summary[name]})["summary"]
        assert found["temperature_rise"].item() == pytest.approx(18)


def test_sized_cylinders_deliver_their_duty():
    stages = tb.size_reciprocating(**PISTON, double_acting=True)["stages"]
    swept = math.pi / 4 * stages["bore"] ** 2 * stages["stroke"] * 20
    flow = swept * (1 - 0.05 * (3 ** (1 / 1.3) - 1)) * stages["inlet_pressure"] / (287.05 * 288.15)
    assert flow.to_numpy() == pytest.approx(0.1)


def test_one_cylinder_s_curve_falls_to_nothing_as_its_clearance_air_fills_it():
    curve = tb.size_reciprocating(bore=0.1, stroke=0.1, rpm=60, pressure_ratio=15, clearance=0.1)["curve"]
    ratio = curve["pressure_ratio"].to_numpy()
    assert curve["volume_flow"].to_numpy() == pytest.approx(math.pi / 4e3 * (1.1 - 0.1 * ratio ** (1 / 1.3)), abs=1e-12)
    assert (ratio[-1], curve["power"][-1]) == pytest.approx((11**1.3, 0), abs=1e-6)


def test_a_staged_machine_s_curve_passes_through_its_duty():
    tables = tb.size_reciprocating(**PISTON)
    curve = tables["curve"]
    assert (np.diff(curve["mass_flow"]) < 0).all()
    for name in ("mass_flow", "power"):
        found = np.interp(27, curve["pressure_ratio"], curve[name])
        assert found == pytest.approx(tables["summary"][name].item(), rel=1e-3)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "words"),
    [
        (tb.solve_triangles, STAGE | {"hub_radius": 0.3}, InputError, "less than tip_radius"),
        (tb.solve_triangles, STAGE | {"work": 2e4}, InputError, "exactly one"),
        (tb.solve_triangles, STAGE | {"reaction": 0.5, "inlet_swirl": 10}, InputError, "exactly one"),
        (tb.solve_triangles, STAGE | {"temperature_rise": "-5"}, InputError, "temperature_rise"),
        (tb.solve_triangles, STAGE | {"efficiency": math.nan}, InputError, "efficiency"),
        (tb.solve_triangles, STAGE | {"axial_velocity": 400}, GoalError, "chokes"),
        (tb.solve_triangles, STAGE | {"reaction": 0, "vortex": "constant-reaction"}, GoalError, "stops the flow"),
        (tb.size_reciprocating, PISTON | {"bore": 0.1}, InputError, "exactly one"),
        (tb.size_reciprocating, {"bore": 0.1, "pressure_ratio": 4}, InputError, "needs stroke"),
        (tb.size_reciprocating, PISTON | {"clearance": 5}, InputError, "clearance"),
        (tb.size_reciprocating, {"mass_flow": 1, "pressure_ratio": 100}, GoalError, "more stages"),
        (tb.size_reciprocating, {"mass_flow": 1, "pressure_ratio": 9, "max_temperature": 250}, GoalError, "not above"),
    ],
)
def test_what_cannot_be_worked_out_says_why(function, arguments, error, words):
    with pytest.raises(error, match=words):
        function(**arguments)
