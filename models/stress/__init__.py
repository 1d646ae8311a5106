"""The stress test: paths of the economy -> default rates -> losses -> capital.

    stress(StressSpec, ...) -> StressResult

timeline    the origin, and what is known after it
scenarios   each way to state a scenario, as conditions on the VAR
episodes    ready scenarios from the history
direct      scenarios that state the default rate itself
choice      the series and transforms of an automatic model
averaging   weights for the macro models that they allow
backtest    the macro model's record
rates       the default rate on each path
noise       its residuals
loan_book   the loan book at the origin, and rolled forward
segments    the defaults split over segments and real exposures
drivers     the extra loss split over the macro series
solvency/   each lender's provisions and capital
reverse     the severity that breaches a limit
cautions    warnings for the headline
chain       the steps joined, at any severity
result      its tables, for the baseline and the scenario
projection  `stress`, which sets that result up
"""

from models.stress.projection import joined, stress, var_spec
from models.stress.result import StressResult
from models.stress.segments import Segment
from models.stress.spec import Scenario, StressSpec
from models.stress.timeline import History, Known, history_of, known_after

__all__ = [
    "History",
    "Known",
    "Scenario",
    "Segment",
    "StressResult",
    "StressSpec",
    "history_of",
    "joined",
    "known_after",
    "stress",
    "var_spec",
]
