"""The map that users hold."""

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.exchange.grid import Grid, Plane, plane_table
from stagestack.exchange.grid_lookup import Surface
from stagestack.exchange.grid_shaping import at_angle
from stagestack.results.result import frame


class GridMap(Grid):
    """A compressor map from a file or a result: speeds in percent, flows in kg/s at 288.15 K and 101325 Pa.

    It has a `name`, its vane `angles` and `design_angle`, its `design_rpm` if that is known, and `notes` on what was
    assumed.
    """

    def surge_line(self, plane: Plane) -> Array:
        """The flows and pressure ratios of a plane's surge line, one row each. It is straight between its points."""
        return Surface(self, plane).surge_line

    def tables(self, *, angle: float | None = None) -> dict[str, pl.DataFrame]:
        """The `points` and the `surge_line` at one vane angle, by default the first.

        A map in rpm, or extended by the fan laws, also has `speeds`: each `speed`, its `rpm`, and whether its line is
        `extrapolated`.
        """
        single = at_angle(self, self.planes[0].angle if angle is None else angle)
        flow, pressure_ratio = single.surge_line(single.planes[0])
        speeds = single.planes[0].speeds
        about = {
            "speed": speeds,
            "rpm": speeds * (self.design_rpm or np.nan) / 100,
            "extrapolated": self.is_extended(speeds),
        }
        return {
            "points": plane_table(single.planes[0]),
            "surge_line": frame({"flow": flow, "pressure_ratio": pressure_ratio}),
            **({"speeds": frame(about)} if self.design_rpm or self.own_speeds else {}),
        }
