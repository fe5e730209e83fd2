"""The pressures and temperatures in a rig's log: which are at the inlet, which at the exit, and which are gauge."""

import re
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.files.points.sheet import PLACES, Sheet
from stagestack.files.points.state import pressure_factor, stated_barometer

_KINDS = ("pressure", "temperature")
_BOUNDS = {"pressure": (100.0, 1e8), "temperature": (100.0, 2500.0)}
_COMPRESSED = {"pressure": 1.02, "temperature": 1.006}
"""The ratio between two stations from which a compressor must lie between them."""
_LIKE_AMBIENT = {"pressure": 110e3, "temperature": 325.0}
_FIRED = 200.0
"""A station 3 that is this much hotter than the compressor's exit lies behind a burner."""
_NEAR_ZERO = 0.3
"""An inlet pressure below this share of a barometer that the user gave is a gauge pressure."""


class Probe(NamedTuple):
    """Absolute values in SI, and the words for where they came from."""

    values: Array
    words: str


Probes = dict[str, Probe]
"""By such names as `inlet_pressure` and `exit_temperature`."""


def read_stations(sheet: Sheet, pressure_ratio: Array | None, firing: bool) -> Probes:
    """Whichever of the inlet and exit pressures and temperatures the log has, and its `firing` temperature."""
    names = [name for place in PLACES for kind in _KINDS if sheet.has(name := f"{place}_{kind}")]
    barometer = _barometer(sheet)
    probes = _pressures(sheet, [name for name in names if name.endswith("pressure")], barometer)
    for name in (name for name in names if name.endswith("temperature")):
        probes[name] = Probe(sheet.peek(name), sheet.quoted(name))
    inlet, outlet = _ends(sheet, probes, pressure_ratio, barometer)
    if not any(name.startswith(inlet) for name in probes):
        inlet = "station_0"
    found = {}
    for role, place in (("inlet", inlet), ("exit", outlet)):
        for kind in _KINDS:
            if (name := f"{place}_{kind}") in probes:
                found[f"{role}_{kind}"] = _checked(sheet, name, probes[name], f"{role} {kind}")
    third, second = probes.get("station_3_temperature"), probes.get("exit_temperature")
    fired = outlet == "exit" and third and second and (third.values > second.values + _FIRED).any()
    if firing and (hot := sheet.first("firing_temperature", *["station_3_temperature"] * bool(fired))):
        probe = Probe(sheet.peek(hot), sheet.quoted(hot))
        found["firing_temperature"] = _checked(sheet, hot, probe, "firing temperature")
    if "inlet_pressure" not in found and barometer and sheet.options.reference_pressure is None:
        found["inlet_pressure"] = barometer
        sheet.notes.append(f"There is no inlet pressure: {barometer.words} stands for it.")
    elif sheet.options.barometer and not any(probe.words.endswith("(gauge)") for probe in found.values()):
        sheet.notes.append("No pressure is marked as gauge, as in psig or barg, so the barometer was not used.")
    if "inlet_temperature" not in found and sheet.has(name := "ambient_temperature"):
        ambient = Probe(sheet.peek(name), sheet.quoted(name))
        found["inlet_temperature"] = _checked(sheet, name, ambient, "ambient temperature")
        sheet.notes.append(f"There is no inlet temperature: {sheet.quoted(name)} stands for it.")
    return found


def _checked(sheet: Sheet, name: str, probe: Probe, words: str) -> Probe:
    sheet.use(name)
    low, high = _BOUNDS[words.split()[-1]]
    hint = "values are absolute, and SI unless the heading has a unit"
    gauge = "; head a gauge pressure as such, with psig, barg or kPag" * words.endswith("pressure")
    option = f', or --column "{name}={sheet.heading(name)} [UNIT]" gives one; --column {name}= leaves it out'
    wrong = (probe.values < low) | (probe.values > high)
    sheet.refuse(name, wrong, f"is not a possible {words}; {hint}{option}{gauge}")
    return probe._replace(values=np.where(sheet.kept, probe.values, np.nan))


def in_pascals(sheet: Sheet, name: str) -> tuple[Array, bool]:
    """A column of pressures, and whether its heading says that they are gauge."""
    column = sheet.raw(name)
    with sheet.blaming(name):
        factor, gauge = pressure_factor(column.unit)
    sheet.refuse(name, np.abs(column.values) > 1e12, "is too large")
    said = re.search(r"(?i)gauge|gage|boost(?!.*(abs|psia|bara))", column.heading)
    return column.values * factor, gauge or bool(said)


def _barometer(sheet: Sheet) -> Probe | None:
    given = sheet.options.number("barometer")
    if given is None and sheet.has("barometer"):
        sheet.use("barometer")
        values = in_pascals(sheet, "barometer")[0]
        sheet.refuse("barometer", (values < 2e3) | (values > 120e3), "is not a possible barometer; give its unit")
        if not (sheet.kept & ~np.isnan(values)).any():
            return None
        known = np.flatnonzero(sheet.kept & ~np.isnan(values))  # it is often read once for a run
        last = np.maximum(np.searchsorted(known, np.arange(len(values)), side="right") - 1, 0)
        return Probe(values[known[last]], sheet.quoted("barometer"))
    given = given or stated_barometer(sheet.remarks)
    return None if given is None else Probe(np.full(len(sheet.lines), given), f"the barometer of {given:.6g} Pa")


def _pressures(sheet: Sheet, names: list[str], barometer: Probe | None) -> Probes:
    read = {name: in_pascals(sheet, name) for name in names}
    gauges = [name for name in names if read[name][1]]
    if barometer and names and names[0] not in gauges:
        share = np.nanmedian(read[names[0]][0] / barometer.values)
        # A throttled inlet may truly be at a small share of the barometer, but never below nothing.
        if share <= 0 or (sheet.options.barometer and share < _NEAR_ZERO):
            gauges += [name for name in names if not re.search(r"(?i)abs|psia|bara|paa", sheet.heading(name))]
        elif share < 0.03:
            raise sheet.column_error(names[0], "may be gauge or absolute; say which, as with kPag, or give --barometer")
    if gauges and barometer is None:
        raise sheet.column_error(
            gauges[0], "gauge pressures need the barometer added: give --barometer, or a column named barometer"
        )
    if gauges and barometer:
        listed = " and ".join(map(sheet.quoted, dict.fromkeys(gauges)))
        sheet.notes.append(f"Gauge pressure in {listed} was made absolute with {barometer.words}.")
    return {
        name: Probe(values + barometer.values, f"{sheet.quoted(name)} (gauge)")
        if barometer and name in gauges
        else Probe(values, sheet.quoted(name))
        for name, (values, _) in read.items()
    }


def _ends(sheet: Sheet, probes: Probes, ratio: Array | None, barometer: Probe | None) -> tuple[str, str]:
    """The places of the inlet and the exit. A rig counts them 1 and 2; an engine 2 (or 25) and 3."""

    def rises(low: str, high: str) -> bool | None:
        for kind in _KINDS:
            if {f"{low}_{kind}", f"{high}_{kind}"} <= probes.keys():
                with np.errstate(all="ignore"):
                    ratios = probes[f"{high}_{kind}"].values / probes[f"{low}_{kind}"].values
                return bool((ratios > _COMPRESSED[kind]).sum() > 0.1 * np.isfinite(ratios).sum() * bool(sheet.times))
        return None

    def holds(place: str) -> list[str]:
        return [name for name in probes if name.startswith(place)]

    second = holds("exit")
    numbered = all(re.match(r"[^0-9\[(]*0?2", sheet.heading(name)) for name in second)
    if not numbered or any(name in sheet.options.columns for name in (*holds("inlet"), *second)):
        return "inlet", "exit"
    if not second:
        return "inlet" if holds("inlet") or not holds("station_25") else "station_25", "station_3"
    if holds("inlet"):
        engine = holds("station_3") and not rises("inlet", "exit") and rises("exit", "station_3")
    elif holds("station_3") and rises("exit", "station_3"):
        engine = True
        if barometer and "exit_pressure" in probes and (probes["exit_pressure"].values > 1.1 * barometer.values).any():
            raise sheet.column_error(second[0], "may be at the inlet or at the exit; say which with --column")
    else:
        engine = ratio is not None and _is_inlet(probes, ratio)
    if not engine:
        return "inlet", "exit"
    sheet.notes.append("Station 2 is taken as the compressor's inlet, as in an engine.")
    return "exit", "station_3"


def _is_inlet(probes: Probes, ratio: Array) -> bool:
    """Whether a lone station 2 is ahead of the compressor: behind it, readings follow the pressure ratio."""
    for kind, exponent in (("temperature", 0.3), ("pressure", 1.0)):
        if (probe := probes.get(f"exit_{kind}")) is None:
            continue
        known = (probe.values > 0) & (ratio > 0)
        own, rise = np.log(probe.values[known]), exponent * np.log(ratio[known])
        if len(own) > 2 and np.ptp(rise) > 0.01:
            return bool(np.std(own) < np.std(own - rise))
    name, probe = next((name, probe) for name, probe in probes.items() if name.startswith("exit"))
    return bool(np.nanmedian(probe.values) < _LIKE_AMBIENT[name.removeprefix("exit_")])
