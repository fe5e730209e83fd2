"""Likely slips in a machine's description: it can be solved, but is probably not the machine that was meant."""

from functools import lru_cache

from stagestack.machine.spec import Machine
from stagestack.slips.vanes import vane_slips


@lru_cache(maxsize=32)
def find_slips(machine: Machine) -> tuple[str, ...]:
    """A warning for each likely slip, naming its key. A sound machine has none."""
    return tuple(vane_slips(machine))
