"""Loss distributions, by drawing a cohort's loans again and again.

    summarise(simulate(Cohorts, LossesSpec), LossesSpec) -> LossesResult

cohorts        from a registry, the loans performing at a date and whether they defaulted
loans          each loan's loss, with its LGD from `lgd` and `collateral`
bootstrap      the draws
distribution   expected loss, VaR and expected shortfall
vasicek        the one-factor VaR, for comparison
full_size      the loss in currency, for provisions and capital
concentration  one period in depth: its tail and its largest loans
comparisons    across cohorts, segments and the economy
"""

from models.losses.cohorts import Cohorts, build_cohorts
from models.losses.concentration import Detail, detail
from models.losses.distribution import LossesResult, Simulation, simulate, summarise
from models.losses.spec import LossesSpec

__all__ = [
    "Cohorts",
    "Detail",
    "LossesResult",
    "LossesSpec",
    "Simulation",
    "build_cohorts",
    "detail",
    "simulate",
    "summarise",
]
