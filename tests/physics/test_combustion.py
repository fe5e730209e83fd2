import pytest

from stagestack.physics.combustion import fuel_air_ratio
from stagestack.physics.gas import dry_air, perfect_gas


@pytest.mark.parametrize(
    ("inlet", "outlet", "expected"), [(450, 800, 0.0087791), (700, 1400, 0.0198921), (850, 1750, 0.0272465)]
)
def test_the_fuel_is_that_of_an_enthalpy_balance_on_the_species(inlet, outlet, expected):
    """From Cantera 3.2 and its NASA polynomials: Jet-A vapour at 298.15 K, of 43.351 MJ/kg, burnt completely."""
    assert fuel_air_ratio(dry_air(), inlet, outlet, 43.351e6) == pytest.approx(expected, rel=3e-3)


def test_in_a_perfect_gas_the_fuel_is_warmed_as_more_of_that_gas():
    cp = 3.5 * 287
    fuel = fuel_air_ratio(perfect_gas(1.4, 287), 600, 1500, 43e6)
    assert fuel * 43e6 + cp * (600 - 298.15) == pytest.approx((1 + fuel) * cp * (1500 - 298.15))
