"""The cascade correlations beside published and exact values."""

import numpy as np
import pytest
from scipy.optimize import brentq

from stagestack.physics import cascade, cascade_loss, stall

# NACA RM E52B18, rows R1, S2, R4, S6, R8 and S10, designed from cascade tests:
# solidity, design lift coefficient, inlet angle, turning and angle of attack.
NACA_65 = [
    (0.796, 0.91, 36.04, 15.03, 11.24),
    (0.849, 0.93, 36.93, 15.59, 11.76),
    (0.894, 1.11, 39.36, 19.06, 14.0),
    (1.001, 1.2, 39.6, 21.79, 15.51),
    (0.983, 1.3, 40.58, 23.33, 17.06),
    (1.097, 1.3, 38.93, 24.83, 17.46),
]


@pytest.mark.parametrize(("solidity", "lift", "inlet", "turning", "attack"), NACA_65)
def test_the_rules_give_the_turning_and_angle_of_attack_of_naca_65_cascades(solidity, lift, inlet, turning, attack):
    camber = cascade.naca65_camber(lift)
    exit_metal = inlet - attack - camber / 2
    carter = cascade.carter_deviation(camber, solidity, exit_metal)
    for deviation in (carter, cascade.lieblein_deviation(inlet, camber, solidity, 0.1)):
        assert inlet - exit_metal - deviation == pytest.approx(turning, abs=2.5)
    assert camber / 2 + cascade.lieblein_incidence(inlet, camber, solidity, 0.1) == pytest.approx(attack, abs=4.5)


def test_the_minimum_loss_angle_meets_its_own_incidence():
    metal, shape = np.array([20.0, 45.0, 65.0]), (25.0, 1.3, 0.06, "dca")
    angle = cascade.minimum_loss_angle(metal, *shape)
    assert angle - metal == pytest.approx(cascade.lieblein_incidence(angle, *shape), abs=1e-3)


def test_the_diffusion_factor_is_that_printed_for_nasa_74a():
    """Rotor 3 at mid-span in NASA TP-2597: 0.560 at a solidity of 1.355."""
    inlet, outlet = 202.7 / np.cos(np.radians(60.3)), 179.5 / np.cos(np.radians(43.7))
    assert cascade.diffusion_factor(inlet, outlet, 184.7, 1.355) == pytest.approx(0.560, abs=0.005)


@pytest.mark.parametrize(("mach", "ratio"), [(0.8, 1.0), (1.0, 1.0), (1.3, 0.9794), (1.6, 0.8952), (2.0, 0.7209)])
def test_a_normal_shock_loses_the_tabulated_total_pressure(mach, ratio):
    assert np.exp(-cascade_loss.normal_shock_entropy(mach)) == pytest.approx(ratio, abs=5e-5)


@pytest.mark.parametrize("mach", [1.2, 1.4, 1.6])
@pytest.mark.parametrize("turning", [2, 8, 15])
def test_the_passage_shock_follows_a_prandtl_meyer_expansion(mach, turning):
    def angle(mach):
        root = np.sqrt(mach**2 - 1)
        return np.degrees(6**0.5 * np.arctan(root / 6**0.5) - np.arctan(root))

    surface = brentq(lambda trial: angle(trial) - angle(mach) - turning, 1, 4)
    assert cascade_loss.passage_shock_mach(mach, turning) == pytest.approx((mach + surface) / 2, rel=1e-5)


def test_thin_flat_plates_have_the_throat_of_their_stagger_and_thickness_narrows_it():
    assert cascade.throat_opening(40, 0, 1.5, 0.0) == pytest.approx(np.cos(np.radians(40)))
    assert cascade.throat_opening(0, 0, 1.0, 0.1) == pytest.approx(0.9, abs=0.002)


@pytest.mark.parametrize(("own", "other"), [(60, 10), (45, 45), (65, 40), (55, -10)])
def test_kochs_head_factor_follows_from_the_angles_of_the_triangle(own, other):
    own, other = np.radians([own, other])
    blade = np.sin(own + other) / np.cos(other)
    least = blade if other < 0 else np.sin(min(own + other, np.pi / 2))
    found = stall.koch_dynamic_head_factor(np.cos(own), np.sin(own), blade)
    assert found == pytest.approx((1 + 2.5 * least**2 + 0.5 * blade**2) / 4)


def test_the_clearance_loss_is_lakshminarayanas_drop_of_efficiency():
    blade, axial, inlet, outlet, gap, aspect = 300.0, 150.0, 300.0, 180.0, 0.015, 2.0
    mean = np.hypot(axial, (inlet + outlet) / 2)
    psi, cosine, entering = 2 * (inlet - outlet) / blade, axial / mean, np.hypot(axial, inlet)
    drop = 0.7 * gap * psi / cosine * (1 + 10 * np.sqrt(axial / blade * gap * aspect / (psi * cosine)))
    loss = cascade_loss.clearance_loss((inlet - outlet) / entering, mean / entering, cosine, gap, gap * aspect)
    assert loss * entering**2 / 2 == pytest.approx(drop * blade * (inlet - outlet))
