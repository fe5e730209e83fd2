"""The one reader of tables of points: test data, lists of operating points, and maps in long form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.errors import InputError
from stagestack.files import cells
from stagestack.files.points.checks import check_day, check_flow_size, check_lines, check_running_line
from stagestack.files.points.extras import read_extras
from stagestack.files.points.performance import Flows, read_flows, read_work
from stagestack.files.points.settings import read_settings, setting_headings
from stagestack.files.points.sheet import HEADS, VALUES, Chart, Sheet
from stagestack.files.points.speed_lines import members_of, speed_lines
from stagestack.files.points.speeds import Speeds, column_speeds, read_speeds
from stagestack.files.points.state import STANDARD, ChartGas, State, flow_factor
from stagestack.files.points.stations import Probes, read_stations
from stagestack.files.table_options import TableOptions
from stagestack.machine.spec import Machine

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

    def error(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.source}: {self.row_word} {self.lines[row]}: {reason}")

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
        return pl.DataFrame({n: self.columns[n] for n in names or self.columns if n in self.columns}).fill_nan(None)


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

    `extras` are further columns to read, if they are there; `line` stands for R or beta. The design speed and the gas
    are those of the `machine` that was tested, or else of the `chart`. `on_lines` says that the points are measured
    along speed lines, so that one that does not fit its line can be told; if they also have no design speed, their
    highest line is 100 %.
    """
    chart = _chart_of(machine) if machine else chart or Chart()
    controls = {f"control{n}_{one.key}": one for n, one in enumerate(machine.controls.values() if machine else ())}
    sheet = Sheet(
        path, options or TableOptions(), {key: setting_headings(one) for key, one in controls.items()}, most_rows
    )
    sheet.taken |= dict.fromkeys(("speed", *VALUES), "")
    ratio = None
    if sheet.has("pressure_ratio"):
        ratio = sheet.values("pressure_ratio")
        sheet.take("pressure_ratio", "pressure_ratio")
    probes = read_stations(sheet, ratio)
    temperature = probes["inlet_temperature"].values if "inlet_temperature" in probes else None
    speeds = read_speeds(sheet, chart, temperature, _tip_radius(machine) if machine else None)
    given = np.zeros(len(sheet.lines)) if speeds is None else speeds.values
    columns = read_work(sheet, chart, probes, ratio, np.nan_to_num(given))
    if flows := read_flows(sheet, chart, probes, bool(speeds and speeds.raw)):
        columns = {"flow": flows.values, **columns}
    columns = ({"speed": given} if speeds else {}) | columns
    columns |= {name: probe.values for name, probe in probes.items() if name.startswith("inlet")}
    _say_corrected(sheet, probes, speeds, flows)
    if machine and speeds and speeds.in_rpm and temperature is None:
        check_day(sheet, machine.inlet.temperature)
    scale = float(flow_factor(flows.unit, sheet.reference, chart.gas)) if flows else 1.0
    columns |= read_extras(sheet, extras, scale, chart.flow_unit)
    settings = read_settings(sheet, controls, machine if on_lines else None) if machine else {}
    columns |= settings
    kept = _whole_rows(sheet, columns, needs, flows)

    design_rpm, line_speed = chart.design_rpm or (speeds and speeds.design_rpm), given[kept]
    columns = {name: values[kept] for name, values in columns.items()}
    if speeds:
        nominal = (
            column_speeds(sheet, "nominal_speed", temperature, "nominal_speed") if sheet.has("nominal_speed") else None
        )
        nominal = nominal and nominal._replace(values=nominal.values[kept])
        design_rpm, line_speed = _in_percent(sheet, columns, speeds.in_rpm, nominal, design_rpm, on_lines)
    if machine and on_lines and speeds and flows:
        check_flow_size(sheet, columns, flows, machine)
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
    return Points(*where, columns, line_speed, notes, design_rpm or None, scale, sheet.reference, from_head)


def _chart_of(machine: Machine) -> Chart:
    gas = machine.gas
    return Chart(
        machine.design.rpm, gas=ChartGas(gas.gamma, gas.gas_constant) if gas.gamma and gas.gas_constant else ChartGas()
    )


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
    for name in needs:
        if name not in columns:
            raise sheet.lacks(", ".join(_WORDS[one] for one in needs if one not in columns))
    kept = np.arange(len(sheet.lines))
    speed = sheet.first("corrected_speed", "speed", "rpm", "nominal_speed")
    if speed and "speed" in columns and len(columns) > 1:
        opens_block = np.append(np.isnan(sheet.raw(speed).values[1:]) & ~np.isnan(columns["speed"][1:]), False)
        bare = np.isnan([values for name, values in columns.items() if name in (*VALUES, "line")]).all(axis=0)
        kept = np.flatnonzero(~(bare & opens_block))
    later_stage = np.nan_to_num(columns.get("stage", np.zeros(len(sheet.lines)))) > 1
    for name in needs:
        for row in np.intersect1d(np.flatnonzero(np.isnan(columns[name]) & ~later_stage), kept)[:1]:
            heading = speed if name == "speed" else flows.name if name == "flow" and flows else name
            if heading and sheet.has(heading):
                cell = sheet.layout.cells(heading)[row]
                raise sheet.error(heading, row, f"{cells.shown(cell)} is not a number" if cell else "the cell is empty")
            raise InputError(f"{sheet.source}: {sheet.place(row)}: has no {name}")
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
            raise InputError(f"{sheet.source}: {sheet.place(0)}: there is no speed above 0")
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
    return design, _lines(columns["speed"], columns)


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
