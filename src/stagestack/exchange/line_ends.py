"""Speed lines ended early, for formats that find the work from an efficiency."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.errors import InputError, warn
from stagestack.exchange.grid import AnyGrid, Plane, SpeedLine, all_lines, require_efficiency
from stagestack.exchange.grid_lookup import Surface, on_ray
from stagestack.physics.efficiency import NO_RISE, meaningful


def compresses(line: SpeedLine) -> Mask:
    """Where pressure rises and work is taken, so that efficiency has a meaning."""
    return meaningful(line.efficiency, line.pressure_ratio) > 0


def carried_by_efficiency(grid: AnyGrid) -> AnyGrid:
    """The map with no line that needs its torque. Another tool's own efficiencies stay as that tool has them."""

    def holds(line: SpeedLine) -> Mask:
        lost = np.isnan(line.efficiency) & (line.pressure_ratio <= NO_RISE)
        return compresses(line) | ((line.torque is None) & ~lost)

    grid = ended(grid, holds, "has a meaning")
    require_efficiency(grid)
    odd = np.concatenate([line.efficiency[~compresses(line)] for line in all_lines(grid)])
    if (odd := odd[(odd < 0) | (odd > 1)]).size:
        span = " to ".join(dict.fromkeys(f"{one:.3g}" for one in (odd.min(), odd.max())))
        warn(
            f"{grid.name}: efficiencies of {span}, which go with no pressure rise or no work, are written as the map "
            "has them; check that the cycle code does not run there"
        )
    return grid


def ended(grid: AnyGrid, holds: Callable[[SpeedLine], Mask], words: str) -> AnyGrid:
    """The map with each line ended at the last point to which something `holds` of its efficiency without a break.

    The lines keep their range of R or beta, so a shortened line's points are spread over what is left of it.
    """
    counts = [[int(np.append(holds(line), False).argmin()) for line in plane.lines] for plane in grid.planes]
    lost = [len(line.line) - count for line, count in zip(all_lines(grid), chain(*counts), strict=True)]
    if not any(lost):
        return grid
    planes, left_out = [], set()
    for plane, own in zip(grid.planes, counts, strict=True):
        surface, lines = Surface(grid, plane), []
        for line, count in zip(plane.lines, own, strict=True):
            start = surface.surge(surface.section(line.speed))[0]
            share = (line.line[max(count - 1, 0)] - start) / ((line.line[-1] - start) or 1)
            if count == len(line.line):
                lines.append(line)
            elif count > 1 and share > 0:
                # If all lines lose points, they are left with fewer. The longest ones then keep their own.
                axis = line.line[: max(len(line.line) - min(lost), count)]
                axis = _stretched(axis, start, line.line[-1], axis[-1]).round(12)
                kept = SpeedLine(line.speed, line.line[:count], *line.rows[:, :count])
                curve = Surface(grid, replace(plane, lines=(kept,))).section(line.speed)
                lines.append(SpeedLine(line.speed, axis, *curve.rows(_stretched(axis, start, kept.line[-1], axis[-1]))))
            else:
                left_out.add(line.speed)
        if not lines:
            raise InputError(f"{grid.name}: has no line on which efficiency {words}; write it with --to csv")
        table = plane.surge_table
        planes.append(replace(plane, lines=tuple(lines), surge_table=None if table is None else table[:, table[0] > 0]))
    notes = [f"This format holds no torque, so each line ends while its efficiency {words}; --to csv keeps the rest."]
    if left_out:
        notes.append(f"That leaves no line at {', '.join(f'{speed:g}' for speed in sorted(left_out))} % speed.")
    return _with_planes(grid, planes).noting(*notes)


def rising_with_speed(grid: AnyGrid) -> AnyGrid:
    """One plane of R-lines from surge, with lines shortened until pressure ratio rises with speed at every R."""
    plane = grid.planes[0]
    surface, lines, notes = Surface(grid, plane), [plane.lines[0]], []
    for line in plane.lines[1:]:
        section, axis = surface.section(line.speed), line.line
        tries = (section.rows(axis[0] + share * (axis - axis[0])) for share in np.linspace(1, 0.05, 191))
        rows = next((rows for rows in tries if (rows[1] > lines[-1].pressure_ratio * (1 + 1e-7)).all()), None)
        if rows is None:
            warn(
                f"{grid.name}: the {line.speed:g} % line was left out, as its pressure ratio near surge is not above "
                f"that at {lines[-1].speed:g} %, and this format needs it to be"
            )
            continue
        lines.append(SpeedLine(line.speed, axis, *rows))
        notes += [f"{line.speed:g}"] * (not np.allclose(rows[1], line.pressure_ratio, rtol=1e-12))
    note = f"Pressure ratio must rise with speed at each beta, so lines end sooner at {', '.join(notes)} % speed."
    return _with_planes(grid, [replace(plane, lines=tuple(lines))]).noting(*[note] * bool(notes))


def _with_planes(grid: AnyGrid, planes: list[Plane]) -> AnyGrid:
    """The map with shorter lines. Its design point stays the same point, if that is still on them."""
    design = grid.design
    if design is not None:
        at = int(np.abs(np.array(grid.angles) - design.angle).argmin())
        old, new = (Surface(grid, plane) for plane in (grid.planes[at], planes[at]))
        line, limit = on_ray(new.section(design.speed), *old.section(design.speed)(design.line)[:2])
        design = None if limit or new.speed_limit(design.speed) else design._replace(line=line)
    return replace(grid, planes=tuple(planes), design=design)


def _stretched(axis: Array, start: float, end: float, old_end: float) -> Array:
    """Values of R or beta with those beyond `start` spread to a new end."""
    share = (axis - start) / (old_end - start)
    return np.where(share > 0, start + np.minimum(share, 1) * (end - start), axis)
