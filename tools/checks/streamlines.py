"""Would several streamlines in simple radial equilibrium predict a rotor's work better than one mean line?

Both are given the measured loss and the same deviation rules, and have one constant, the exit blockage, which is chosen
with each family left out. Points at a line's highest flow, which may be choked, are not used.
"""

import numpy as np
import polars as pl
from scipy.optimize import brentq

from stagestack.physics import cascade
from stagestack.validation.cases import validation_cases

CP, R, T0, P0 = 1005.0, 287.05, 288.15, 101325.0
BLOCKAGES = np.linspace(0, 0.12, 7)


def work(rotor, omega, flow, entropy, blockage, count):
    """Mass-averaged, on rings of equal area."""
    inner, outer = rotor.by_section("inlet_radius"), rotor.by_section("exit_radius")
    shares = (np.arange(count) + 0.5) / count
    first, second = (np.sqrt(r[0] ** 2 + shares * (r[-1] ** 2 - r[0] ** 2)) for r in (inner, outer))
    areas = np.pi * (inner[-1] ** 2 - inner[0] ** 2), np.pi * (outer[-1] ** 2 - outer[0] ** 2) * (1 - blockage)
    axial = brentq(lambda v: P0 / (R * T0) * (1 - v * v / (2 * CP * T0)) ** 2.5 * v * areas[0] - flow, 1, 310)
    leading, chord, thickness = (
        np.interp(first, inner, rotor.by_section(k)) for k in ("inlet_angle", "chord", "thickness")
    )
    trailing = np.interp(second, outer, rotor.by_section("exit_angle"))
    shape = (leading - trailing, chord * rotor.blades / (np.pi * (first + second)), thickness / chord, rotor.profile)
    near = cascade.minimum_loss_angle(leading, *shape)
    off = np.degrees(np.arctan(omega * first / axial)) - near
    angle = trailing + cascade.lieblein_deviation(near, *shape) + cascade.deviation_slope(near, shape[1]) * off
    temperature = (T0 + (omega * second) ** 2 / (2 * CP))[:, None]
    pressure, exit_axial = P0 * (temperature / T0) ** 3.5 * np.exp(-entropy), np.full(count, axial)
    for _ in range(4):
        beta = np.radians(angle + 0.75 * cascade.axial_velocity_deviation(exit_axial.mean() / axial))
        static, rings = pressure[0] * np.linspace(0.999, 0.45, 300), []
        for ring in range(count):
            cold = temperature[ring] * np.minimum(static / pressure[ring], 1.0) ** (1 / 3.5)
            speed, density = np.sqrt(2 * CP * (temperature[ring] - cold)), static / (R * cold)
            whirl = omega * second[ring] - speed * np.sin(beta[ring])
            rings.append(
                (density * speed * np.cos(beta[ring]), speed * np.cos(beta[ring]), omega * second[ring] * whirl)
            )
            static = static + density * whirl**2 * np.log(second[min(ring + 1, count - 1)] / second[ring])
        flux, velocity, done = np.moveaxis(rings, 1, 0)
        passed = np.maximum.accumulate(flux.mean(axis=0)) * areas[1]
        exit_axial = np.array([np.interp(flow, passed, each) for each in velocity])
    return np.interp(flow, passed, (flux * done).sum(axis=0) / flux.sum(axis=0))


def errors(case, count):
    """Percent, by point and blockage."""
    points = case.rotor.filter(pl.col("flow_kg_s") < pl.col("flow_kg_s").max().over("nominal_speed"))
    columns = ("speed_pct", "flow_kg_s", "rotor_pressure_ratio", "rotor_efficiency")
    for speed, flow, ratio, efficiency in points.select(columns).iter_rows():
        rise, omega = (ratio ** (1 / 3.5) - 1) / efficiency, case.machine.design.rpm * np.pi / 3000 * speed
        given = (case.machine.stage[0].rotor, omega, flow, 3.5 * np.log1p(rise) - np.log(ratio))
        yield [100 * (work(*given, blockage, count) / (CP * T0 * rise) - 1) for blockage in BLOCKAGES]


if __name__ == "__main__":
    cases = [case for case in validation_cases(models=["blades"]) if case.rotor is not None]
    for count in (1, 7):
        found = [(case.family, row) for case in cases for row in errors(case, count)]
        family, error = np.array([name for name, _ in found]), np.abs([row for _, row in found])
        left_out = [error[family == name, error[family != name].mean(axis=0).argmin()] for name in np.unique(family)]
        print(f"{count} streamlines: {np.concatenate(left_out).mean():.1f} % on {len(found)} points")
