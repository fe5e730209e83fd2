"""The one reader of tables of points: test data, lists of operating points, logs, and maps in long form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.errors import InputError
from stagestack.files import cells
from stagestack.files.headings import basis
from stagestack.files.points.checks import check_day, check_flow_size, check_lines, check_running_line
from stagestack.files.points.extras import read_extras
from stagestack.files.points.left_out import wild
from stagestack.files.points.performance import Flows, read_flows, read_work
from stagestack.files.points.settings import read_settings, setting_headings
from stagestack.files.points.sheet import EFFICIENCIES, FLOWS, HEADS, PLACES, SPEEDS, VALUES, Chart, ColumnError, Sheet
from stagestack.files.points.speed_lines import is_scattered, members_of, speed_lines
from stagestack.files.points.speeds import HIGHEST_PERCENT, Speeds, column_speeds, read_speeds
from stagestack.files.points.state import STANDARD, ChartGas, State, flow_factor
from stagestack.files.points.stations import Probes, read_stations
from stagestack.files.points.strays import HIGHEST_EFFICIENCY
from stagestack.files.table_options import TableOptions
from stagestack.files.user_tables import warn_of_unlabelled_summary
from stagestack.machine.controls import Control
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.spec import Machine
from stagestack.physics.gas import STANDARD_TEMPERATURE

_WORDS = {
    "speed": "'speed' (or N [%], N [rpm])",
    "flow": "'flow' (or Wc, mass_flow, volume_flow)",
    "pressure_ratio": "'pressure_ratio' (or PR, head, or exit_pressure with inlet_pressure or --reference-pressure)",
}


@dataclass(frozen=True)
class Points:
    """A table's points, corrected to the standard inlet and in this project's units. NaN is unknown."""

    source: str
    row_word: str
    lines: list[int]
    """Where each point stands in the file."""
    columns: dict[str, Array]
    line_speed: Array
    """The speed of each point's speed line."""
    notes: list[str]
    design_rpm: float | None
    flow_scale: float
    """The corrected flow in one of the file's units."""
    reference: State
    from_head: bool
    time: pl.Series | None = None
    """Of each point of a log, if it was asked for: in UTC if the file gives zones, and else as the file has it."""
    left_out: dict[str, int] = field(default_factory=dict)
    """How many rows were left out, for each of `left_out.CAUSES` that there was."""
    flow_unit: str = ""
    polytropic: bool = False
    """Whether the file's head or efficiency is polytropic."""

    def where(self, row: int) -> str:
        """The file and the line of a point."""
        return f"{self.source}: {self.row_word} {self.lines[row]}"

    def error(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.where(row)}: {reason}")

    def efficiency(self, gas: ChartGas | None = None) -> Array:
        """Isentropic: as given, or else from the temperatures of an uncooled machine."""
        columns = self.columns
        given = columns.get("efficiency", np.full(len(self.lines), np.nan))
        if not {"pressure_ratio", "temperature_ratio"} <= columns.keys():
            return given
        inlet = np.nan_to_num(columns.get("inlet_temperature", np.nan), nan=float(self.reference.temperature))
        found = (gas or ChartGas()).efficiency_by_heating(
            columns["pressure_ratio"], columns["temperature_ratio"], inlet
        )
        return np.where(np.isnan(given), found, given)

    def table(self, names: Sequence[str] | None = None) -> pl.DataFrame:
        """Those of some columns that there are, with nulls for gaps."""
        table = pl.DataFrame({n: self.columns[n] for n in names or self.columns if n in self.columns}).fill_nan(None)
        timed = self.time is not None and (names is None or "time" in names)
        return pl.DataFrame(self.time).hstack(table) if timed else table


def read_log(
    path: str | Path,
    *,
    machine: Machine | None = None,
    chart: Chart | None = None,
    options: TableOptions | None = None,
    extras: Sequence[str] = (),
) -> Points:
    """The steady readings of a running `machine`, or of one that has a `chart`, in the order of the file.

    Every point has a `time` and a `speed`. `left_out` counts the other rows by cause.
    """
    extras = ("time", "firing_temperature", *extras)
    points = read_points(path, ("speed",), extras, options=options, machine=machine, chart=chart, on_lines=False)
    if points.time is None:
        raise InputError(
            f"{points.source}: has no column of dates, such as 2024-05-31 14:30; --column time=HEADING names one"
        )
    return points


def read_points(
    path: str | Path,
    needs: Sequence[str],
    extras: Sequence[str] = (),
    *,
    options: TableOptions | None = None,
    machine: Machine | None = None,
    chart: Chart | None = None,
    on_lines: bool = True,
    most_rows: int = cells.MAX_ROWS,
) -> Points:
    """Read `speed`, `flow`, `pressure_ratio` and what goes with them; those in `needs` must be in every row.

    Of a need such as `flow|pressure_ratio`, the first that the table has must be. `extras` are further
    columns to read, if they are there; `line` stands for R or beta. The design speed and the gas
    are those of the `machine` that was tested, or else of the `chart`. `on_lines` says that the points are measured
    along speed lines, so that one that does not fit its line can be told; if they also have no design speed, their
    highest line is 100 %. A table with dates is a log, unless it is a map: its faulty rows are left out, not refused.
    """
    chart = _chart_of(machine) if machine else chart or Chart()
    controls = {f"control{n}_{one.key}": one for n, one in enumerate(machine.controls.values() if machine else ())}
    settings = {key: setting_headings(one) for key, one in controls.items()}
    sheet = Sheet(path, options or TableOptions(), settings, most_rows, bool(machine) or not on_lines, chart)
    while True:
        try:
            return _read(sheet, needs, extras, machine, controls, chart, on_lines)
        except ColumnError as error:
            if not (spare := _spare(sheet, error.name, needs)):
                raise
            sheet.do_without(spare, str(error).removeprefix(f"{sheet.source}: ").split(";")[0])


def _spare(sheet: Sheet, name: str, needs: Sequence[str]) -> list[str]:
    """A faulty column, if the points do not rest on it, and with it any other reading whose unit is as doubtful."""
    flow, speed = sheet.first(*FLOWS), sheet.first(*SPEEDS)
    corrected = flow and (flow == "corrected_flow" or sheet.heading(flow) == "flow") and sheet.has("pressure_ratio")
    if speed and speed != "corrected_speed" and speed != name:
        in_percent = speed == "speed" and not (sheet.raw(speed).values > HIGHEST_PERCENT).any()
        corrected = corrected and in_percent and basis(sheet.heading(speed)) != "actual"
    efficient = sheet.first(*EFFICIENCIES) or sheet.has("temperature_ratio")
    state = ["barometer", *(f"{place}_pressure" for place in PLACES)]
    state += ["ambient_temperature", *(f"{place}_temperature" for place in PLACES)] * bool(efficient)
    state = [one for one in state if sheet.has(one) and one not in sheet.options.columns]
    if corrected and name in state:
        return [one for one in state if one == name or not sheet.layout.matches[one][0].unit]
    spare = ["rpm"] * (speed != "rpm") + ["temperature_ratio", "temperature_rise"] * bool(sheet.first(*EFFICIENCIES))
    if not sheet.kept.any():
        spare += [name] * (name not in needs and name != speed)  # a sensor that never worked
    return [name] * (name in (*spare, "firing_temperature") and sheet.has(name) and name not in sheet.options.columns)


def _read(
    sheet: Sheet,
    needs: Sequence[str],
    extras: Sequence[str],
    machine: Machine | None,
    controls: Mapping[str, Control],
    chart: Chart,
    on_lines: bool,
) -> Points:
    time = sheet.time() if "time" in extras else None
    sheet.taken |= dict.fromkeys(("speed", *VALUES), "")
    ratio = None
    if sheet.has("pressure_ratio"):
        ratio = sheet.values("pressure_ratio")
        sheet.take("pressure_ratio", "pressure_ratio")
    probes = read_stations(sheet, ratio, "firing_temperature" in extras)
    temperature = probes["inlet_temperature"].values if "inlet_temperature" in probes else None
    speeds = read_speeds(sheet, chart, temperature, _tip_radius(machine) if machine else None)
    given = np.zeros(len(sheet.lines)) if speeds is None else speeds.values
    columns = read_work(sheet, chart, probes, ratio, np.nan_to_num(given))
    if flows := read_flows(sheet, chart, probes, bool(speeds and speeds.raw)):
        columns = {"flow": flows.values, **columns}
    columns = ({"speed": given} if speeds else {}) | columns
    columns |= {name: probe.values for name, probe in probes.items() if name.startswith(("inlet", "firing"))}
    sheet.taken |= {name: probe.words for name, probe in probes.items() if name.startswith("firing")}
    _say_corrected(sheet, probes, speeds, flows)
    if machine and speeds and speeds.in_rpm and temperature is None:
        check_day(sheet, machine.inlet.temperature)
    scale = float(flow_factor(flows.unit, sheet.reference, chart.gas)) if flows else 1.0
    columns |= read_extras(sheet, extras, scale, chart.flow_unit)
    settings = read_settings(sheet, controls, machine) if machine else {}
    columns |= settings
    if sheet.times:
        _screen_points(sheet, columns, chart, speeds, machine)
    else:
        warn_of_unlabelled_summary(sheet.layout)
    kept = _whole_rows(sheet, columns, needs, flows)

    design_rpm, line_speed = chart.design_rpm or (speeds and speeds.design_rpm), given[kept]
    columns = {name: values[kept] for name, values in columns.items()}
    if speeds:
        nominal = (
            column_speeds(sheet, "nominal_speed", temperature, "nominal_speed") if sheet.has("nominal_speed") else None
        )
        nominal = nominal and nominal._replace(values=nominal.values[kept])
        design_rpm, line_speed = _in_percent(sheet, columns, speeds.in_rpm, nominal, design_rpm, on_lines)
    if machine and (on_lines or sheet.times) and speeds and flows:
        check_flow_size(sheet, columns, flows, machine)
    on_lines = on_lines and not sheet.times and not (machine and speeds and is_scattered(columns["speed"], line_speed))
    if on_lines and {"flow", "pressure_ratio"} <= columns.keys() and speeds and flows:
        keys = [columns[name] for name in ("angle", "stage", *settings) if name in columns]
        written = columns["flow"] if flows.raw else sheet.raw(flows.name).values[kept]
        check_lines(sheet, columns, line_speed, keys, kept, written)
    elif on_lines and speeds and flows:
        check_running_line(sheet, columns["flow"], [line_speed, *(np.nan_to_num(columns[name]) for name in settings)])
    sheet.taken = {name: origin for name, origin in sheet.taken.items() if origin}
    lines = [sheet.lines[row] for row in kept]
    notes = sheet.account(len(lines))
    where = (sheet.source, sheet.layout.row_word, lines)
    from_head = ratio is None and sheet.first(*HEADS) is not None
    of_log = (None if time is None else time[kept], sheet.left_out.counts())
    own = (flows.unit if flows else "", sheet.taken.get("efficiency", "").endswith("(polytropic)"))
    return Points(
        *where, columns, line_speed, notes, design_rpm or None, scale, sheet.reference, from_head, *of_log, *own
    )


def _screen_points(
    sheet: Sheet, columns: Mapping[str, Array], chart: Chart, speeds: Speeds | None, machine: Machine | None
) -> None:
    """Leave out the few rows of a log whose readings are each possible, but not together."""
    nothing = np.full(len(sheet.lines), np.nan)
    ratio, heating, inlet, efficiency = (
        np.where(sheet.kept, columns.get(name, nothing), np.nan)
        for name in ("pressure_ratio", "temperature_ratio", "inlet_temperature", "efficiency")
    )
    faults = [wild(ratio), ratio <= 1, efficiency > 1]
    if not chart.cooled and "temperature_ratio" in columns:
        found = chart.gas.efficiency_by_heating(ratio, heating, np.nan_to_num(inlet, nan=STANDARD_TEMPERATURE))
        faults += [heating <= 1, (ratio > 1.1) & ((found > HIGHEST_EFFICIENCY) | (found < 0.2))]
    if machine and speeds:
        speed = speeds.values * (100 / machine.design.rpm if speeds.in_rpm else 1)
        sheet.left_out.add(speed < max(SPEED_RANGE[0], 2), "stopped")
        faults.append(speed > SPEED_RANGE[1])
    for rows in faults:
        sheet.left_out.add(rows & (2 * (rows & sheet.kept).sum() < sheet.kept.sum()), "impossible")


def _chart_of(machine: Machine) -> Chart:
    gas = machine.gas
    own = ChartGas(gas.gamma, gas.gas_constant) if gas.gamma and gas.gas_constant else ChartGas()
    return Chart(machine.design.rpm, gas=own, cooled=bool(machine.intercooler or machine.water_injection))


def _tip_radius(machine: Machine) -> float:
    """At the inlet of the first rotor."""
    stage = machine.stage[0].model_dump()
    row = stage.get("rotor") or stage.get("impeller")
    return float(row["inlet_radius"][-1] if row else stage["tip_radius"])


def _say_corrected(sheet: Sheet, probes: Probes, speeds: Speeds | None, flows: Flows | None) -> None:
    inlet = [probe.words for name in ("inlet_temperature", "inlet_pressure") if (probe := probes.get(name))]
    raw = {name: one.raw for name, one in (("speed", speeds), ("flow", flows)) if one}
    if done := [name for name in raw if raw[name]]:
        were = "were" if len(done) > 1 else "was"
        by = " and ".join(inlet if "flow" in done else inlet[:1])
        sheet.notes.append(f"{' and '.join(done).capitalize()} {were} corrected to {STANDARD}, by {by}.")
    if rest := [name for name in raw if not raw[name]]:
        were = "were" if len(rest) > 1 else "was"
        why = "" if inlet else "; there is no inlet state"
        said = all(re.match(r"'(speed|flow)'", sheet.taken[name]) for name in rest) and not inlet
        sheet.notes += [f"{' and '.join(rest).capitalize()} {were} taken as corrected already{why}."] * (not said)


def _whole_rows(sheet: Sheet, columns: Mapping[str, Array], needs: Sequence[str], flows: Flows | None) -> Index:
    """The rows that are points. One with nothing but the speed of the block below it is not."""
    needs = [min(need.split("|"), key=lambda name: name not in columns) for need in needs]
    for name in needs:
        if name not in columns:
            raise sheet.lacks(", ".join(_WORDS[one] for one in needs if one not in columns))
        if sheet.times:
            sheet.left_out.add(np.isnan(columns[name]), "gap")
    sheet.left_out.check_rows_remain()
    kept = np.flatnonzero(sheet.kept)
    speed = sheet.first("corrected_speed", "speed", "rpm", "nominal_speed")
    if speed and not sheet.times and "speed" in columns and len(columns) > 1:
        opens_block = np.append(np.isnan(sheet.raw(speed).values[1:]) & ~np.isnan(columns["speed"][1:]), False)
        bare = np.isnan([values for name, values in columns.items() if name in (*VALUES, "line")]).all(axis=0)
        kept = np.flatnonzero(sheet.kept & ~(bare & opens_block))
    later_stage = np.nan_to_num(columns.get("stage", np.zeros(len(sheet.lines)))) > 1
    for name in needs:
        for row in np.intersect1d(np.flatnonzero(np.isnan(columns[name]) & ~later_stage), kept)[:1]:
            heading = speed if name == "speed" else flows.name if name == "flow" and flows else name
            if heading and sheet.has(heading):
                cell = sheet.layout.cells(heading)[int(row)]
                raise sheet.error(heading, row, f"{cells.shown(cell)} is not a number" if cell else "the cell is empty")
            raise InputError(f"{sheet.source}: {sheet.layout.place(row)}: has no {name}")
    return kept


def _in_percent(
    sheet: Sheet, columns: dict[str, Array], in_rpm: bool, nominal: Speeds | None, design: float | None, on_lines: bool
) -> tuple[float | None, Array]:
    """Put the speeds in percent, and give the design rpm and the speed of each point's line."""
    speed = columns["speed"]
    if nominal and nominal.in_rpm != in_rpm and not design:
        with np.errstate(all="ignore"):
            shares = (speed / nominal.values) ** (1 if in_rpm else -1)
        design = (
            100 * float(np.median(shares[shares > 0])) if (shares > 0).any() and not np.isinf(shares).any() else None
        )
    if (in_rpm or (nominal and nominal.in_rpm)) and not design:
        if not on_lines:
            raise InputError(
                f"{sheet.source}: its speeds are in rpm, and the map has no design speed; give --design-rpm"
            )
        if not (speed > 0).any():
            raise InputError(f"{sheet.source}: {sheet.layout.place(0)}: there is no speed above 0")
        highest = np.nanmax(speed)
        lines = nominal.values if nominal and nominal.in_rpm else _lines(100 * speed / highest, columns) * highest / 100
        design = float(f"{np.nanmax(lines) or highest:.14g}")
        sheet.notes.append(f"Speeds are in rpm: {design:g} rpm is taken as 100 % (--design-rpm overrides this).")
    columns["speed"] = speed * (100 / design if in_rpm and design else 1)
    if nominal:
        columns["nominal_speed"] = nominal.values * (100 / design if nominal.in_rpm and design else 1)
        if not np.isnan(columns["nominal_speed"]).any() and not nominal.raw:
            return design, columns["nominal_speed"]
        del columns["nominal_speed"]
    return design, columns["speed"] if sheet.times else _lines(columns["speed"], columns)


def _lines(speed: Array, columns: Mapping[str, Array]) -> Array:
    """The speed of each point's line. On a grid of R or beta, a speed that has a whole line is that line's."""
    speed = np.nan_to_num(speed)
    if "line" in columns and min(map(len, members_of(speed))) > 1:
        counts = {
            len(rows) for rows in members_of(speed_lines(speed), columns["line"], columns.get("angle", 0 * speed))
        }
        if counts != {1}:
            return speed
    with np.errstate(all="ignore"):
        throttle = columns.get("line", columns.get("flow", speed) / columns.get("pressure_ratio", 1.0))
    lines = np.empty_like(speed)
    for rows in members_of(np.nan_to_num(columns.get("angle", 0 * speed))):
        lines[rows] = speed_lines(speed[rows], np.nan_to_num(throttle[rows], posinf=0, neginf=0))
    return lines
