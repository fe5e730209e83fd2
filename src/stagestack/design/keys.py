"""The keys of a machine file that follow from a duty, whatever its stages: design point, inlet, bleeds and vanes."""

from collections.abc import Iterable
from math import ceil
from typing import Any

import numpy as np

from stagestack.arrays import Values
from stagestack.design.duty import MAX_STAGES, Duty
from stagestack.errors import InputError
from stagestack.machine.arguments import count
from stagestack.machine.spec import DEFAULT_SURGE_CRITERION

MOST_BLEEDS = 4
MOST_VARIABLE_ROWS = 12
VANE_TRAVEL = (-5.0, 50.0)
"""Of the guide vanes, degrees closed."""


def rounded(values: Values, figures: int = 7) -> Any:
    """A number, or a list of them, to some significant figures."""
    if np.ndim(values):
        return [rounded(value, figures) for value in np.asarray(values)]
    return float(f"{values:.{figures}g}")


def duty_keys(duty: Duty, exit_flow: float) -> dict[str, Any]:
    """The name, the corrected design point, and the inlet if it is not standard.

    Corrected flow and pressure ratio place the working line at the standard inlet. At any other the gas differs a
    little, so the line is placed by the duty's own `exit_flow`.
    """
    corrected = duty.corrected()
    keys = {
        "name": duty.name,
        "surge_criterion": DEFAULT_SURGE_CRITERION,
        "design": {"rpm": corrected.rpm, "flow": corrected.flow, "pressure_ratio": duty.pressure_ratio},
    }
    if duty.at_standard_inlet:
        return keys
    inlet = {"temperature": duty.temperature, "pressure": duty.pressure}
    return keys | {"inlet": inlet, "working_line": {"exit_flow": rounded(exit_flow)}}


def checked_controls(bleeds: int, bleed_after: Iterable[int] | None, variable_rows: int) -> dict[str, Any]:
    """The fields of a duty that ask for bleeds and variable rows."""
    bleeds, places = count("bleeds", bleeds, 0, MOST_BLEEDS), None
    if bleed_after is not None:
        given = bleed_after if isinstance(bleed_after, Iterable) else [bleed_after]
        places = sorted(count("bleed_after", place, 1, MAX_STAGES) for place in given)
        if len(set(places)) < len(places) or len(places) > MOST_BLEEDS:
            raise InputError(f"bleed_after = {places}: name up to {MOST_BLEEDS} stages, each once")
        if bleeds not in (0, len(places)):
            raise InputError(f"bleeds = {bleeds}: bleed_after places {len(places)}; leave out one of the two")
    return {
        "bleeds": len(places) if places else bleeds,
        "bleed_after": places or None,
        "variable_rows": count("variable_rows", variable_rows, 0, MOST_VARIABLE_ROWS),
    }


def fewest_stages_for_controls(duty: Duty) -> int:
    """Spaced bleeds stand between stages, a placed one may be at the delivery, and a variable row feeds a rotor."""
    return max(duty.bleed_after[-1] if duty.bleed_after else duty.bleeds + 1, duty.variable_rows)


def check_room_for_controls(duty: Duty) -> None:
    """Refuse a stage count that has no place for the bleeds or the variable rows."""
    if duty.stages and duty.stages < (fewest := fewest_stages_for_controls(duty)):
        bleeds = f"a bleed after stage {duty.bleed_after[-1]}" if duty.bleed_after else f"{duty.bleeds} bleeds"
        cause = f"{duty.variable_rows} variable rows" if duty.variable_rows == fewest else bleeds
        raise InputError(f"stages = {duty.stages}: too few for {cause}; it takes at least {fewest}")


def control_keys(duty: Duty, stages: int) -> dict[str, Any]:
    """Shut bleeds, evenly spaced unless placed, and vanes at their design setting, ganged to the first."""
    controls: dict[str, Any] = {}
    spaced = [ceil(stages * number / (duty.bleeds + 1)) for number in range(1, duty.bleeds + 1)]
    for number, place in enumerate(duty.bleed_after or spaced, start=1):
        bleed = {
            "name": f"handling-{number}" if duty.bleeds > 1 else "handling",
            "after_stage": place,
            "fraction": 0.0,
            "limits": [0.0, 0.25 if duty.bleeds < 3 else 0.15],
        }
        controls.setdefault("bleed", []).append(bleed)
    if duty.variable_rows:
        controls["vane"] = [{"name": "igv", "before_stage": 1, "angle": 0.0, "limits": list(VANE_TRAVEL)}] + [
            {
                "name": f"stator-{number}",
                "before_stage": number + 1,
                "follows": "igv",
                "ratio": round(1 - number / (duty.variable_rows + 1), 2),
            }
            for number in range(1, duty.variable_rows)
        ]
    return controls
