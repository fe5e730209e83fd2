"""What a trend found, and what its sensors cannot tell."""

from datetime import datetime
from typing import Any

import polars as pl

from stagestack import units
from stagestack.findings import kinds
from stagestack.findings.others import other_release
from stagestack.findings.verdicts import Line, Verdict
from stagestack.maps.margins import MARGIN
from stagestack.results.result import Result
from stagestack.trend.periods import DAY
from stagestack.trend.washes import FEWEST_PERIODS

_QUANTITIES = {
    "flow_change": ("flow", "%"),
    "efficiency_change": ("efficiency", "points"),
    "surge_margin_change": ("surge margin", "points"),
}
_FLOW_FROM = {
    "turbine": "There is no flow meter, so flow comes from the firing temperature and the turbine's capacity. A change "
    "of that capacity, or a drift of that temperature, cannot be told from a change of the compressor.",
    "first readings": "There is no flow meter, and the machine has no turbine. Flow comes from the firing temperature, "
    "with a turbine sized so that the first readings have lost no flow. A later change of the turbine's capacity "
    "cannot be told from a change of the compressor.",
    "working line": "The log does not tell the throttle, so the machine is taken to run on its working line. A change "
    "of throttle cannot be told from lost flow capacity.",
    "nothing": "With no flow and no firing temperature, lost flow capacity cannot be told from a change of throttle. "
    "The margin rests on the fouling that the lost efficiency suggests.",
    "meter": "A drift of the flow meter cannot be told from a change of flow capacity, unless a wash undoes it.",
}
_PLACED_BY = {
    "flow": "The shortfalls and the margins are those of the map's point at the same speed and flow.",
    "exit flow": "The speed lines are too steep for flow to place a reading. The shortfalls and the margin at constant "
    "speed are those of the map's point at the same speed and exit flow.",
    "pressure ratio": "With no flow, each reading is placed on the map by its pressure ratio. Lost head cannot be told "
    "from more flow, so a worn machine is nearer to surge than it seems.",
}
_LOST = {"off the map": "off the speed lines", "stray": "far from the others of their period"}
_MOST_DATES = 6
_LEAST_CHANGE = 0.2
"""In percent or points. A change that is smaller than this in all is not worth telling."""
_FAR_AT_FIRST = {"flow_change": 1.5, "efficiency_change": 1.5}


def trend_verdict(result: Result) -> Verdict:
    """The last period, the washes and the rate of loss, and then what the sensors cannot tell apart."""
    trend, about = result["trend"], result["summary"].row(0, named=True)
    first, last = trend.row(0, named=True), trend.row(-1, named=True)

    def when(time: str) -> str:
        return time[:10] if result.options["every"] % DAY == 0 or result.options["every"] > 27 * DAY else time

    of_map = "placed_by" in about
    answer: list[Line] = []
    if changes := _changes(last):
        answer.append(f"Change from the {'map' if of_map else 'machine as given'}, at {when(last['time'])}: {changes}.")
    if of_map:
        answer += _against_map(last, about)
    if last[MARGIN] is not None:
        ends = (last[f"{MARGIN}_low"], last[f"{MARGIN}_high"])
        answer.append(kinds.Margin(last[MARGIN], round(last["speed"], 1), interval=None if None in ends else ends))
    if changes:
        answer += _history(result, [when(time) for time in result["washes"]["time"]])

    cautions: list[Line] = [*other_release(result)]
    if (beyond := trend.filter(pl.col(MARGIN) < 0)).height:
        cautions.append(
            f"The margin is below zero in {beyond.height} of {trend.height} periods, first at "
            f"{when(beyond['time'][0])}. If the machine did not surge, its surge line is not where it is taken to be."
        )
    lost = [f"{rows} {_LOST[cause]}" for cause, rows in result["left_out"].rows() if cause in _LOST]
    cautions += [f"Readings that the trend left out: {', and '.join(lost)}."] * bool(lost)
    if any(abs(first[name] or 0) > far for name, far in _FAR_AT_FIRST.items()):
        remedy = "" if of_map else " If the machine was clean then, calibrate it on those readings first."
        cautions.append(
            f"The first period already differs: {_changes(first)}. An error of the {'map' if of_map else 'model'} or "
            f"of a sensor cannot be told from wear.{remedy}"
        )
    if (last.get("surge_margin_change") or 0) > _LEAST_CHANGE and last["fouling"] > 0:
        cautions.append("In this model, fouling gains margin at that speed. Do not count on the gain.")
    sensors = [_PLACED_BY[about["placed_by"]]] if of_map else []
    sensors += [_FLOW_FROM[about["flow_from"]]] * (not of_map or last["flow_change"] is not None)
    if not trend["efficiency_change"].count():
        sensors.append("There is no change of efficiency: that needs the temperatures of an uncooled machine, or an "
                       "efficiency, in the log" + " and in the map" * of_map + ".")  # fmt: skip
    notes: list[Line] = []
    (notes if about["flow_from"] == "meter" else cautions).extend(sensors)
    if of_map:
        notes.append("The surge line is the map's own, and the margin has no interval: a map does not tell how wear "
                     "moves it.")  # fmt: skip
    else:
        notes.append(
            "Sensors at the inlet and the exit cannot tell which stages are dirty, nor dirt from erosion or wider tip "
            "gaps. The margin takes the loss as fouling that is heaviest in the front stages."
        )
        notes += [kinds.Evidence("outside", (about["outside"],))] * bool(about["outside"])
    return Verdict(answer, cautions, [*notes, *result["notes"]["note"]])


def _changes(row: dict[str, Any]) -> str:
    known = [(words, row[name], unit) for name, (words, unit) in _QUANTITIES.items() if row.get(name) is not None]
    return ", ".join(f"{words} {value:+z.1f} {unit}" for words, value, unit in known)


def _against_map(row: dict[str, Any], about: dict[str, Any]) -> list[str]:
    parts = [
        f"{name.removesuffix('_from_map').replace('_', ' ')} {value:+z.1f} {'points' if 'efficiency' in name else '%'}"
        for name, value in row.items()
        if name.endswith("_from_map") and value is not None
    ]
    said = [f"Against the map at equal {about['placed_by']}: {', '.join(parts)}."] * bool(parts)
    if row["surge_margin_flow"] is not None:
        flows = ""
        if unit := about["volume_unit"]:
            scale = units.convert(1.0, unit, "volume_flow")
            flow, surge = row["volume_flow"] / scale, row["surge_volume_flow"] / scale
            flows = f": {flow:.5g} {unit} at suction, against {surge:.5g} at surge"
        said.append(f"The distance to the map's surge line is {row['surge_margin_flow']:.1f} % in flow{flows}.")
    return said


def _history(result: Result, washes: list[str]) -> list[str]:
    said = ["No wash was found."] * (result["trend"].height >= FEWEST_PERIODS)
    if washes:
        earlier = f"{len(washes) - _MOST_DATES} earlier times and " * (len(washes) > _MOST_DATES)
        step = _changes(result["washes"].row(-1, named=True))
        said = [f"Washed {earlier}at {', '.join(washes[-_MOST_DATES:])}. The last wash gave back: {step}."]
    rates, last = [], datetime.fromisoformat(result["trend"]["time"][-1])
    for name, since, rate, low, high in result["rates"].rows():
        words, unit = _QUANTITIES[name]
        days = (last - datetime.fromisoformat(since)).total_seconds() / DAY
        clear = low * high > 0 and abs(rate * days) >= _LEAST_CHANGE
        rates.append(f"{words} {30 * rate:+.2f} {unit}" if clear else f"no clear change of {words}")
    if rates:
        said.append(f"In each 30 days {'since then' if washes else 'of the log'}: {', '.join(rates)}.")
    return said
