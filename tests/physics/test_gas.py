"""Gas properties against CoolProp, and compressible flow against the closed forms."""

import numpy as np
import pytest

from stagestack.machine.spec import GasSpec, Inlet
from stagestack.physics import gas
from stagestack.physics.compressible import Stagnation, nozzle_flux_share


@pytest.fixture(scope="module")
def coolprop():
    """It takes seconds to load, most of them for shortcuts to saturation states that it can also solve for."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY", "1")
        from CoolProp import CoolProp

        yield CoolProp


@pytest.mark.parametrize(("ours", "fluid", "coldest"), [(gas.dry_air, "Air", 150), (gas.water_vapour, "Water", 280)])
def test_specific_heat_is_coolprops(coolprop, ours, fluid, coldest):
    temperature = np.linspace(coldest, 2000, 60)
    assert ours().cp(temperature) == pytest.approx(
        coolprop.PropsSI("CP0MASS", "T", temperature, "P", 100, fluid), rel=1e-3
    )


@pytest.mark.parametrize("ratio", [1.2, 5, 40])
def test_isentropic_work_is_coolprops_at_low_pressure(coolprop, ratio):
    entropy, enthalpy = (coolprop.PropsSI(name, "T", 288.15, "P", 100, "Air") for name in "SH")
    expected = coolprop.PropsSI("H", "S", entropy, "P", 100 * ratio, "Air") - enthalpy
    assert gas.dry_air().isentropic_work(288.15, ratio) == pytest.approx(expected, rel=3e-4)


def test_humid_air_is_coolprops(coolprop):
    spec, inlet = GasSpec(relative_humidity=0.8), Inlet(temperature="35 degC")
    state = ("T", 308.15, "P", 101325, "R", 0.8)
    # CoolProp's air is real, and holds half a percent more water than an ideal gas.
    assert spec.water(inlet) == pytest.approx(coolprop.HAPropsSI("W", *state), rel=7e-3)
    humid = spec.build(inlet)
    assert humid.cp(308.15) == pytest.approx(coolprop.HAPropsSI("Cha", *state), rel=4e-3)
    assert humid.gas_constant * 308.15 / 101325 == pytest.approx(coolprop.HAPropsSI("Vha", *state), rel=1e-3)


@pytest.mark.parametrize("temperature", [275.0, 300.0, 350.0])
def test_water_evaporates_as_in_coolprop(coolprop, temperature):
    liquid, vapour = (coolprop.PropsSI("H", "T", temperature, "Q", quality, "Water") for quality in (0, 1))
    latent = gas.water_vapour().enthalpy(temperature) - gas.liquid_water_enthalpy(temperature)
    assert latent == pytest.approx(vapour - liquid, rel=4e-3)
    boiling = coolprop.PropsSI("P", "T", temperature, "Q", 0, "Water")
    assert gas.saturation_pressure(temperature) == pytest.approx(boiling, rel=1e-3)


def test_sutherlands_viscosity_is_within_three_percent_of_coolprops(coolprop):
    temperature = np.linspace(220, 700, 9)
    assert gas.air_viscosity(temperature) == pytest.approx(
        coolprop.PropsSI("V", "T", temperature, "P", 1e5, "Air"), rel=0.03
    )


@pytest.mark.parametrize(("gamma", "constant"), [(1.4, 287.05), (1.667, 2077.0), (1.1, 81.5)])
def test_a_perfect_gas_follows_the_isentropic_relations(gamma, constant):
    perfect, mach = gas.perfect_gas(gamma, constant), np.array([0.01, 0.3, 0.7, 0.99])
    cooling = 1 / (1 + (gamma - 1) / 2 * mach**2)
    speed = mach * np.sqrt(gamma * constant * 400 * cooling)
    flux = 2e5 / (constant * 400) * cooling ** (1 / (gamma - 1)) * speed
    total = Stagnation.of(perfect, 400.0, 2e5)
    assert total.speed(flux) == pytest.approx(speed, rel=1e-6)
    assert nozzle_flux_share(cooling ** (gamma / (1 - gamma)), gamma) == pytest.approx(flux / total.sonic_flux)
    work = gamma / (gamma - 1) * constant * 400 * (3 ** (1 - 1 / gamma) - 1)
    assert perfect.isentropic_work(400.0, 3.0) == pytest.approx(work)


def test_a_nozzle_passes_nothing_without_pressure_and_no_more_once_choked():
    assert nozzle_flux_share(np.array([0.5, 1.0, 1.9, 30.0]), 1.4) == pytest.approx([0, 0, 1, 1])
