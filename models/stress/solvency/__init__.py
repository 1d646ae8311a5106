"""Solvency, lender by lender: the system's defaults -> each lender's own -> provisions, profit and capital.

spec           the assumptions
opening        each lender's balance sheet at the start
risk           its starting default rate, and the size of its own shocks
lenders        those two for all the lenders, and for the rest of the system
books          its loan book along the system's paths
capital        its capital along those
projection     both over all the draws
tables         one case's results
result         those of the baseline and the scenario
cautions       what a reader must hear beside them
sensitivities  shocks at once, with no macro model
backtest       the record of the lenders' projections
"""
