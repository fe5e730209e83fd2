"""Likely slips in a machine's description: it can be solved, but is probably not the machine that was meant."""

from functools import lru_cache

from stagestack.machine.spec import Inlet, Machine
from stagestack.slips.angles import angle_slips, vane_slips
from stagestack.slips.corrections import stale_corrections, stale_schedules, stale_tests
from stagestack.slips.duty import duty_slips, normalised_tables
from stagestack.slips.gas import gas_slips
from stagestack.slips.scale import inlet_slips, later_stage_slips, triangle_slips


def find_slips(machine: Machine) -> tuple[str, ...]:
    """A warning for each likely slip, naming its key. A sound machine has none."""
    return (
        *_stage_slips(_as_designed(machine)),
        *inlet_slips(machine),
        *gas_slips(machine),
        *vane_slips(machine),
        *stale_corrections(machine),
        *stale_tests(machine),
        *stale_schedules(machine),
    )


def _as_designed(machine: Machine) -> Machine:
    """The machine without what the design state ignores, so that a new setting or day needs no new check."""
    bleeds = tuple(bleed.model_copy(update={"fraction": 0.0, "area": None}) for bleed in machine.bleed)
    unused = {"vane": (), "inlet": Inlet(), "measured": None, "provenance": None}
    gas = machine.gas.model_copy(update={"relative_humidity": None})
    return machine.model_copy(update=unused | {"bleed": bleeds, "gas": gas})


@lru_cache(maxsize=32)
def _stage_slips(machine: Machine) -> tuple[str, ...]:
    """The plainest slips alone, since each would also set off the checks after it."""
    for checks in ((angle_slips, normalised_tables), (triangle_slips, later_stage_slips), (duty_slips,)):
        if found := tuple(slip for check in checks for slip in check(machine)):
            return found
    return ()
