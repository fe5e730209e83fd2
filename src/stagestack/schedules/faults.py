"""The ways in which bleeds and vanes may be wrong."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from stagestack.machine.spec import Machine


@dataclass(frozen=True)
class Fault:
    """One failure, with what it does to each control by name."""

    name: str | None
    words: str
    drives: Mapping[str, float] = field(default_factory=dict)
    """Degrees added to a vane, and so to those that follow it."""
    rows: Mapping[str, float] = field(default_factory=dict)
    """Degrees added to a row alone."""
    stuck: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_rigging(self) -> bool:
        """Whether it is an error of the vanes, which a robust schedule bears."""
        return bool(self.drives or self.rows)


def _rigging(machine: Machine, error: float) -> Iterator[Fault]:
    words = f"{abs(error):g} deg too {'open' if error < 0 else 'closed'}"
    leaders = [vane.name for vane in machine.vane if vane.follows is None]
    ganged = {name for vane in machine.vane if vane.follows for name in (vane.name, vane.follows)}
    for vane in machine.vane:
        if vane.follows is None:
            yield Fault(vane.name, words, drives={vane.name: error})
        if vane.name in ganged:
            yield Fault(vane.name, f"{words}, its own row only", rows={vane.name: error})
    if ganged and len(leaders) > 1:
        yield Fault("all vane drives", words, drives=dict.fromkeys(leaders, error))
    if len(machine.vane) > 1:
        yield Fault("all vanes", words, rows={vane.name: error for vane in machine.vane})


def faults(machine: Machine, ranges: Mapping[str, tuple[float, float]], vane_error: float) -> tuple[Fault, ...]:
    """No fault, then each bleed stuck at the ends of its range, then the vanes off singly and together."""
    found = [Fault(None, "none")]
    for bleed in machine.bleed:
        low, high = ranges[bleed.name]
        # What the machine was matched for is taken off whether or not the valve works.
        shut = min(low, bleed.design_fraction) if bleed.area is None else 0.0
        found += [
            Fault(bleed.name, f"stuck {way}", stuck={bleed.name: at}) for way, at in (("shut", shut), ("open", high))
        ]
    for pair in zip(_rigging(machine, -vane_error), _rigging(machine, vane_error), strict=True):
        found += pair
    return tuple(found)
