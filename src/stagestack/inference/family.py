"""The machines that a map is fitted among: a few smooth departures from the usual one, and what is believed of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.calibration.unknowns import Unknowns
from stagestack.design.keys import VANE_TRAVEL, rounded
from stagestack.inference.flow_path import FlowPath
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data

VANE_KNOTS = np.arange(40.0, 111.0, 2.5)


@dataclass(frozen=True)
class Family:
    """Maps the unknowns to machines. They are, in order: the geometry, graded corrections, the rest, and vane rates."""

    usual: FlowPath
    keys: dict[str, Any]
    """Of the machine file, apart from the stages."""
    corrections: Unknowns
    tip_radius_known: bool

    @property
    def has_vanes(self) -> bool:
        """Whether a vane schedule is fitted."""
        return "vane" in self.keys

    @cached_property
    def root(self) -> Array:
        """A square root of the prior covariance."""
        blocks = [np.diag([*chosen.MAP_GEOMETRY.values(), *chosen.MAP_GRADED.values()]), self.corrections.root]
        if self.has_vanes:
            distance = np.sqrt(5) * np.abs(VANE_KNOTS[1:, None] - VANE_KNOTS[1:]) / chosen.MAP_VANE_SPREAD[1]
            matern = (1 + distance + distance**2 / 3) * np.exp(-distance)
            blocks.append(chosen.MAP_VANE_SPREAD[0] * np.linalg.cholesky(matern + 1e-9 * np.eye(len(matern))))
        return block_diag(*blocks)

    def split(self, unknowns: Array) -> list[Array]:
        """The four groups."""
        return np.split(
            unknowns, np.cumsum([len(chosen.MAP_GEOMETRY), len(chosen.MAP_GRADED), len(self.corrections.root)])
        )

    @cached_property
    def along(self) -> Array:
        """Each stage's place, from -1 at the front to 1 at the rear."""
        stages = len(self.usual.share)
        return np.linspace(-1, 1, stages) * (stages > 1)

    def flow_path(self, geometry: Array) -> FlowPath:
        """The usual flow path with the departures of `chosen.MAP_GEOMETRY`."""
        hub, axial, slowing, slope, matching = geometry
        path, eye = self.usual, self.usual.eye
        eye = replace(
            eye,
            hub_tip_ratio=float(expit(logit(eye.hub_tip_ratio) + hub)),
            axial_velocity=float(eye.axial_velocity * np.exp(axial)),
            slowing=float(eye.slowing * np.exp(slowing)),
        )
        share = path.share * np.exp(slope * self.along)
        duty = replace(path.duty, pressure_ratio=float(path.duty.pressure_ratio ** np.exp(matching)))
        path = replace(path, duty=duty, eye=eye, share=share / share.sum())
        if not self.tip_radius_known:
            return path
        open_share = (1 - eye.hub_tip_ratio**2) * (path.tip_radius / self.usual.tip_radius) ** 2
        return replace(path, eye=replace(eye, hub_tip_ratio=float(np.sqrt(max(1 - open_share, 0.04)))))

    def vane_angles(self, rates: Array, speeds: Array) -> Array:
        """The guide vanes' schedule: nothing at 100 % speed, and closing steadily, ever more slowly, below it."""
        usual = chosen.MAP_VANE_RATE * min(self.usual.duty.pressure_ratio, 25.0)
        closed = np.append(np.cumsum((usual * np.exp(rates) * np.diff(VANE_KNOTS))[::-1])[::-1], 0)
        closed = closed - np.interp(100, VANE_KNOTS, closed)
        stop = np.where(closed > 0, chosen.MAP_MOST_CLOSED, -VANE_TRAVEL[0])
        return np.interp(speeds, VANE_KNOTS, stop * np.tanh(closed / stop))

    def settings(self, unknowns: Array, speeds: Array) -> Array:
        """What a sized machine is run with, by line: the logs of both kinds of correction, and the vane angle."""
        _, graded, logs, rates = self.split(unknowns)
        factors = np.exp(logs).reshape(len(self.corrections.names), -1) @ self.corrections.weights(speeds).T
        vanes = [np.radians(self.vane_angles(rates, speeds))] if self.has_vanes else []
        return np.vstack([np.outer(graded, np.ones(len(speeds))), np.log(factors), *vanes])

    def part_speed_fall(self, unknowns: Array, speeds: Array) -> float:
        """How far the logs of the `flow` or `work` correction fall with speed: closing vanes would do the same."""
        logs = dict(
            zip(self.corrections.names, self.settings(unknowns, speeds)[len(chosen.MAP_GRADED) :], strict=False)
        )
        return max(float(logs[name][-1] - logs[name][0]) for name in ("flow", "work"))

    def factors(self, settings: Array) -> dict[tuple[int, str], Array]:
        """The corrections, by stage number and name, that some settings stand for."""
        graded = dict(zip(chosen.MAP_GRADED, settings, strict=False))
        return {
            (number, name): np.exp(level + place * graded.get(name, 0.0))
            for name, level in zip(self.corrections.names, settings[len(chosen.MAP_GRADED) :], strict=False)
            for number, place in enumerate(self.along, start=1)
        }

    def machine(self, unknowns: Array) -> Machine:
        """As it is written."""
        geometry, graded, logs, rates = self.split(unknowns)
        stages = self.flow_path(geometry).stage_keys()
        for stage, place in zip(stages, self.along, strict=True):
            stage["correction"] = dict(zip(chosen.MAP_GRADED, rounded(np.exp(place * graded), 5), strict=True))
        keys = self.keys | {"stage": stages}
        if self.has_vanes:
            angles = self.vane_angles(rates, VANE_KNOTS).round(2) + 0.0
            limits = [VANE_TRAVEL[0], max(VANE_TRAVEL[1], float(np.ceil(angles.max())))]
            leader = keys["vane"][0] | {"angle": {"speed": VANE_KNOTS.tolist(), "value": angles.tolist()}}
            keys["vane"] = [leader | {"limits": limits}, *keys["vane"][1:]]
        return replace(self.corrections, machine=machine_from_data(keys, "the fitted machine")).corrected(logs)
