"""The stress test: paths of the economy -> default rates -> losses -> capital.

    stress(StressSpec, ...) -> StressResult

scenarios   each way to state a scenario, as conditions on the VAR
rates       the default rate on each path
loan_book   the loan book at the origin, and rolled forward
segments    the defaults split over segments and real exposures
drivers     the extra loss split over the macro series
solvency/   each lender's provisions and capital
reverse     the severity that breaches a limit
result      all of these as one result, for the baseline and the scenario
projection  the origin, and `stress`, which sets that result up
"""

from models.stress.projection import origin, stress, var_spec
from models.stress.result import StressResult
from models.stress.segments import Segment
from models.stress.spec import Scenario, StressSpec

__all__ = ["Scenario", "Segment", "StressResult", "StressSpec", "origin", "stress", "var_spec"]
