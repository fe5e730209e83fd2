"""Hidden machines: one known machine, whose true surge line is off by an error drawn as the manual describes."""

import math
from dataclasses import dataclass

import numpy as np

from stagestack import chosen, load_machine, solve_points
from stagestack.maps.expected_error import EXPECTED_ERROR
from support.inference import surge_points
from support.machines import matched_data

SPEEDS = np.arange(50, 106)
STAGES = 2
CONTROLS = {
    "vane": [{"name": "igv", "before_stage": 1, "angle": 0}],
    "bleed": [{"name": "port", "after_stage": 1, "fraction": 0}],
}


def known_machine(**hold):
    return load_machine(matched_data(STAGES, **CONTROLS), hold=hold)


@dataclass
class Hidden:
    """It shares no code with the Gaussian process: the wander is stepped along speed."""

    level: np.ndarray
    strengths: np.ndarray
    """Of the vane and the bleed, by speed."""

    @classmethod
    def drawn(cls, random):
        def wander():
            kept, values = math.exp(-1 / chosen.WANDER_REACH), [random.normal()]
            for step in random.normal(size=len(SPEEDS) - 1):
                values.append(kept * values[-1] + math.sqrt(1 - kept**2) * step)
            return np.array(values)

        error = EXPECTED_ERROR["design-point"]
        low, high = np.log1p([error.surge_low / 100, error.surge_high / 100])
        varying = error.surge_wander / 100
        common = random.normal((low + high) / 2, math.sqrt(((high - low) / 3.29) ** 2 - varying**2))
        sizes = (error.surge_vane / 100 / math.sqrt(STAGES), chosen.BLEED_ERROR)
        strengths = [size * (random.normal() + wander()) / math.sqrt(2) for size in sizes]
        return cls(common + varying * wander(), np.array(strengths))

    def error(self, speed, igv=0.0, port=0.0):
        """The log of true over predicted `1 + margin`."""
        return np.interp(speed, SPEEDS, self.level + np.array([igv, port]) @ self.strengths)

    def margin(self, speed, predicted, **hold):
        return (100 + np.asarray(predicted)) * np.exp(self.error(speed, **hold)) - 100

    def tested(self, speed, random, test="surge-point"):
        """Three points of a speed line. The first is at its true surge point, as nearly as a rig finds that."""
        machine, error = known_machine(), self.error(speed) + random.normal(0, chosen.TEST_ERROR["surge-point"])
        surge = surge_points(machine, [speed])
        exit_flow = surge.exit_flow.item() * np.geomspace(0.6, 1.5, 120)
        line = solve_points(machine, speed=speed, exit_flow=exit_flow)["points"]
        short = np.log((surge.pressure_ratio / surge.flow).item() * line["flow"] / line["pressure_ratio"]).to_numpy()
        opening = np.array([0.0, 0.1, 0.2]) + 0.1 * (test != "surge-point")
        points = solve_points(machine, speed=speed, exit_flow=np.interp(opening - error, short, exit_flow))["points"]
        table = points.select("speed", "flow", "pressure_ratio", "efficiency")
        return table.with_columns(surge=opening == 0)
