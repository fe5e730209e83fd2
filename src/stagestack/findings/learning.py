"""The findings of what tests have taught, and of a change of margin."""

from collections.abc import Sequence

import numpy as np

from stagestack.findings.kinds import ChangeBasis, TestedAt
from stagestack.machine.marks import valid_tests
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import Margins, share_errors


def tested_at(machine: Machine) -> list[TestedAt]:
    """The tests on which a machine's intervals rest, if it has both."""
    if (tests := valid_tests(machine)) is None or not measured_errors(machine):
        return []
    speeds, stable = np.round(tests.speed), np.array(tests.stable)
    surge = np.unique(speeds[~stable])
    return [TestedAt(tuple(surge.tolist()), tuple(np.setdiff1d(speeds[stable], surge).tolist()))]


def change_basis(pairs: Sequence[tuple[Margins, Margins]]) -> list[ChangeBasis]:
    """What the intervals of some changes rest on, if they have any."""
    if not pairs or not all(measured_errors(each.machine) for pair in pairs for each in pair):
        return []
    if not all(share_errors(before.machine, after.machine) for before, after in pairs):
        return [ChangeBasis(shared=False)]

    def differ(*names: str) -> bool:
        return any(
            not np.allclose(getattr(before.places, name), getattr(after.places, name))
            for before, after in pairs
            for name in names
        )

    vane = max(error.surge_vane for error in measured_errors(pairs[0][0].machine)) if differ("resets") else None
    return [ChangeBasis(True, vane, differ("bleeds"), differ("temperature", "pressure"), differ("speed"))]
