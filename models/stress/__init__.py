"""The stress test: paths of the economy -> default rates -> losses -> capital.

    stress(StressSpec, ...) -> StressResult

scenarios   each way to state a scenario, as conditions on the VAR
rates       the default rate on each path, and the loan book rolled forward
segments    the defaults split over segments and real exposures
solvency/   each lender's provisions and capital
projection  all of these as one result, for the baseline and the scenario
"""

from models.stress.projection import StressResult, origin, stress, var_spec
from models.stress.segments import Segment
from models.stress.spec import Scenario, StressSpec

__all__ = ["Scenario", "Segment", "StressResult", "StressSpec", "origin", "stress", "var_spec"]
