"""The corrected flow, pressure ratio and efficiency of each point, from whatever a table gives for them."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, warn
from stagestack.files import cells
from stagestack.files.cells import shown
from stagestack.files.headings import basis, known_unit
from stagestack.files.points.sheet import FLOWS, HEADS, Chart, Sheet
from stagestack.files.points.speed_lines import members_of
from stagestack.files.points.state import State, flow_factor, head_factor, is_volume
from stagestack.files.points.stations import Probes, in_pascals

_STATE_UNITS = ("K", "degC", "degF", "degR", "Pa", "hPa", "kPa", "MPa", "bar", "mbar", "psia", "psig", "barg", "kPag")
_AGREEMENT = 0.015
"""Two columns for one quantity may differ by this share, through rounding. An efficiency may by three times it."""
_LEAST_PERCENT = 20.0
"""Among fractions, an efficiency below this is a slip and not a percentage."""


class Flows(NamedTuple):
    """Corrected flows."""

    values: Array
    name: str
    unit: str
    raw: bool
    """Whether they were corrected by the log's own inlet state."""


def read_flows(sheet: Sheet, chart: Chart, probes: Probes, raw_speed: bool) -> Flows | None:
    """A heading that says nothing, such as `Flow`, is of actual flow in a raw log, and else of corrected flow."""
    own = sheet.has("flow") and sheet.heading("flow") == "flow"
    name = "flow" if own and not raw_speed else sheet.first(*FLOWS)
    if name is None:
        return None
    column, said = sheet.use(name), basis(sheet.heading(name))
    unit = chart.flow_unit or column.unit or _assumed_unit(sheet, name)
    if (
        chart.flow_unit
        and column.unit
        and not np.isclose(_factor(sheet, name, unit), _factor(sheet, name, column.unit))
    ):
        warn(f"{sheet.source}: {sheet.quoted(name)} is in {column.unit}, but was read as {unit}; check --flow-unit")
    actual = (
        name in ("mass_flow", "volume_flow") or said == "actual" or is_volume(unit) or "mass" in column.heading.lower()
    )
    raw_log = raw_speed or (
        not own and not sheet.has("corrected_speed") and "over" in sheet.taken.get("pressure_ratio", "")
    )
    wanted = said != "corrected" and name != "corrected_flow" and (actual or raw_log)
    state = _inlet_state(sheet, name, probes, is_volume(unit), actual) if wanted else None
    if state is None and said != "corrected" and not own and sheet.reference == State():
        _warn_of_unread_state(sheet, name)
    sheet.refuse(name, np.abs(column.values) > 1e12, "is too large")
    sheet.take("flow", name, unit)
    if is_volume(unit):
        sheet.notes.append(f"Volume flow was taken as that of {chart.gas.words} at the inlet.")
    factor = _factor(sheet, name, unit, state or sheet.reference, chart)
    flows = Flows(column.values * factor, name, unit, state is not None)
    _compare_flows(sheet, chart, probes, flows)
    return flows


def _compare_flows(sheet: Sheet, chart: Chart, probes: Probes, flows: Flows) -> None:
    """A corrected flow and an actual one, or one in two units, must agree."""
    inlet = [probes.get(f"inlet_{kind}") for kind in State._fields]
    actual = sheet.first("mass_flow", "volume_flow") if flows.name in ("corrected_flow", "flow") else None
    with suppress(InputError), np.errstate(all="ignore"):
        if actual and inlet[0] and inlet[1] and not flows.raw:
            column, state = sheet.raw(actual), State(inlet[0].values, inlet[1].values)
            others = column.values * flow_factor(column.unit or flows.unit, state, chart.gas)
            sheet.compare("flow", flows.values, f"{sheet.quoted(actual)} at the inlet state", others, _AGREEMENT)
        for match in sheet.layout.matches[flows.name]:
            if match.unit and match.unit != flows.unit and is_volume(match.unit) == is_volume(flows.unit):
                others = cells.plain_numbers(sheet.layout.body[match.column], sheet.marks).to_numpy()
                others = others * flow_factor(match.unit, gas=chart.gas) / flow_factor(flows.unit, gas=chart.gas)
                heading = shown(sheet.layout.header.cells[match.column])
                sheet.compare("flow", sheet.raw(flows.name).values, heading, others, _AGREEMENT)


def _warn_of_unread_state(sheet: Sheet, name: str) -> None:
    """A log with pressures or temperatures under unknown headings is probably raw."""
    if sheet.first("corrected_speed", "inlet_temperature", "inlet_pressure"):
        return
    for heading, below in sheet.unused():
        unit = known_unit(below) or known_unit(re.split(r"[\[(_ ]", heading.rstrip("]) "))[-1])
        if unit in _STATE_UNITS:
            warn(
                f"{sheet.source}: {sheet.quoted(name)} was not corrected, as no inlet state was found; if "
                f"{shown(heading)} or the like holds it, name it with --column inlet_pressure=HEADING and "
                "--column inlet_temperature=HEADING"
            )
            return


def _assumed_unit(sheet: Sheet, name: str) -> str:
    heading = sheet.heading(name).lower()
    beside_head = name in ("flow", "volume_flow") and sheet.first(*HEADS) and not sheet.has("pressure_ratio")
    if heading in ("rate", "q", "q1", "qin", "capacity") or beside_head:
        raise sheet.column_error(
            name, f'has no unit; give --flow-unit, or --column "flow={sheet.heading(name)} [m3/h]"'
        )
    # WcMap is the name that NPSS and pyCycle give to a flow in lbm/s.
    unit = "lbm/s" if heading in ("wcmap", "wcorrmap") else "m^3/s" if name == "volume_flow" else "kg/s"
    if heading not in ("flow", "mass_flow"):
        sheet.notes.append(f"The file gives no flow unit: {unit} is assumed, so put any other in the heading.")
    return unit


def _factor(sheet: Sheet, name: str, unit: str, state: State | None = None, chart: Chart | None = None) -> Array:
    with sheet.blaming(name):
        return np.asarray(flow_factor(unit, state, chart.gas if chart else None))


def _inlet_state(sheet: Sheet, name: str, probes: Probes, volume: bool, surely_actual: bool) -> State | None:
    """The log's inlet state, completed from the reference state where the user gave that."""
    parts, missing = [], []
    for kind, usual in zip(State._fields, sheet.reference, strict=True):
        probe = probes.get(f"inlet_{kind}")
        parts.append(usual if probe is None else probe.values)
        spared = getattr(sheet.options, f"reference_{kind}") is not None or (volume and kind == "pressure")
        missing += [kind] * (probe is None and not spared)
    if not any(name.startswith("inlet") for name in probes):
        return None
    if missing:
        reason = (
            f"correcting flow needs both inlet_temperature and inlet_pressure, and there is no {missing[0]}; add it, "
            f"give --reference-{missing[0]}, or say --column corrected_flow={sheet.heading(name)}"
        )
        if surely_actual:
            raise sheet.column_error(name, reason)
        warn(f"{sheet.source}: {sheet.quoted(name)} was taken as corrected, though speed was not: {reason}")
        return None
    gaps = np.isnan(parts[0] + parts[1]) & ~np.isnan(sheet.raw(name).values)
    sheet.refuse(name, gaps, "cannot be corrected, as its row lacks the inlet temperature or pressure", "gap")
    return State(*parts)


def read_work(sheet: Sheet, chart: Chart, probes: Probes, ratio: Array | None, line: Array) -> dict[str, Array]:
    """Whichever of `pressure_ratio`, `temperature_ratio` and `efficiency` can be had. `line` groups the rows."""
    ratios = {"pressure": ratio, "temperature": None}
    if sheet.has("temperature_ratio"):
        ratios["temperature"] = sheet.values("temperature_ratio")
        sheet.take("temperature_ratio", "temperature_ratio")
    ratio, heating = (_from_probes(sheet, probes, kind) if own is None else own for kind, own in ratios.items())
    for kind, own in ratios.items():
        if own is not None and (inlet := probes.get(f"inlet_{kind}")) and (outlet := probes.get(f"exit_{kind}")):
            words = f"{outlet.words} over {inlet.words}"
            sheet.compare(f"{kind}_ratio", own, words, outlet.values / inlet.values, _AGREEMENT)
    head = None if ratio is not None else sheet.first(*HEADS)
    name = sheet.first("efficiency", "polytropic_efficiency")
    efficiency = None if name is None else _efficiency(sheet, name, ratio, line)
    # Head and efficiency are of one kind, unless their headings say otherwise.
    unsaid = name == "efficiency" and not any(word in sheet.heading(name).lower() for word in ("is", "adiab"))
    polytropic = name == "polytropic_efficiency" or (unsaid and (chart.polytropic or head == "polytropic_head"))
    if head:
        by_path = head == "polytropic_head" or (head == "head" and (polytropic or chart.polytropic))
        path = efficiency if polytropic else None
        if by_path and sheet.has("polytropic_efficiency"):
            path = _efficiency(sheet, "polytropic_efficiency", None, line)
        ratio = _from_head(sheet, chart, head, probes, by_path, path)
    elif chart.head_unit:
        raise InputError(f"{sheet.source}: has no column of head to go with --head-unit; name one with --column")
    if name and efficiency is not None:
        sheet.take("efficiency", name, "polytropic" if polytropic else "isentropic")
        if polytropic and ratio is not None:
            efficiency = chart.gas.isentropic_efficiency(ratio, efficiency)
            sheet.notes.append(f"Polytropic efficiency was turned into isentropic, with gamma {chart.gas.gamma:.4g}.")
        if ratio is not None:
            _compare_efficiencies(sheet, chart, probes, np.where(ratio > 1.1, efficiency, np.nan), ratio, heating)
    found = {"pressure_ratio": ratio, "temperature_ratio": heating, "efficiency": efficiency}
    return {name: values for name, values in found.items() if values is not None}


def _compare_efficiencies(
    sheet: Sheet, chart: Chart, probes: Probes, efficiency: Array, ratio: Array, heating: Array | None
) -> None:
    if heating is not None and not chart.cooled:
        inlet = probes["inlet_temperature"].values if "inlet_temperature" in probes else sheet.reference.temperature
        others = chart.gas.efficiency_by_heating(ratio, heating, inlet)
        words = f"the temperatures in {sheet.taken['temperature_ratio']}, unless the machine is cooled"
        sheet.compare("efficiency", efficiency, words, others, 3 * _AGREEMENT)
    if sheet.has("efficiency") and sheet.has(name := "polytropic_efficiency"):
        with suppress(InputError):
            others = chart.gas.isentropic_efficiency(ratio, sheet.peek(name, "efficiency", ratio))
            sheet.compare("efficiency", efficiency, sheet.quoted(name), others, 3 * _AGREEMENT)


def _from_probes(sheet: Sheet, probes: Probes, kind: str) -> Array | None:
    """Exit over inlet. A vendor's chart has only the exit, and its suction state is the reference state."""
    inlet, outlet, rise = probes.get(f"inlet_{kind}"), probes.get(f"exit_{kind}"), f"{kind}_rise"
    if outlet is None and not sheet.has(rise):
        return None
    reference = getattr(sheet.reference, kind)
    stated = getattr(sheet.options, f"reference_{kind}") is not None or reference != getattr(State(), kind)
    start, words = (reference, "the reference state") if inlet is None else inlet
    if outlet is not None:
        if inlet is None and not stated:
            sheet.notes.append(f"{outlet.words} was left out, as there is no inlet {kind}.")
            return None
        sheet.taken[f"{kind}_ratio"] = f"{outlet.words} over {words}"
        return outlet.values / start
    unit = sheet.use(rise).unit
    if kind == "pressure":
        step = in_pascals(sheet, rise)[0]
    else:
        step = sheet.raw(rise).values / (1.8 if unit in ("F", "R", "degF", "degR") else 1.0)
        sheet.peek(rise)  # which refuses any other kind of unit
    sheet.taken[f"{kind}_ratio"] = f"{sheet.quoted(rise)} added to {words}"
    return 1 + step / start


def _efficiency(sheet: Sheet, name: str, ratio: Array | None, line: Array) -> Array:
    """Fractions. Cycle codes' grids hold values far above 1 at the ends of their lines; those are not percentages."""
    column = sheet.use(name)
    if sheet.times and not column.unit and np.nanmedian(column.values) > _LEAST_PERCENT:
        sheet.refuse(name, column.values <= 1, "is not in percent, as the other efficiencies are")
    high = column.values > 1
    if not column.unit and high.any() and 2 * high.sum() < np.isfinite(column.values).sum():
        gridded = sheet.first("line", "beta", "r_line") and all(high[rows].mean() < 0.5 for rows in members_of(line))
        if gridded or not (column.values > _LEAST_PERCENT).any():
            place = sheet.layout.place(int(high.argmax()))
            sheet.notes.append(f"Efficiency was read as a fraction, though it is above 1 on {place}.")
            return column.values
    return sheet.values(name, "efficiency", ratio)


def _from_head(sheet: Sheet, chart: Chart, name: str, probes: Probes, polytropic: bool, path: Array | None) -> Array:
    column = sheet.use(name)
    unit = chart.head_unit or column.unit
    if not unit:
        raise sheet.column_error(name, f'has no unit; give --head-unit, or --column "{name}={column.heading} [m]"')
    if polytropic and path is None:
        raise sheet.column_error(name, "a polytropic head needs the polytropic efficiency beside it")
    sheet.refuse(name, np.abs(column.values) > 1e12, "is too large")
    with sheet.blaming(name):
        head = column.values * head_factor(unit)
    inlet = probes.get("inlet_temperature")
    temperature, words = inlet or (sheet.reference.temperature, f"{sheet.reference.temperature:.5g} K")
    ratio = chart.gas.pressure_ratio(head, temperature, path if polytropic and path is not None else 1.0)
    sheet.refuse(name, ~np.isfinite(ratio) & ~np.isnan(head), "gives no pressure ratio; check its row's efficiency")
    kind = "polytropic" if polytropic else "isentropic"
    sheet.take("pressure_ratio", name, f"{kind} head, {unit}")
    sheet.notes.append(f"Head was turned into pressure ratio for {chart.gas.words} at {words}.")
    return ratio
