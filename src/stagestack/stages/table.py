"""A stage with a measured or computed characteristic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values, single
from stagestack.machine.lumped import TableStage
from stagestack.stages.curve import Curve
from stagestack.stages.lumped import Lumped, annulus
from stagestack.stages.protocol import Inflow, Outflow, Site


@dataclass(frozen=True)
class Table(Lumped):
    """Curves by speed, blended linearly at equal `phi`."""

    speeds: tuple[float, ...]
    curves: tuple[Curve, ...]
    covered: tuple[tuple[float, float], ...]
    """For each curve, the range of `phi` that rests on data."""
    phi_density: str
    design_speed: Values
    """`omega / sqrt(T0)` in the design state."""
    design_phi: Values
    throats = 1

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        entry = self.enter(inflow)
        phi = entry.axial / entry.blade_speed
        speed = 100 * inflow.omega / (np.sqrt(inflow.temperature) * self.design_speed)
        weights = self._weights(speed)

        def blend(values: list[float]) -> Values:
            return np.interp(speed, self.speeds, values) if len(values) > 1 else values[0]

        # A reset vane is met by reading the table at the phi that gives the rotor the same incidence.
        wanted = 1 - phi * (entry.tangent - np.tan(self.swirl))
        scale = np.maximum(wanted, chosen.TABLE_GUARDS[1])
        equal = phi / scale
        if self.phi_density == "total":
            velocity = np.minimum(equal * entry.blade_speed / np.cos(self.swirl), entry.total.sonic_speed)
            equal = equal * entry.total.density(velocity) / entry.total.density(0.0)
        stall = blend([curve.stall for curve in self.curves])
        read = equal
        if np.any(inflow.stall_factor != 1):
            moved = stall * inflow.stall_factor
            best = np.maximum(blend([curve.best for curve in self.curves]), chosen.TABLE_LEAST_RANGE * moved)
            read = np.maximum(equal - (moved - stall) * np.clip((best - equal) / (best - moved), 0, 1), 0)

        squared = entry.blade_speed**2
        to_head = self.gas.gas_constant * inflow.temperature / squared
        choked = np.any(choke_loss[0])
        head: Values = 0.0
        loss: Values = 0.0
        left = choke_loss[0]
        for weight, curve in zip(weights, self.curves, strict=True):
            if np.any(weight):
                own_head, own_loss = curve.at(read)
                if choked and curve.choked:
                    fall, extra = curve.down_vertical(choke_loss[0] * to_head)
                    own_head, own_loss, left = own_head - fall, own_loss + extra, left - weight * fall / to_head
                head, loss = head + weight * own_head, loss + weight * own_loss

        start = self.gas.enthalpy(inflow.temperature)
        work = np.maximum(((head + loss) * scale + wanted - scale) * squared, -0.5 * start)
        ideal = np.maximum(start + work - loss * scale**2 * squared, chosen.TABLE_GUARDS[2] * start)
        entropy = self.gas.log_pressure(start + work) - self.gas.log_pressure(ideal) + entry.vane_entropy + left
        margin = entry.margin
        if any(curve.choked for curve in self.curves):
            closeness = blend([curve.choked / curve.high for curve in self.curves]) / inflow.choke_factor
            margin = np.minimum(margin, 1 / np.maximum(equal * closeness, 1e-6) - 1)
        outflow = Outflow(work, np.maximum(entropy, 0), phi, equal / (stall * inflow.stall_factor) - 1, (margin,))
        if detail:
            low, high = (blend(list(ends)) for ends in zip(*self.covered, strict=True))
            outflow.extrapolated = (read < low * (1 - 1e-9)) | (read > high * (1 + 1e-7)) | (wanted < scale)
            if len(self.speeds) > 1:
                outflow.extrapolated |= np.abs(speed - np.clip(speed, self.speeds[0], self.speeds[-1])) > 1e-6
            design = np.arctan(1 / self.design_phi - np.tan(self.swirl))
            outflow.incidence = np.degrees(np.arctan(1 / phi - entry.tangent) - design)
        return outflow

    def _weights(self, speed: Array) -> list[Values]:
        if len(self.speeds) == 1:
            return [1.0]
        return [np.interp(speed, self.speeds, unit) for unit in np.eye(len(self.speeds))]


def build(spec: TableStage, site: Site) -> Table:
    """Bring the table to coefficients on the mean radius and on U^2, and note the stage's design speed."""
    inlet = annulus(spec, site)
    ratio = spec.tip_radius / single(inlet.radius) if spec.reference_radius == "tip" else 1.0
    stall = None if spec.stall_phi is None else spec.stall_phi * ratio
    by_speed = spec.characteristic.curves(spec.relative_to)
    rise = ratio**2 / 2 if spec.psi_divisor == "U^2/2" else ratio**2
    curves = tuple(
        Curve.through([(phi * ratio, head * rise, loss * rise) for phi, head, loss in rows], stall)
        for rows, _ in by_speed.values()
    )
    entry = inlet.enter(site.inflow)
    return Table(
        **vars(inlet),
        speeds=tuple(by_speed),
        curves=curves,
        covered=tuple((low * ratio, high * ratio) for _, (low, high) in by_speed.values()),
        phi_density=spec.phi_density,
        design_speed=(site.inflow.omega / np.sqrt(site.inflow.temperature)).item()
        * 100
        / site.machine.design.matched_speed,
        design_phi=(entry.axial / entry.blade_speed).item(),
    )
