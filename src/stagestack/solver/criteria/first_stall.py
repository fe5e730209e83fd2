"""The `first-stall` surge criterion."""

from stagestack.solver.criteria.protocol import Criterion
from stagestack.solver.stack import least_stall_margin

CRITERION = Criterion.crossing("surge is where the first stage reaches its stall point", least_stall_margin)
