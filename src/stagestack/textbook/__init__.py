"""Hand calculations for one stage or one cylinder, made with the functions that the solver and `design` use.

Values are SI, and angles are degrees. `solve_triangles` and `size_reciprocating` check their arguments, take unit
strings and return tables, which the two figures draw. The rest are bare formulae: they take numbers or arrays, and
check nothing.
"""

from stagestack.physics.cascade import diffusion_factor
from stagestack.physics.compressible import static_state
from stagestack.physics.efficiency import (
    compression_work,
    exit_temperature,
    isentropic_efficiency,
    polytropic_efficiency,
    pressure_ratio_from_work,
    stage_count,
)
from stagestack.physics.gas import dry_air, perfect_gas
from stagestack.physics.howell import drag_coefficient, lift_coefficient, nominal_deflection, nominal_deviation
from stagestack.physics.radial import impeller_exit, radial_blade_work, wiesner_slip
from stagestack.physics.triangles import StageTriangles, Triangle, radial_pressure_gradient
from stagestack.textbook.figure import reciprocating_figure, triangles_figure
from stagestack.textbook.reciprocating import size_reciprocating
from stagestack.textbook.triangles import solve_triangles

__all__ = [
    "StageTriangles",
    "Triangle",
    "compression_work",
    "diffusion_factor",
    "drag_coefficient",
    "dry_air",
    "exit_temperature",
    "impeller_exit",
    "isentropic_efficiency",
    "lift_coefficient",
    "nominal_deflection",
    "nominal_deviation",
    "perfect_gas",
    "polytropic_efficiency",
    "pressure_ratio_from_work",
    "radial_blade_work",
    "radial_pressure_gradient",
    "reciprocating_figure",
    "size_reciprocating",
    "solve_triangles",
    "stage_count",
    "static_state",
    "triangles_figure",
    "wiesner_slip",
]
