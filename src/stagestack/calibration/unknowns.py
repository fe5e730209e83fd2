"""What a calibration may change, and what is believed of it beforehand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.machine.fields import Correction, Schedule, value_at
from stagestack.machine.spec import Machine
from stagestack.maps.expected_error import correction_spread
from stagestack.maps.surge_error import Places, SurgeError
from stagestack.physics.fouling import FOULING_RANGE, fouled, fouling_factors, front_heavy
from stagestack.solver.compressor import Conditions

SPEED_SHARE = 0.5
"""The share of a correction's variance that changes with speed."""
SPEED_POWER = 4
"""That part is smooth in this power of speed: models err most on shocks and choke, which fade fast as speed falls."""
SPEED_REACH = 1.1
"""The change in that power, with design speed as 1, over which it forgets its value."""
STAGE_SHARE = 0.5
"""The share of a correction's variance that is a stage's own, and not common to the machine."""
WIDENING = 1.5
"""Priors are wider than the model's error, which was measured on machines that helped to set its constants."""
FACTOR_RANGE = (0.2, 5.0)
KNOT_STEP = 10.0
KNOT_SPAN = (50.0, 110.0)
TILT_SHARE = 0.6
"""The spread of a tilt, over that of the correction that it tilts."""
FOULING = "fouling"
"""A cause, and no key of `[correction]`. Its factor is the flow capacity that dirt leaves to the first stage."""


def _spread(model: str) -> dict[str, float]:
    spread = correction_spread(model)
    tilts = {f"{name}_tilt": TILT_SHARE * spread[name] for name in ("work", "loss")}
    return spread | tilts | {FOULING: chosen.TREND_SPREAD["fouling"] / WIDENING}


@dataclass(frozen=True)
class Unknowns:
    """The logs of corrections, in an array by name, group of stages and knot of speed."""

    machine: Machine
    names: tuple[str, ...]
    groups: tuple[tuple[int, ...], ...]
    knots: Array
    surge_error: SurgeError | None = None
    """What is known of the surge line's error. If it is given, it is the prior of `stall`."""

    @classmethod
    def of(cls, machine: Machine, names: Sequence[str], speeds: Array, by_stage: bool, constant: bool) -> "Unknowns":
        """One group for each stage, or else for each spool, with knots that span some speeds and the usual ones."""
        count = len(machine.stage)
        starts = list(range(1, count + 1)) if by_stage else [spool.first_stage for spool in machine.spool] or [1]
        groups = tuple(tuple(range(a, b)) for a, b in zip(starts, [*starts[1:], count + 1], strict=True))
        low, high = min(speeds.min() + 2, KNOT_SPAN[0]), max(speeds.max() - 2, KNOT_SPAN[1])
        knots = KNOT_STEP * np.arange(max(low // KNOT_STEP, 1), np.ceil(high / KNOT_STEP) + 1)
        return cls(machine, tuple(names), groups, np.array([100.0]) if constant else knots)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Names, groups and knots."""
        return len(self.names), len(self.groups), len(self.knots)

    @cached_property
    def root(self) -> Array:
        """A square root of the prior covariance: it turns independent unit normal values into logs."""
        place = (self.knots / 100) ** SPEED_POWER
        distance = np.sqrt(3) * np.abs(place[:, None] - place) / SPEED_REACH
        by_speed = 1 - SPEED_SHARE + SPEED_SHARE * (1 + distance) * np.exp(-distance)
        by_speed += 1e-10 * np.eye(len(place))
        by_group = 1 - STAGE_SHARE + STAGE_SHARE * np.eye(len(self.groups))
        blocks = []
        for name in self.names:
            spread = WIDENING * np.array(
                [max(_spread(self.machine.stage[n - 1].model)[name] for n in group) for group in self.groups]
            )
            level = 1 + 1e-10 * np.eye(len(place))  # dirt is the same at every speed
            covariance = np.kron(by_group * np.outer(spread, spread), level if name == FOULING else by_speed)
            if name == "stall" and self.surge_error:  # a percent of stall flow is about a percent of the surge point
                at, own = Places.of(self.machine, self.knots), np.diag(STAGE_SHARE * spread**2) * (len(spread) > 1)
                shared = self.surge_error.covariance(at, at)
                covariance = np.kron(np.ones_like(own), shared) + np.kron(own, by_speed)
            blocks.append(np.linalg.cholesky(covariance))
        return block_diag(*blocks)

    def shifted(self, shifts: Mapping[str, float]) -> Array:
        """The unit normal values that move some corrections, at every speed, by so many standard deviations."""
        deviations = np.linalg.norm(self.root, axis=1).reshape(len(self.names), -1)
        logs = deviations * np.array([[shifts.get(name, 0.0)] for name in self.names])
        return solve_triangular(self.root, logs.ravel(), lower=True)

    def group_speeds(self, conditions: Conditions) -> Array:
        """The speed on which each group's corrections are scheduled, for each line."""
        speeds = {1: conditions.speed, **conditions.spool_speed}
        return np.array([speeds[max(start for start in speeds if start <= group[0])] for group in self.groups])

    def weights(self, speeds: Array) -> Array:
        """Each knot's part in a value at some speeds, along a new last axis."""
        return np.stack([np.interp(speeds, self.knots, unit) for unit in np.eye(len(self.knots))], axis=-1)

    def applied(self, conditions: Conditions, factors: Array) -> Conditions:
        """Conditions with further factors, given by name, group and line."""
        combined = dict(conditions.factors)
        for name, by_group in zip(self.names, factors, strict=True):
            if name == FOULING:
                combined = fouled(combined, self._fouling(by_group))
                continue
            for group, factor in zip(self.groups, by_group, strict=True):
                combined |= {(number, name): combined.get((number, name), 1.0) * factor for number in group}
        return replace(conditions, factors=combined)

    def _fouling(self, by_group: Array) -> dict[int, Array]:
        """The share of its flow capacity that each stage has lost."""
        weights = front_heavy(len(self.machine.stage), 1.0)
        lost = np.clip(1 - by_group, *FOULING_RANGE)
        return {n: weights[n] * share for group, share in zip(self.groups, lost, strict=True) for n in group}

    def _fouled(self, logs: Array) -> Machine:
        """`corrected`, where fouling is one of the names. It is written as each stage's own corrections."""
        dirt = np.array(self.names) == FOULING
        machine = self.machine
        if not dirt.all():
            machine = replace(self, names=tuple(np.array(self.names)[~dirt].tolist())).corrected(logs[~dirt])
        stages = []
        for number, share in self._fouling(np.exp(logs[dirt][0]).mean(axis=-1)).items():
            factors, stage = fouling_factors(share), machine.stage[number - 1]
            level = replace(self, names=tuple(factors), knots=np.array([100.0]))
            correction = level._times(stage.correction, np.array([*factors.values()])[:, None])
            stages.append(stage.model_copy(update={"correction": correction}))
        return machine.model_copy(update={"stage": tuple(stages)})

    def corrected(self, logs: Array) -> Machine:
        """The machine with these corrections on top of those that it had."""
        if FOULING in self.names:
            return self._fouled(logs.reshape(self.shape))
        factors, machine = np.exp(logs.reshape(self.shape)), self.machine
        if len(self.groups) == 1:
            return machine.model_copy(update={"correction": self._times(machine.correction, factors[:, 0])})
        stages = [
            machine.stage[n - 1].model_copy(
                update={"correction": self._times(machine.stage[n - 1].correction, factors[:, index])}
            )
            for index, group in enumerate(self.groups)
            for n in group
        ]
        return machine.model_copy(update={"stage": tuple(stages)})

    def _times(self, old: Correction | None, factors: Array) -> Correction:
        settings = dict(old or Correction())
        for name, values in zip(self.names, factors, strict=True):
            before = settings[name]
            speeds = self.knots if len(self.knots) > 1 or not isinstance(before, Schedule) else np.array([])
            speeds = np.union1d(speeds, before.speed if isinstance(before, Schedule) else [])
            speeds = np.sort([*speeds, *(before.steps if isinstance(before, Schedule) else ())])
            below_step = np.diff(speeds, append=np.inf) == 0
            present = value_at(before, np.where(below_step, np.nextafter(speeds, 0), speeds))
            product = np.clip(present * np.interp(speeds, self.knots, values), *FACTOR_RANGE).round(5)
            settings[name] = (
                {"speed": speeds.tolist(), "value": product.tolist()} if len(speeds) > 1 else product.item()
            )
        return Correction.model_validate(settings)
