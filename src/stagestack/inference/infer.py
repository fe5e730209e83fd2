"""`infer_machine`: checking what is known, and choosing between a data sheet and a map."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from stagestack.design.duty import MAX_STAGES, Duty, checked_flow, checked_inlet, checked_name
from stagestack.design.keys import check_room_for_controls, checked_controls
from stagestack.errors import InputError, keeping_warnings
from stagestack.exchange.formats import read_map
from stagestack.exchange.grid_map import GridMap
from stagestack.inference.data_sheet import Sheet
from stagestack.inference.from_map import infer_from_map
from stagestack.inference.from_sheet import infer_from_sheet
from stagestack.machine.arguments import count, number
from stagestack.machine.spec import MATCHED_SPEEDS
from stagestack.results.result import Result

_DUTY_OPTIONS = (
    *("flow", "pressure_ratio", "rpm", "stages", "bleeds", "bleed_after", "variable_rows"),
    *("inlet_temperature", "inlet_pressure"),
)


@keeping_warnings()
def infer_machine(
    *,
    rpm: float | str,
    stages: int,
    flow: float | str | None = None,
    pressure_ratio: float | None = None,
    map: GridMap | str | Path | None = None,
    efficiency: float | str | None = None,
    surge_margin: float | str | None = None,
    tip_radius: float | str | None = None,
    variable_rows: int | None = None,
    bleeds: int = 0,
    bleed_after: Iterable[int] | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
    name: str | None = None,
    matched_speed: float | str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """An axial compressor for air that reproduces a data sheet or an overall map.

    Many sets of stages give one map, so this is a usual machine that fits what is known, and not the true one. Numbers
    are SI, or strings with a unit. Figures that no axial machine could meet raise `GoalError`.

    - `rpm`, `stages`: 100 % speed, and the number of stages.
    - `flow`, `pressure_ratio`: the data sheet's design point.
    - `map`: in place of those, a map from `read_map`, or its file. Then `pressure_ratio` or `surge_margin` may place
      the working line on its 100 % line.
    - `efficiency`: isentropic, at the design point; for a map, only if it has none.
    - `surge_margin`: percent at constant speed, at the design point.
    - `tip_radius`: at the first rotor's inlet.
    - `matched_speed`: for a data sheet, the percent speed at which the stages are matched. If it is left out, a long
      machine of fixed geometry is matched below its rating, and the table `assumptions` says where.
    - `variable_rows`: ganged rows, from the guide vanes on. For a map their schedule is fitted, and if this is left
      out they are added only when fixed vanes fit it much worse.
    - `bleeds`, `bleed_after`: shut handling bleeds, evenly spaced or behind the stages named.
    - `inlet_temperature`, `inlet_pressure`: with either, `flow` and `rpm` are actual, and otherwise corrected.
    - `progress`: called with the steps done and the most that there may be, while a map is fitted.

    The result's `machine` has `design-point` stages, and `write_inferred` saves it. Its tables are `summary`, `stages`
    and `assumptions`, and for a map also `errors`, `lines` and `points`.
    """
    if map is None and (flow is None or pressure_ratio is None):
        raise InputError("give a data sheet's flow and pressure_ratio, or else a map")
    if map is not None and flow is not None:
        raise InputError("a map has its own flows: leave out flow, and place the working line by pressure_ratio")
    if map is not None and pressure_ratio is not None and surge_margin is not None:
        raise InputError("on a map, pressure_ratio and surge_margin both place the working line; give one of them")
    if map is not None and matched_speed is not None:
        raise InputError("a map shows where the stages are matched, and that is fitted; leave out matched_speed")
    sheet = checked_sheet(
        flow=flow,
        pressure_ratio=pressure_ratio,
        rpm=rpm,
        stages=stages,
        efficiency=efficiency,
        surge_margin=surge_margin,
        tip_radius=tip_radius,
        variable_rows=0 if variable_rows is None else variable_rows,
        bleeds=bleeds,
        bleed_after=bleed_after,
        inlet_temperature=inlet_temperature,
        inlet_pressure=inlet_pressure,
        matched_speed=matched_speed,
    )
    options = {key: getattr(sheet.duty, key) for key in _DUTY_OPTIONS} | vars(sheet)
    options |= {"variable_rows": variable_rows and sheet.duty.variable_rows, "name": name}
    del options["duty"]
    if map is None:
        usual = f"Inferred for {sheet.duty.flow:.4g} kg/s at pressure ratio {sheet.duty.pressure_ratio:g}"
        return infer_from_sheet(replace(sheet, duty=replace(sheet.duty, name=checked_name(name, usual))), options)
    grid = map if isinstance(map, GridMap) else read_map(map)
    usual = "Inferred from " + "".join(filter(str.isprintable, grid.name))[:150]
    sheet = replace(sheet, duty=replace(sheet.duty, name=checked_name(name, usual)))
    return infer_from_map(grid, sheet, options, progress or (lambda done, total: None))


def checked_sheet(**given: Any) -> Sheet:
    """A sheet from arguments of `infer_machine`."""

    def optional(key: str, kind: str, low: float, high: float) -> float | None:
        return None if given.get(key) is None else number(key, given[key], kind, low, high)

    known: dict[str, Any] = {
        "flow": None if given["flow"] is None else checked_flow(given["flow"]),
        "pressure_ratio": optional("pressure_ratio", "ratio", 1.01, 1000),
        "rpm": number("rpm", given["rpm"], "rpm", 1, 2e6),
        "stages": count("stages", given["stages"], 1, MAX_STAGES),
        **checked_controls(given.get("bleeds", 0), given.get("bleed_after"), given.get("variable_rows", 0)),
        **checked_inlet(given.get("inlet_temperature"), given.get("inlet_pressure")),
    }
    sheet = Sheet(
        Duty(**known, name=given.get("name", "")),
        efficiency=optional("efficiency", "ratio", 0.3, 1),
        surge_margin=optional("surge_margin", "percent", 0, 1000),
        tip_radius=optional("tip_radius", "length", 1e-3, 10),
        matched_speed=optional("matched_speed", "percent", *MATCHED_SPEEDS),
    )
    if (margin := sheet.surge_margin) is not None and margin < 1:
        raise InputError(f"surge_margin = {margin:g}: is in percent, and must be at least 1; for 0.2 write 20")
    check_room_for_controls(sheet.duty)
    return sheet
