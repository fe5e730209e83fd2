"""What follows stall on one speed line: rotating stall or surge, and how hard it is to recover."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.interpolate import PchipInterpolator

from stagestack.arrays import Array, Like
from stagestack.errors import GoalError, InputError, keeping_warnings, suggest
from stagestack.files.machine_file import MachineSource, as_machine, read_columns
from stagestack.files.table_options import TableOptions, is_table_file
from stagestack.findings.verdicts import Verdict
from stagestack.machine.arguments import number
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed
from stagestack.machine.stability import PLENUM_VOLUME, PostStall
from stagestack.machine.validation import validate
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.physics.moore_greitzer import B_RANGE, History, System, cubic
from stagestack.results.result import Result, frame
from stagestack.solver.dynamic_model import Ducts
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.solver.stack import State
from stagestack.solver.walks import spread

MODELS = ("moore-greitzer", "greitzer")
_STALLED_FLOWS = 1 - np.linspace(1, 0, 120, endpoint=False) ** 1.5 * (1 - 1e-3)
"""The shares of the peak's flow at which the stalled side of a line is solved."""
EXIT_DUCT = 1.75
STAGE_LAG = 3.5 / 3
"""Their `m`, and their `1 / a` for each of its three stages."""
CHOKE_LEAN = 0.01
"""The share of flow by which the whole speed line is leant over, so that a choked one is not vertical."""
_OUTCOMES = {
    "stable": "The point, at a pressure ratio of {least_pressure_ratio:.4g}, is stable: a small disturbance dies away. "
    "Stall begins at an exit flow of {stall_exit_flow:.4g} kg/s.",
    "rotating-stall": "The compressor settles in rotating stall.",
    "surge": "The compressor surges at {frequency:.3g} Hz, without reversing the flow.",
    "deep-surge": "The compressor goes into deep surge at {frequency:.3g} Hz: the flow reverses in each cycle.",
}


@dataclass(frozen=True)
class _Line:
    """A speed line from reverse flow into choke, in corrected flow and pressure ratio."""

    flow: Array
    ratio: Array
    peak: State
    gamma: float

    def passed(self, ratio: Like) -> Like:
        """What a nozzle of unit size passes. It is linear in the last 0.01 % of the rise, and runs backwards below."""
        rise = np.abs(ratio - 1)
        eased = np.maximum(rise, 1e-4 * (self.peak.pressure_ratio.item() - 1))
        return (ratio - 1) / eased * (1 + eased) * nozzle_flux_share(1 + eased, self.gamma)


def _extended_line(lines: Lines, top: Array, post_stall: PostStall | None, shutoff: float | None) -> _Line:
    peak = lines.at(top)
    flow, ratio = peak.flow.item(), peak.pressure_ratio.item()
    foot = np.fmin(lines.throttle_for("pressure_ratio", np.array([max(2 - ratio, 0.5)])), lines.end)
    throttle = spread(lines.scan, top, foot, np.linspace(0, 1, 400))[0]
    own = lines.at(throttle[1:], np.zeros(len(throttle) - 1, dtype=np.intp))
    fall = np.maximum.accumulate(ratio - own.pressure_ratio)
    right = own.flow + CHOKE_LEAN * flow * (fall / (ratio - 1)) ** 2
    # Straight on beyond the foot, which only an overshoot can reach.
    slope = fall[-1] / (right[-1] - flow)
    right, fall = np.append(right, right[-1] + 10 * flow), np.append(fall, fall[-1] + 10 * flow * slope)

    left = flow * np.linspace(-4, 1, 5001)
    if shutoff is not None:
        stalled = 1 + (ratio - 1) * cubic(left, shutoff, (1 - shutoff) / 2, flow / 2)
    else:
        rows = _own_stalled_line(lines, flow, ratio) if post_stall is None else _given(post_stall, flow, ratio)
        knots, values = np.array([*rows, (flow, ratio)]).T
        # Past those rows, reversed flow meets a resistance that grows with its square.
        beyond = (np.minimum(left, knots[0]) ** 2 - knots[0] ** 2) / flow**2
        stalled = PchipInterpolator(knots, values)(np.maximum(left, knots[0])) + 3 * (ratio - 1) * beyond
    gamma = float(np.ravel(peak.exit_gas.gamma(peak.exit_temperature))[0])
    return _Line(np.concatenate([left, right]), np.concatenate([stalled, ratio - fall]), peak, gamma)


def _own_stalled_line(lines: Lines, flow: float, ratio: float) -> list[tuple[float, float]]:
    """The flow and pressure ratio of the stages, as in a map, from shut-off up to the peak and no higher."""
    flows, line = flow * _STALLED_FLOWS, np.zeros(len(_STALLED_FLOWS), dtype=np.intp)
    ratios = np.minimum(lines.at(lines.throttle_for_flow(flows, line), line).pressure_ratio, ratio)
    return list(zip([0.0, *flows[1:]], ratios, strict=True))


def _given(post_stall: PostStall, flow: float, ratio: float) -> list[tuple[float, float]]:
    """The rows of a user's curve that lie left of the peak."""
    rows = sorted(row for row in zip(post_stall.flow, post_stall.pressure_ratio, strict=True) if row[0] < flow)
    for row in rows:
        if row[0] >= 0 and row[1] >= ratio:
            raise InputError(
                f"the post-stall curve has a pressure ratio of {row[1]:g} at {row[0]:g} kg/s, above this speed "
                f"line's peak of {ratio:.5g} at {flow:.5g} kg/s; it must be for the same speed"
            )
    return rows


def _place(lines: Lines, exit_flow: float) -> tuple[Array, Array]:
    """The throttles of the line's peak, and of the point asked for or the peak if that comes first."""
    speed, top = lines.conditions.speed.item(), lines.pressure_peak
    top = Limits(lines).stall_throttle if np.isnan(top).any() else top
    if not lines.at(top).pressure_ratio.item() > 1:
        raise GoalError(f"the {speed:g} % line has no peak of pressure ratio above 1, so no stall to follow")
    if exit_flow <= lines.at(top).exit_flow.item():
        return top, top
    throttle = lines.throttle_for("exit_flow", np.array([exit_flow]))
    if not lines.at(throttle).pressure_ratio.item() > 1:
        raise InputError(
            f"exit_flow = {exit_flow:g}: at {speed:g} % speed no point has that exit flow and a pressure ratio above "
            f"1; the peak is at {lines.at(top).exit_flow.item():.5g} kg/s"
        )
    return top, np.maximum(top, throttle)


@keeping_warnings()
def solve_surge(
    machine: MachineSource,
    *,
    speed: float | str,
    exit_flow: float,
    plenum_volume: float | None = None,
    duct_length: float | None = None,
    model: str = "moore-greitzer",
    post_stall: PostStall | Mapping[str, Any] | str | Path | None = None,
    shutoff_fraction: float | None = None,
    tolerance: float = 1e-6,
    options: TableOptions | None = None,
) -> Result:
    """Follow a compressor in time at constant speed, with the throttle set for an exit flow.

    Left of its peak the speed line is that of the stalled stages, as in a map. `shutoff_fraction` replaces it by a
    cubic that keeps that share of the peak's pressure rise at no flow, and `post_stall` by the columns `flow` and
    `pressure_ratio`, or by their file, which `options` say how to read. `duct_length` is the effective length of
    compressor and ducts, at the first stage's area. `docs/guides/stability.md` describes the tables.
    """
    machine = as_machine(machine)
    if is_table_file(post_stall, options, "post_stall"):
        post_stall = read_columns(post_stall, PostStall, options=options)
    if model not in MODELS:
        raise InputError(f"unknown model '{model}'; {suggest(str(model), MODELS)}")
    if post_stall is not None and shutoff_fraction is not None:
        raise InputError("give post_stall or shutoff_fraction, not both")
    given = {
        "exit_flow": (exit_flow, "mass_flow", 1e-9, 1e9),
        "plenum_volume": (plenum_volume, *PLENUM_VOLUME),
        "duct_length": (duct_length, "length", 1e-4, 1e4),
        "shutoff_fraction": (shutoff_fraction, "ratio", 0.05, 0.95),
        "tolerance": (tolerance, "ratio", 1e-9, 1e-5),
    }
    asked: dict[str, Any] = {"speed": corrected_speed(speed, machine), "model": model}
    asked |= {name: number(name, *check) for name, check in given.items() if check[0] is not None}
    curve = None if post_stall is None else validate(PostStall, post_stall, "post_stall")
    if curve:
        asked["post_stall"] = curve.model_dump(mode="json")
    return _follow(machine, curve, asked)


def _follow(machine: Machine, curve: PostStall | None, options: dict[str, Any]) -> Result:
    """`solve_surge` for arguments that have been checked."""
    compressor = size(machine)
    lines = Lines(compressor, compressor.conditions(options["speed"]))
    top, throttle = _place(lines, options["exit_flow"])
    line = _extended_line(lines, top, curve, options.get("shutoff_fraction"))
    point, stalled = lines.at(throttle), options["exit_flow"] < line.peak.exit_flow.item()
    rig = _Rig.of(lines, line, point, options)
    stable = line.flow >= line.peak.flow.item()
    start = float(np.interp(-point.pressure_ratio.item(), -line.ratio[stable], line.flow[stable]))
    opening = start / line.passed(point.pressure_ratio.item()) * options["exit_flow"] / point.exit_flow.item()
    system = rig.system(opening, options["model"])
    history = system.run(start / rig.flow, options["tolerance"])
    critical = system.critical_b(start / rig.flow, options["tolerance"]) if stalled else np.nan

    flow, rise = system.stalled_branch()
    branch = (flow * rig.flow, 1 + rise * rig.rise)
    summary = _ending(rig, history) | {
        "critical_b": critical,
        "critical_plenum_volume": rig.plenum_volume * (critical / rig.b_parameter) ** 2,
        "stall_cell_speed": 50 * rig.blade_lag / (rig.blade_lag + EXIT_DUCT) if system.wave_inertia else np.nan,
        **_recovery(lines, top, line, branch),
        "plenum_volume": rig.plenum_volume,
        "duct_length": rig.duct_length,
        "model": options["model"],
        "post_stall_curve": "given" if curve else "assumed" if "shutoff_fraction" in options else "stages",
        "settled": history.settled,
        "surge_exit_flow": Limits(lines).at_surge.exit_flow.item(),
    }
    tables = {
        "summary": frame({name: [value] for name, value in summary.items()}),
        "history": _history(rig, history, system),
        "characteristic": _curves(line, branch, opening, history.flow.min() * rig.flow),
        "assumptions": pl.DataFrame({"assumption": _assumptions(machine, rig, options)}),
    }
    return Result("surge", machine, tables, options)


@dataclass(frozen=True)
class _Rig:
    """The scales between the machine and the model."""

    line: _Line
    flow: float
    """Corrected flow at `Phi = 1`."""
    rise: float
    """Pressure ratio less 1 at `Psi = 1`."""
    resonance: float
    """Radians a second."""
    b_parameter: float
    plenum_volume: float
    duct_length: float
    radius: float
    blade_lag: float

    @classmethod
    def of(cls, lines: Lines, line: _Line, point: State, options: dict[str, Any]) -> "_Rig":
        slots, inlet = lines.compressor.slots, lines.conditions
        area, radius = float(slots[0].stage.area), float(slots[0].stage.radius)
        ducts = Ducts.of(lines.compressor, inlet.sample)
        volume = options.get("plenum_volume", float(ducts.plenum_volume))
        length = options.get("duct_length", float(sum(ducts.inertance)) * area)
        blade = (slots[0].own_shaft * inlet.speed / 100 * np.sqrt(inlet.temperature)).item() * radius
        gas, hot = point.exit_gas, point.exit_temperature.item()
        resonance = math.sqrt(gas.gamma(hot) * gas.gas_constant * hot * area / (volume * length))
        b_parameter = blade / (2 * resonance * length)
        if not 1e-3 <= b_parameter <= 1e3:
            raise InputError(
                f"a plenum volume of {volume:g} m^3 and a duct length of {length:g} m give B = {b_parameter:.3g}, "
                "which must be between 0.001 and 1000"
            )
        energy = point.inlet_gas.gas_constant * inlet.temperature.item()
        flow = (inlet.pressure / energy * area * blade * point.flow / point.mass_flow).item()
        lag = STAGE_LAG * len(slots)
        return cls(line, flow, blade**2 / energy, resonance, b_parameter, volume, length, radius, lag)

    def system(self, opening: float, model: str) -> System:
        phi, psi = self.line.flow / self.flow, (self.line.ratio - 1) / self.rise
        peak = self.line.peak.flow.item() / self.flow
        shutoff, top = np.interp([0, peak], phi, psi)
        wide = np.append(phi[phi <= peak], peak * np.linspace(1, 5, 4001)[1:])
        smooth = np.append(psi[phi <= peak], cubic(wide[wide > peak], shutoff, (top - shutoff) / 2, peak / 2))
        # The throttle is tabulated too, because the integrator asks for one value at a time.
        rises = (self.line.peak.pressure_ratio.item() - 1) * np.sinh(np.linspace(-8, 10, 6001)) / np.sinh(8)
        passed, rises = opening * self.line.passed(1 + rises) / self.flow, rises / self.rise
        return System(
            lambda flow: np.interp(flow, phi, psi),
            peak,
            lambda rise: np.interp(rise, rises, passed),
            self.b_parameter,
            self.duct_length / self.radius,
            EXIT_DUCT + self.blade_lag if model == "moore-greitzer" else None,
            lambda flow: np.interp(flow, wide, smooth),
        )


def _ending(rig: _Rig, history: History) -> dict[str, Any]:
    flow, ratio = history.flow[history.tail] * rig.flow, 1 + history.rise[history.tail] * rig.rise
    cycles = 1.0 if "surge" in history.outcome else np.nan
    return {
        "b_parameter": rig.b_parameter,
        "helmholtz_frequency": rig.resonance / (2 * np.pi),
        "outcome": history.outcome,
        "frequency": rig.resonance / history.period,
        "flow_amplitude": cycles * np.ptp(flow) / 2,
        "pressure_ratio_amplitude": cycles * np.ptp(ratio) / 2,
        "least_flow": flow.min(),
        "least_pressure_ratio": ratio.min(),
    }


def _recovery(lines: Lines, top: Array, line: _Line, branch: tuple[Array, Array]) -> dict[str, float]:
    """How far the throttle must open before no stalled state is left."""
    stalling = line.peak.flow.item() / line.passed(line.peak.pressure_ratio.item())
    holds = branch[1] > 1
    opening = np.max(branch[0][holds] / line.passed(branch[1][holds]), initial=stalling)
    beyond = lines.crossings([lambda state: 1 - opening * line.passed(state.pressure_ratio) / state.flow])[0]
    return {
        "stall_exit_flow": line.peak.exit_flow.item(),
        "recovery_exit_flow": lines.at(np.fmax(beyond, top)).exit_flow.item(),
        "hysteresis_percent": 100 * (opening / stalling - 1),
    }


def _history(rig: _Rig, history: History, system: System) -> pl.DataFrame:
    wave = (2 * history.amplitude / system.peak_flow) ** 2
    return frame(
        {
            "time": history.time / rig.resonance,
            "flow": history.flow * rig.flow,
            "pressure_ratio": 1 + history.rise * rig.rise,
            "stall_amplitude": wave if system.wave_inertia else np.full(len(wave), np.nan),
        }
    )


def _curves(line: _Line, branch: tuple[Array, Array], opening: float, least: float) -> pl.DataFrame:
    peak, ratio = line.peak.flow.item(), line.peak.pressure_ratio.item()
    left = np.linspace(min(least, 0) - 0.1 * peak, peak, 200)
    right, ratios = (line.flow >= peak) & (line.ratio >= 1), 1 + 1.1 * (ratio - 1) * np.linspace(0, 1, 100) ** 2
    ratios = ratios[opening * line.passed(ratios) <= 1.15 * line.flow[right].max()]
    curves = {
        "speed-line": (line.flow[right], line.ratio[right]),
        "post-stall": (left, np.interp(left, line.flow, line.ratio)),
        "steady-stall": branch,
        "throttle": (opening * line.passed(ratios), ratios),
    }
    return pl.concat(
        frame({"curve": pl.Series([name] * len(flow), dtype=pl.String), "flow": flow, "pressure_ratio": values})
        for name, (flow, values) in curves.items()
    )


def _assumptions(machine: Machine, rig: _Rig, options: dict[str, Any]) -> list[str]:
    if "post_stall" in options:
        curve = "the curve given, with an assumed resistance to any more reverse flow"
    elif "shutoff_fraction" in options:
        curve = (
            f"an assumption, not a prediction: a cubic that keeps {100 * options['shutoff_fraction']:.0f} % of the "
            "peak's pressure rise at no flow. Everything after stall depends on it"
        )
    else:
        curve = (
            "that of the stalled stages, as in a map, with an assumed resistance to reverse flow. No measurement has "
            "checked it, and everything after stall depends on it"
        )
    notes = [f"Left of its peak the speed line is {curve}."]
    if "plenum_volume" not in options and not (machine.dynamics and machine.dynamics.plenum_volume):
        notes.append(f"Assumed a plenum volume of {rig.plenum_volume:.3g} m^3, which makes the system prone to surge.")
    if "duct_length" not in options:
        notes.append(f"Took a duct length of {rig.duct_length:.3g} m from the stages and inlet, given or assumed.")
    if machine.spool[1:]:
        notes.append("The spools keep their speeds, and stall as one compressor.")
    return notes


def surge_verdict(result: Result) -> Verdict:
    """The outcome, the critical B and the hysteresis, then what was assumed."""
    row = result["summary"].row(0, named=True)
    sentences = [_OUTCOMES[row["outcome"]].format(**row)]
    unsettled = "The motion had not settled when the run ended, so the point is close to a change of outcome."
    if row["critical_b"] is not None:
        sentences.append(f"B is {row['b_parameter']:.3g}; this throttle gives surge above {row['critical_b']:.3g}.")
    elif result.options["exit_flow"] < row["stall_exit_flow"]:
        sentences.append("No critical B was found between {:g} and {:g}.".format(*B_RANGE))
    if row["hysteresis_percent"] >= 0.05:
        sentences.append(
            f"To clear a stall, the throttle must open {row['hysteresis_percent']:.1f} % beyond where the stall began."
        )
    cautions = [unsettled] * (not row["settled"])
    if row["outcome"] == "stable" and result.options["exit_flow"] < (row.get("surge_exit_flow") or 0.0):
        cautions.append(
            f"This model is stable up to the peak. By the {result.machine.surge_criterion} criterion the machine "
            f"surges sooner, at an exit flow of {row['surge_exit_flow']:.4g} kg/s, and so a map calls this point surge."
        )
    return Verdict([" ".join(sentences)], [*cautions, *result["assumptions"]["assumption"]])
