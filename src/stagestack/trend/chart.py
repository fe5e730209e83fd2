"""A log beside a vendor's chart, or any other map: how far each period falls short, and how far it is from surge."""

from dataclasses import replace
from functools import cache

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.grid import Grid, ideal_gas
from stagestack.exchange.grid_lookup import Surface
from stagestack.exchange.grid_shaping import at_angle
from stagestack.files.points.state import State, flow_factor
from stagestack.maps.margins import MARGIN
from stagestack.physics.gas import STANDARD_TEMPERATURE
from stagestack.trend.health import Health
from stagestack.trend.periods import Groups

_SAMPLES = 8
"""Between a line's own points, so that straight pieces follow its curve."""
_SPEED_SLACK = 0.02
"""A speed this near to the map's is reached by the fan laws, since no day is exactly that of a fixed-speed chart."""
_ANGLE_STEP = 0.25
_LEAST_EFFICIENCY = 0.05


def _heating(grid: Grid, ratio: Array, efficiency: Array) -> Array:
    """The temperature ratio, where there is a pressure rise for efficiency to tell it by."""
    gas, told = ideal_gas(grid.gas), (ratio > 1) & (efficiency > _LEAST_EFFICIENCY)
    work = gas.isentropic_work(STANDARD_TEMPERATURE, ratio) / np.where(told, efficiency, np.nan)
    return gas.temperature(gas.enthalpy(STANDARD_TEMPERATURE) + work) / STANDARD_TEMPERATURE


def _lines(grid: Grid, groups: Groups) -> list[tuple[Array, Array]]:
    """For each group its speed line, finely from surge side to choke, and its surge point; NaN off the map."""
    angles = groups.columns.get("angle", grid.design_angle + 0 * groups.readings)
    if "angle" in groups.columns:
        rounded = np.clip(_ANGLE_STEP * np.round(angles / _ANGLE_STEP), grid.angles[0], grid.angles[-1])
        angles = np.where(np.abs(rounded - angles) <= _ANGLE_STEP, rounded, np.nan)

    @cache
    def surface(angle: float) -> Surface:
        single = at_angle(grid, angle)
        return Surface(single, single.planes[0])

    @cache
    def line(speed: float, angle: float) -> Array:
        own = speed if np.isnan(angle) else float(np.clip(speed, *surface(angle).speeds[[0, -1]]))
        if np.isnan(angle) or abs(speed - own) > _SPEED_SLACK * own:
            return np.full((3, 3), np.nan)
        section = surface(angle).section(own)
        places = np.arange(_SAMPLES * (len(section.knots) - 1) + 1) / _SAMPLES
        along = np.interp(places, np.arange(len(section.knots)), section.knots)
        flow, ratio, efficiency = section(np.append(along, surface(angle).surge(section)[0]))[:3]
        rise = (ratio**grid.gas.exponent - 1) * (speed / own) ** 2
        return np.array([flow * speed / own, (1 + rise) ** (1 / grid.gas.exponent), efficiency])

    lines = map(line, groups.columns["speed"].round(6).tolist(), angles.tolist())
    return [(one[:, :-1], one[:, -1]) for one in lines]


def _at(line: Array, along: Array, wanted: float) -> Array:
    """The point nearest choke at which a quantity that rises `along` a line has a value."""
    below = np.flatnonzero(along <= wanted * (1 + 1e-9 * np.sign(wanted)))
    if not len(below):
        return line[:, 0] * np.nan
    if (last := below[-1]) == len(along) - 1:
        return line[:, last] * (1 if np.isclose(along[last], wanted) else np.nan)
    return line[:, last] + (line[:, last + 1] - line[:, last]) * (wanted - along[last]) / np.diff(along)[last]


def _head_and_efficiency(grid: Grid, ratio: Array, efficiency: Array) -> tuple[Array, Array]:
    """Polytropic where the chart is, and else isentropic. The head is in units of `cp T1`."""
    with np.errstate(all="ignore"):
        rise = np.where(ratio > 1, ratio**grid.gas.exponent - 1, np.nan)
        if not grid.polytropic:
            return rise, efficiency
        path = np.log1p(rise) / np.log1p(rise / efficiency)
        return path * rise / efficiency, path


def chart_health(grid: Grid, groups: Groups) -> tuple[Health, str]:
    """The changes at equal exit flow, the shortfalls, and the margins; and what placed the readings for those."""
    unknown = np.nan * groups.readings
    flow, ratio, efficiency = (groups.columns.get(name, unknown) for name in ("flow", "pressure_ratio", "efficiency"))
    lines, metered = _lines(grid, groups), "flow" in groups.columns
    hot = np.isfinite(efficiency).all() and not any(
        np.isnan(one.efficiency).any() for p in grid.planes for one in p.lines
    )

    def throttle(flow: Array, ratio: Array, efficiency: Array) -> Array:
        if not metered or "pressure_ratio" not in groups.columns:
            return flow if metered else -ratio
        return flow / ratio * (np.sqrt(_heating(grid, ratio, efficiency)) if hot else 1.0)

    def at_throttle(wanted: Array) -> Array:
        return np.array([_at(line, throttle(*line), own) for (line, _), own in zip(lines, wanted, strict=True)]).T

    wanted = throttle(flow, ratio, efficiency)
    alike = at_throttle(wanted)
    surge = np.array([point for _, point in lines]).T
    placed_by = "flow" if metered else "pressure ratio"
    if metered and "pressure_ratio" in groups.columns and np.isfinite(alike[0]).any():
        opened = at_throttle(1.001 * wanted)
        fall, gain = np.log(alike[1] / opened[1]), np.log(opened[0] / alike[0])
        placed_by = "exit flow" if 2 * np.sum(fall > chosen.STEEP_LINE * gain) > np.isfinite(fall).sum() else "flow"
    point, beyond = alike, unknown
    if placed_by == "flow":  # a flow below the whole line is beyond surge, which must be told and not left out
        point = np.array([_at(line, line[0], own) for (line, _), own in zip(lines, flow, strict=True)]).T
        beyond = np.where(flow < surge[0], flow / surge[0], np.nan)
    elif placed_by == "exit flow":
        beyond = np.where(wanted < throttle(*surge), flow / ratio * surge[1] / surge[0], np.nan)
    margin = np.where(np.isnan(point[0]), beyond, point[0] / point[1] * surge[1] / surge[0])
    groups, left_out = groups.with_columns(
        margin=margin,
        flow_residual=np.nan_to_num(flow / alike[0] - 1),
        efficiency_residual=np.nan_to_num(efficiency - alike[2]),
        placed=0 * margin,
        **_changes(grid, np.array([flow, ratio, efficiency]), alike, point, "pressure_ratio" in groups.columns),
        **_flows(grid, groups, flow if metered else point[0], surge[0]),
    ).screened("placed", "flow_residual", "efficiency_residual")
    if not len(groups.readings):
        raise InputError(f"no reading lies on the map '{grid.name}'; check the log's units, its gas and --design-rpm")
    periods = groups.by_period()
    mean = periods.columns
    margin = 100 * (mean["margin"] - 1)
    columns = {name: mean[name] for name in ("flow_change", "efficiency_change")}
    columns |= {MARGIN: margin, f"{MARGIN}_low": np.nan * margin, f"{MARGIN}_high": np.nan * margin}
    last = ("surge_margin_flow", "speed", *(("volume_flow", "surge_volume_flow") if grid.volume_unit else ()))
    shown = [*(name for name in mean if name.endswith("_from_map") and (metered or "efficiency" in name)), *last]
    columns |= {name: mean[name] for name in shown}
    return Health(replace(periods, columns=columns), left_out, "meter" if metered else "nothing"), placed_by


def _changes(grid: Grid, measured: Array, alike: Array, point: Array, throttled: bool) -> dict[str, Array]:
    """From the map's point at the same throttle, which is `alike`, and from that at which a reading is placed."""
    (head, efficiency), (map_head, map_efficiency) = (_head_and_efficiency(grid, *one[1:]) for one in (measured, point))
    kind = "polytropic_" * grid.polytropic
    return {
        "flow_change": 100 * (measured[0] / alike[0] - 1) * (1 if throttled else np.nan),
        "efficiency_change": 100 * (measured[2] - alike[2]),
        "pressure_ratio_from_map": 100 * (measured[1] / point[1] - 1),
        f"{kind}head_from_map": 100 * (head / map_head - 1),
        f"{kind}efficiency_from_map": 100 * (efficiency - map_efficiency),
    }


def _flows(grid: Grid, groups: Groups, flow: Array, surge: Array) -> dict[str, Array]:
    """The distance to surge in flow alone, and both flows as volumes at each reading's suction."""
    suction = State(groups.columns.get("inlet_temperature", grid.suction.temperature), grid.suction.pressure)
    per_volume = flow_factor("m^3/s", suction, grid.gas)
    volumes = {"volume_flow": flow / per_volume, "surge_volume_flow": surge / per_volume}
    return {"surge_margin_flow": 100 * (flow / surge - 1), **volumes}
