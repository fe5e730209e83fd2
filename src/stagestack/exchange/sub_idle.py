"""Speed lines below a map's lowest, through stirring and windmilling to the locked rotor.

At low Mach number, work and loss go as N² at equal W/N. The lowest line gives both as far as it is unchoked. Beyond
that, work falls straight with flow, as Euler's equation has it for fixed exit angles, and loss grows as the square of
the incidence. So torque is `A W N - B W²`, and at rest the loss of pressure is `K W²`.
"""

from typing import NamedTuple

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.grid import Grid, SpeedLine, ideal_gas, ideal_work, work_of
from stagestack.exchange.grid_lookup import Surface
from stagestack.physics.efficiency import log_ideal_ratio, meaningful
from stagestack.physics.gas import STANDARD_TEMPERATURE


class _Laws(NamedTuple):
    """Work and loss, J/kg, at any flow and any share of the lowest line's speed."""

    flow: Array
    """The unchoked part of that line, like `work` and `loss`."""
    work: Array
    loss: Array
    work_slope: float
    loss_slope: float
    incidence: float
    """Loss over the square of the flow beyond that part."""

    def __call__(self, flow: Array, share: float) -> tuple[Array, Array]:
        """The work over `share`, which stays finite at rest, and the loss."""
        beyond = np.maximum(flow - share * self.flow[-1], 0)
        work, loss = (np.interp(flow / (share or 1), self.flow, own) for own in (self.work, self.loss))
        more_loss = self.loss_slope * share * beyond + self.incidence * beyond**2
        return share * work - self.work_slope * beyond, share**2 * loss + more_loss


def _laws(grid: Grid, line: SpeedLine) -> _Laws:
    """From the stable part of the lowest line. It is unchoked while it opens more by flow than by pressure."""
    work, efficiency = work_of(grid, line), meaningful(line.efficiency, line.pressure_ratio)
    if not (efficiency[0] <= 1 and line.flow[0] > 0):
        raise InputError(
            f"{grid.name}: its lowest line needs a flow, a pressure rise and an efficiency at surge, for the map to be "
            "extended to rest"
        )
    loss = work - ideal_work(grid, line.pressure_ratio)
    used = (loss >= 0) & (np.diff(np.maximum.accumulate(line.flow), prepend=0) > 1e-6 * line.flow[0])
    used[np.argmax(used * line.flow * line.pressure_ratio) + 1 :] = False
    flow, work, loss, best = line.flow[used], work[used], loss[used], np.nanargmax(efficiency[used])
    least, usual, most = (work[best] / flow[best] / (times - 1) for times in chosen.WINDMILLING_FLOWS[::-1])
    slope, loss_slope = usual, 0.0
    if flow[-1] > chosen.LEAST_UNCHOKED_RANGE * flow[0]:
        slope = float(np.clip(-np.polyfit(flow, work, 1)[0], least, most))
        loss_slope = max((loss[-1] - loss[-2]) / (flow[-1] - flow[-2]), 0.0)
    incidence = chosen.INCIDENCE_LOSS_AT_REST * (work[best] + slope * flow[best]) / flow[best] ** 2
    return _Laws(flow, work, loss, slope, loss_slope, incidence)


def lines_to_rest(grid: Grid, surface: Surface, speeds: list[float]) -> list[SpeedLine]:
    """Lines at speeds below a plane's lowest, on its values of R or beta. They become that line at its own speed."""
    lowest = surface.plane.lines[0]
    section = surface.section(lowest.speed)
    surge, end = surface.surge(section)[0], section.knots[-1]
    if surge == end:
        raise InputError(f"{grid.name}: the {lowest.speed:g} % line lies wholly beyond the surge line")
    place = np.clip((lowest.line - surge) / (end - surge), 0, 1)
    stable = np.append(surge, lowest.line[place > 0])
    laws = _laws(grid, SpeedLine(lowest.speed, stable, *np.c_[section(surge), lowest.values[:, place > 0]]))
    # What the laws leave unexplained is due to choke. It fades with the square of Mach number too.
    fading = np.where(place > 0, 4, 2)
    work, loss = laws(lowest.flow, 1.0)
    own_work = work_of(grid, lowest)
    told = np.flatnonzero(~np.isnan(own_work))  # padding at choke tells no work
    odd_work = np.interp(np.arange(len(work)), told, (own_work - work)[told]) if told.size else 0 * work
    odd_loss = work + odd_work - ideal_work(grid, lowest.pressure_ratio) - loss
    gas_work = grid.gas.gas_constant * STANDARD_TEMPERATURE
    at_rest = min(np.sqrt((1 - chosen.LOCKED_PRESSURE_RATIO) * gas_work / laws.incidence), lowest.flow.max())
    to_torque = 100 / lowest.speed
    if lowest.torque is not None:  # which is less than that of the whole flow, where some is bled
        to_torque = float(np.nanmedian(lowest.torque / (lowest.flow * own_work)))
    lines = []
    for speed in speeds:
        share = speed / lowest.speed
        flow = share * lowest.flow + (1 - share) * place**2 * at_rest  # closest together where it still compresses
        flow = flow if share else np.maximum(flow, 1e-3 * at_rest)  # a row of no flow would be read as padding
        swirl, loss = laws(flow, share)
        swirl = swirl + odd_work * share ** (fading - 1)
        head = share * swirl - np.maximum(loss + odd_loss * share**fading, 0)
        ratio = _pressure_ratio(grid, head)
        efficiency = ideal_work(grid, ratio) / np.where(share * swirl == 0, np.nan, share * swirl)
        lines.append(SpeedLine(speed, lowest.line, flow, ratio, efficiency, flow * swirl * to_torque))
    return lines


def _pressure_ratio(grid: Grid, head: Array) -> Array:
    """A fall of pressure is taken as incompressible, which makes the locked rotor's square law exact."""
    rise = np.exp(log_ideal_ratio(ideal_gas(grid.gas), STANDARD_TEMPERATURE, head))
    fall = 1 + head / (grid.gas.gas_constant * STANDARD_TEMPERATURE)
    return np.where(head > 0, rise, np.maximum(fall, 0.01))
