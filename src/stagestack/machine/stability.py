"""What the machine file says about the system round the compressor: volumes, the starter, fuel, flutter."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from stagestack.machine.fields import MassFlow, PressureRatio, Schedule, Spec, Speed, quantity, scheduled

PLENUM_VOLUME = ("volume", 1e-9, 1e9)
INERTIA = ("inertia", 1e-9, 1e7)
Torque = Annotated[float | Schedule, scheduled("torque", 0, 1e8)]
"""At the shaft. A schedule is against actual speed, in percent of design."""


class Starter(Spec):
    """The `[starter]` table."""

    torque: Torque
    power: Annotated[float, quantity("power", 1e-3, 1e10)] | None = None
    """A cap on torque times speed."""
    cut_out: Speed | None = None
    """Actual, in percent of design."""


class Dynamics(Spec):
    """The `[dynamics]` table: the ducts on each side of the stages."""

    plenum_volume: Annotated[float, quantity(*PLENUM_VOLUME)] | None = None
    """Between the last stage and the throttle."""
    inlet_length: Annotated[float, quantity("length", 0, 1e4)] | None = None
    """Of the duct ahead of the first stage, at that stage's area."""


class Flutter(Spec):
    """A flutter boundary on the map, straight between its points."""

    flow: tuple[MassFlow, ...]
    pressure_ratio: tuple[PressureRatio, ...]

    @model_validator(mode="after")
    def _single_valued(self) -> Self:
        self.same_lengths()
        if len(self.flow) < 2 or len(set(self.flow)) < len(self.flow):
            raise ValueError("a flutter boundary needs two or more points, each with a different flow")
        return self


class FuelHistory(Spec):
    """Fuel flow in time, straight between its rows. A time given twice makes a step."""

    time: tuple[Annotated[float, quantity("time", -1e6, 1e6)], ...]
    fuel_flow: tuple[Annotated[float, quantity("mass_flow", 0, 1e4)], ...]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self.same_lengths()
        if len(self.time) < 2 or self.time[-1] - self.time[0] < 1e-3:
            raise ValueError("a fuel history needs two or more rows, in order of time, over at least 0.001 s")
        for index, (earlier, later) in enumerate(pairwise(self.time)):
            if later < earlier or self.time[index + 2 : index + 3] == (earlier,):
                raise ValueError(f"time must rise, or be given just twice for a step; {later:g} follows {earlier:g}")
        return self


class PostStall(Spec):
    """A speed line on the stalled side of its peak, with the flow the same all round the annulus."""

    flow: tuple[Annotated[float, quantity("mass_flow", -1e5, 1e5)], ...]
    """Negative where it is reversed."""
    pressure_ratio: tuple[Annotated[float, quantity("ratio", 0.1, 1000)], ...]

    @model_validator(mode="after")
    def _single_valued(self) -> Self:
        self.same_lengths()
        if len(set(self.flow)) < len(self.flow) or min(self.flow, default=1) > 0:
            raise ValueError("a post-stall curve needs a different flow in each row, and must reach zero flow or less")
        return self
