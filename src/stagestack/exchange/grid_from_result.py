"""A tabulated map from the speed lines of a result."""

from dataclasses import replace

import numpy as np
import polars as pl

from stagestack.errors import InputError
from stagestack.exchange.grid import R_CHOKE, R_SURGE, MapPoint, Plane, SpeedLine
from stagestack.exchange.grid_lookup import Surface, on_ray
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_margins import MARGINS
from stagestack.files.points.state import ChartGas
from stagestack.machine.spec import Machine
from stagestack.physics.efficiency import NO_RISE
from stagestack.physics.gas import STANDARD_TEMPERATURE
from stagestack.results.lines import spool_table
from stagestack.results.result import Result

_VALUES = ("flow", "pressure_ratio", "efficiency", "torque")
_COARSE = 1.0
"""The error in a margin, in points, above which an exported map is said to have too few speeds."""


def map_from_result(result: Result, *, spool: str | None = None) -> GridMap:
    """The speed lines of a map or sweep on R-lines from 1 (surge) to 3 (choke). A sweep gives the angle axis."""
    if result.kind not in ("map", "sweep"):
        raise InputError(f"a '{result.kind}' result holds no speed lines; make a map with `stagestack map`")
    if result.kind == "sweep" and result.options.get("name") not in result.machine.controls:
        raise InputError("a sweep of days is no one map; make a map with `stagestack map --inlet-temperature`")
    points, limits = (spool_table(result, name, spool) for name in ("points", "limits"))
    machine = result.machine
    rpm = _design_rpm(points, machine, spool)
    points = _with_torque(_with_work_ratio(points, machine))
    notes = [f"The surge line is by {machine.surge_criterion}."]
    if "value" not in points.columns:
        points, limits = (table.with_columns(value=pl.lit(0.0)) for table in (points, limits))
    else:
        notes.append(f"The angle axis holds the values of '{result.options.get('name')}'.")
    if in_use := _controls_in_use(result):
        notes.append(f"The map holds {', '.join(in_use)} as set or scheduled. Flow is inlet flow, before any bleed.")
    surge = {(row[0], row[1]): row[2] for row in limits.select("value", "speed", "surge_flow").iter_rows()}
    planes: dict[float, list[SpeedLine]] = {}
    for (angle, speed), rows in sorted(points.partition_by("value", "speed", as_dict=True).items()):
        values = rows.select(_VALUES).to_numpy().T
        values = values[:, np.isfinite(values[[0, 1, 3]]).all(axis=0)]
        which = f"The {speed:g} % line" + (f" at {angle:g}" if result.kind == "sweep" else "")
        if values.shape[1] < 2:
            notes.append(f"{which} has no points and was left out.")
            continue
        if speed == 0:
            notes.append(f"{which} is the locked rotor, which has no surge point.")
        elif not np.isclose(values[0, 0], surge.get((angle, speed)) or np.nan, rtol=1e-6):
            notes.append(f"{which} has no useful surge point; its highest pressure ratio stands for one.")
        line = np.linspace(R_SURGE, R_CHOKE, values.shape[1]).round(12)
        planes.setdefault(angle, []).append(SpeedLine(speed, line, *values))
    if not planes:
        raise InputError(f"'{machine.name}' has no solved speed line in this result")
    name = machine.name if spool is None else f"{machine.name}, {spool}"
    grid = GridMap(name, tuple(Plane(angle, tuple(lines)) for angle, lines in planes.items()), "r", R_SURGE)
    gas = machine.gas
    perfect = ChartGas(gas.gamma, gas.gas_constant, perfect=True) if gas.gamma and gas.gas_constant else ChartGas()
    grid = replace(grid, design_rpm=rpm, gas=perfect)
    if "working_line" in result:
        angle = min(grid.angles, key=abs)
        working = spool_table(result, "working_line", spool).drop_nulls(["flow", "pressure_ratio"])
        working = working.filter(pl.col("speed") > 0)
        working = working.filter(pl.col("value") == angle) if "value" in working.columns else working
        if not working.is_empty():
            surface = Surface(grid, grid.planes[grid.angles.index(angle)])
            grid = replace(grid, design=_working_point(surface, working))
            notes += _margin_notes(surface, working)
    return grid.noting(*notes)


def _design_rpm(points: pl.DataFrame, machine: Machine, spool: str | None) -> float | None:
    """Corrected. A later spool's is referred to its own inlet, whose temperature the physical columns tell."""
    if spool is None or spool == machine.spool[0].name:
        return machine.design.rpm
    if "shaft_power" not in points.columns:
        return None
    theta = pl.col("flow") / pl.col("mass_flow") * pl.col("shaft_power") / pl.col("power")
    found = points.select((100 * pl.col("rpm") / pl.col("speed") / theta.sqrt()).fill_nan(None).median()).item()
    return found and float(f"{found:.11g}")


def _with_torque(points: pl.DataFrame) -> pl.DataFrame:
    """Points with torque as a `SpeedLine` holds it. At rest power is nil, so their own torque is brought to scale."""
    running = pl.when(pl.col("speed") > 0).then(100 * pl.col("power") / pl.col("speed"))
    if "torque" not in points.columns:
        return points.with_columns(torque=running)
    scale = (running / pl.col("torque")).fill_nan(None).median()
    return points.with_columns(torque=running.fill_null(pl.col("torque") * scale))


def _with_work_ratio(points: pl.DataFrame, machine: Machine) -> pl.DataFrame:
    """Points whose empty efficiencies are ideal over actual work, so that they can be interpolated to a line's end."""
    gas, temperature = machine.gas.build(machine.inlet), machine.inlet.temperature
    if machine.intercooler or machine.water_injection:  # whose temperature rise does not tell its work
        temperature, work = STANDARD_TEMPERATURE, (points["power"] / points["flow"]).to_numpy()
    else:
        work = gas.enthalpy(temperature * points["temperature_ratio"].to_numpy()) - gas.enthalpy(temperature)
    ratio = points["pressure_ratio"].to_numpy()
    share = gas.isentropic_work(temperature, ratio) / np.where(work == 0, np.nan, work)
    share = np.where(np.abs(ratio - 1) <= NO_RISE - 1, 0.0, share)
    return points.with_columns(pl.col("efficiency").fill_null(pl.Series(share)))


def _controls_in_use(result: Result) -> list[str]:
    """The bleeds and vanes that are not at zero throughout, less the one that is swept."""
    if "controls" not in result:
        return []
    controls = result["controls"]
    setting = "setting" if "setting" in controls.columns else "value"
    names = controls.filter(pl.col(setting) != 0)["name"].unique(maintain_order=True)
    return [f"'{name}'" for name in names if name != result.options.get("name")]


def _margin_notes(surface: Surface, working: pl.DataFrame) -> list[str]:
    """Where a cycle code, which sees only these speed lines, would not find the solver's constant-flow margin."""
    working = working.drop_nulls(MARGINS[0])
    errors, beyond = {}, []
    for speed, flow, ratio, margin in working.select("speed", "flow", "pressure_ratio", MARGINS[0]).iter_rows():
        above = surface.surge_pressure_ratio(flow, ratio * (1 + margin / 100))
        if not np.isnan(above):
            errors[speed] = abs(100 * (above / ratio - 1) - margin)
        elif speed <= 100 and flow > surface.surge_line[0].max():
            beyond.append(speed)
    notes = []
    if beyond:
        notes.append(
            f"The surge line ends below the working flow at {min(beyond):.4g} % speed, so this map gives no "
            "constant-flow margin from there up; solve higher --speeds for one."
        )
    if errors and errors[worst := max(errors, key=errors.__getitem__)] > _COARSE:
        notes.append(
            f"The surge line is straight between speeds, which moves the constant-flow margin by {errors[worst]:.1f} "
            f"points at {worst:.4g} % speed; solve closer --speeds to reduce that."
        )
    return notes


def _working_point(surface: Surface, working: pl.DataFrame) -> MapPoint | None:
    """Where the working line crosses the speed line nearest to 100 %."""
    point = min(working.iter_rows(named=True), key=lambda row: abs(row["speed"] - 100))
    if surface.speed_limit(point["speed"]):
        return None
    line, limit = on_ray(surface.section(point["speed"]), point["flow"], point["pressure_ratio"])
    return None if limit else MapPoint(point["speed"], line, surface.plane.angle)
