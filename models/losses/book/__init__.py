"""The loss distribution of the whole book that is held now, in which a downturn hits all debtors at once.

    whole_book(Cohorts, Simulation, LossesSpec) -> BookResult

holdings     the loans performing at the last date, and whose they are
chances      PD by segment and class, from the past cohorts
correlation  its estimate from their counts of defaults, or Basel's
factor       the draws, which the stress test shares
tail         VaR, expected shortfall, and each debtor's part in it
owed         the loans gathered by debtor, for the whole book or a part
result       the tables and notes
capital      each lender's VaR against its accounts
"""

from models.losses.book.result import BookResult, whole_book

__all__ = ["BookResult", "whole_book"]
