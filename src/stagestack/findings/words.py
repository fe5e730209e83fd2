"""Each finding in words. The commands, the report and the explorer all say these."""

from typing import assert_never

from stagestack import chosen
from stagestack.findings import kinds
from stagestack.findings.kinds import Finding, Margin
from stagestack.maps.margins import REASONS
from stagestack.units import display

_STATES = {
    "surge": "The working point is beyond surge at {}.",
    "doubtful": "Surge cannot be ruled out at {}: the interval reaches below zero.",
    "steps": "At {} the surge point is loosely placed: a slight change of setting could move it by 3 points or more.",
    "extrapolated": "The working point rests on an extrapolated characteristic at {}.",
    "stalled": "A stage is stalled at the working point at {}.",
    "unreachable": "There is no working point at {}.",
} | {name: f"At {{}} {reason}." for name, reason in REASONS.items()}
_EVIDENCE = {
    "within": "Within the evidence: the model's error was measured on machines and speeds like these.",
    "partly": "Partly outside the evidence, so the error may be greater: {}.",
    "outside": "Outside the evidence, so the error may be greater: {}.",
    "tables": "The margins have no interval: they are as good as the stage tables that they come from.",
    "unstored": "The margins were stored with no interval.",
}
_UNSIZED = {
    "exit_flow": "it has no pressure rise at working_line.exit_flow. Check that value",
    "pressure_ratio": "it has no pressure rise at design.pressure_ratio over design.flow. Check those, and the stages",
    "flow": "design.flow is probably beyond choke. Give design.pressure_ratio or working_line.exit_flow",
}


def say(finding: Finding, units: str = "si") -> str:
    """One line, of one sentence or a few."""
    match finding:
        case kinds.LeastMargin():
            return _least(finding)
        case Margin():
            return f"Surge margin at constant {finding.definition}: {margin_words(finding)}."
        case kinds.Evidence(extent, reasons):
            return _EVIDENCE[extent].format("; ".join(reasons))
        case kinds.State(name, where):
            return _STATES[name].format(where)
        case kinds.Unsized(by):
            return f"The design speed line does not hold the point that sizes the working line: {_UNSIZED[by]}."
        case kinds.Start():
            return _start(finding)
        case kinds.Audit():
            return _audit(finding)
        case kinds.Uncounted(threats):
            each = (_spaced(name) + f", since {reason}" * bool(reason) for name, reason in threats)
            return f"Not counted: {'; '.join(each)}."
        case kinds.Gain(threat, speeds, most):
            return (
                f"{_spaced(threat).capitalize()} gains margin at {speeds} % speed, by up to {most:.1f} points. "
                "No credit is taken for that."
            )
        case kinds.Held():
            return _held(finding, units)
        case kinds.Day():
            return _day(finding, units)
        case kinds.OtherRelease(kind, release):
            return (
                f"The {kind} result was stored by {f'release {release}' if release else 'a later release'}, whose "
                "models differ from this one's. Its figures will not match any that are solved now: solve it again."
            )
        case kinds.OtherMachine(kind, keys):
            return (
                f"The {kind} result was made for another machine, which differs in {', '.join(keys)}. Its figures are "
                "not those of the map."
            )
        case kinds.Change(value, where, interval):
            ends = f" (90 % interval {interval[0]:+z.1f} to {interval[1]:+z.1f})" if interval else ""
            return f"Change of margin {where}: {value:+z.1f} points{ends}."
        case kinds.ChangeBasis():
            return _change_basis(finding)
        case kinds.TestedAt():
            return _tested_at(finding)
        case kinds.NextTest(speed, test, before, after):
            return (
                f"Best next test: a {test.replace('-', ' ')} at {speed:.4g} % speed. It should narrow the least "
                f"margin's interval from {before:.1f} to {after:.1f} points either way."
            )
        case _:
            assert_never(finding)


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def is_figure(margin: Margin) -> bool:
    """Whether a margin is small enough to be quoted. No measured speed line spans a wider one."""
    return margin.value <= chosen.WIDEST_MARGIN


def value_words(margin: Margin) -> str:
    """Its size.

    >>> value_words(Margin(12.34, 100)), value_words(Margin(244, 100))
    ('12.3 %', 'over 60 %')
    """
    return f"{margin.value:z.1f} %" if is_figure(margin) else f"over {chosen.WIDEST_MARGIN:g} %"


def place_words(margin: Margin) -> str:
    """Its speed and spool."""
    return f"at {margin.speed:.4g} % speed" + f" on spool {margin.spool}" * (margin.spool is not None)


def interval_words(margin: Margin) -> str:
    """Its interval and evidence; empty if it has none."""
    if not is_figure(margin):
        return "no measured line spans so much, so the figure means little"
    if margin.interval is None:
        return ""
    low, high = margin.interval
    words = f"90 % interval {low:z.1f} to {high:z.1f} %" + f", {margin.evidence} the evidence" * bool(margin.evidence)
    if not low <= margin.value <= high:
        words += f"; the tests put surge {'sooner' if margin.value > high else 'later'} than the fitted model does"
    return words


def margin_words(margin: Margin, place: str | None = None) -> str:
    """Its size, its place or another, the stage that sets it, and its interval."""
    stage, interval = f", set by stage {margin.stage}" * (margin.stage is not None), interval_words(margin)
    return f"{value_words(margin)} {place or place_words(margin)}{stage}" + f" ({interval})" * bool(interval)


def _least(least: kinds.LeastMargin) -> str:
    def one(margin: Margin | None, held: str) -> str:
        if margin is None:
            return f"No surge margin at constant {held} could be found."
        return f"Least surge margin at constant {held}: {margin_words(margin)}."

    said = [one(least.at_speed, "speed"), one(least.at_flow, "flow")]
    if lines := least.on_lines:
        said.insert(1, f"On the speed lines themselves it is {value_words(lines)} {place_words(lines)}.")
    return " ".join(said)


def start_reason(start: kinds.Start) -> str:
    """Why a start is blocked, doubtful or clear, as a clause."""
    stages = f"stage{'s' * (not start.stages.isdigit())} {start.stages}"
    if start.blocked:
        state = "in full-span stall" if start.full_span else "beyond surge"
        which = f", with {stages} stalled" * bool(start.stages)
        return f"the working line is {state} at {start.blocked} % speed{which}"
    if start.deep:
        which = f" ({stages})" * bool(start.stages)
        return f"at {start.deep} % speed several stages are deep in stall{which}, which no measurement has checked"
    if start.unreachable:
        return f"there is no working point at {start.unreachable} % speed"
    if start.unsure:
        return f"surge cannot be ruled out at {start.unsure} % speed"
    return "the predicted working line is stable from 10 to 100 % speed"


def _start(start: kinds.Start) -> str:
    said = [f"The start is {start.outcome}: {start_reason(start)}."]
    if start.clears_at is not None:
        said.append(f"Stall clears at {start.clears_at:.0f} % speed.")
    if start.least:
        where = "below idle" if start.below_idle else "on the way"
        said.append(f"The least constant-speed margin {where} is {margin_words(start.least)}.")
    return " ".join(said)


def _audit(audit: kinds.Audit) -> str:
    said = []
    if least := audit.least:
        threats = "threats, some of assumed size" if audit.assumed else "all threats"
        before = value_words(Margin(audit.before or 0.0, least.speed))
        said.append(f"Least margin left after {threats}: {value_words(least)} {place_words(least)}, out of {before}.")
    if audit.worst:
        said.append(f"There {_spaced(audit.worst[0])} costs most, {audit.worst[1]:.1f} points.")
    if audit.overdrawn:
        said.append(f"The threats together take more than the whole margin at {audit.overdrawn} % speed.")
    if audit.unknown:
        said.append(
            f"What is left cannot be worked out at {audit.unknown} % speed: a working or surge point is missing."
        )
    return " ".join(said)


def _quantity(value: float, kind: str, units: str) -> str:
    unit, factor = display(kind, units)
    return f"{factor * value:.6g} {unit}"


def _held(held: kinds.Held, units: str) -> str:
    def setting(key: str, value: float) -> str:
        if key == "angle":
            return f"{abs(value):g} degrees {'closed' if value > 0 else 'open'} from design"
        return f"{100 * value:g} % of the inlet flow" if key == "fraction" else _quantity(value, "area", units)

    parts = [f"'{name}' at {setting(key, value)}" for name, key, value in held.off_design]
    if names := ", ".join(f"'{name}'" for name in held.at_design):
        parts.append(f"{names} as designed")
    return f"Held at every speed: {'; '.join(parts)}."


def _day(day: kinds.Day, units: str) -> str:
    state = f"{_quantity(day.temperature, 'temperature', units)} and {_quantity(day.pressure, 'pressure', units)}"
    humid = f", at {100 * day.relative_humidity:g} % humidity" if day.relative_humidity else ""
    return f"The inlet is not the standard one: it is at {state}{humid}."


def _change_basis(basis: kinds.ChangeBasis) -> str:
    if not basis.shared:
        return "The machines' stages differ, so none of their errors is taken to cancel in the interval of a change."
    said = ["In the interval of a change, the errors that both cases share cancel."]
    if basis.vane_error is not None:
        said.append(
            f"The strength of a vane stays in doubt, by {basis.vane_error:.1f} % of the surge point for each degree on "
            "a lone stage, and less in a longer machine. That was measured on only two stages."
        )
    if basis.bleeds:
        said.append(
            f"The strength of a bleed stays in doubt, by {chosen.BLEED_ERROR:g} % of the surge point for each percent "
            "that is bled. That is judgement: no test with a bleed open and shut was found."
        )
    said += ["The error differs between speeds, as it does on the measured machines."] * basis.speed
    said += ["A change of day counts as a change of shaft speed would. That is judgement."] * basis.day
    return " ".join(said)


def _tested_at(tested: kinds.TestedAt) -> str:
    def listed(speeds: tuple[float, ...]) -> str:
        if len(speeds) > 6:
            return f"{len(speeds)} speeds from {speeds[0]:g} to {speeds[-1]:g} %"
        return f"{', '.join(f'{speed:g}' for speed in speeds)} % speed"

    said = []
    if tested.surge:
        said.append(
            f"The surge point is known at {listed(tested.surge)}. The interval is narrowest there, and widens at "
            "other speeds, settings and days."
        )
    if tested.stable:
        said.append(f"At {listed(tested.stable)} the machine was only seen to be stable, which can raise the low edge.")
    return " ".join(said)
