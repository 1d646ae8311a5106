"""Loss distributions: of past cohorts, by drawing their loans again and again; and of the whole book that is held now.

    summarise(simulate(Cohorts, LossesSpec), LossesSpec) -> LossesResult

cohorts        from a registry, the loans performing at a date and whether they defaulted
funnel         which loans make a cohort, and where their ratings went
loans          each loan's loss, with its LGD from `lgd` and `collateral`
bootstrap      the draws
simulation     those of every cohort, a date at a time
distribution   expected loss, VaR and expected shortfall
vasicek        the one-factor VaR, for comparison
full_size      the loss in currency, for provisions and capital
concentration  one period in depth: its tail and its largest loans
comparisons    across cohorts, segments and the economy
book/          the whole book, with a downturn and large debtors
vintages       default by months since origination
"""

from models.losses.cohorts import Cohorts, RegistryCohorts
from models.losses.concentration import Detail, detail
from models.losses.distribution import LossesResult, summarise
from models.losses.simulation import Simulation, simulate
from models.losses.spec import LossesSpec

__all__ = [
    "Cohorts",
    "Detail",
    "LossesResult",
    "LossesSpec",
    "RegistryCohorts",
    "Simulation",
    "detail",
    "simulate",
    "summarise",
]
