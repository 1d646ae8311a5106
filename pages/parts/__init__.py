"""The parts of a study that several pages show. Each function draws its controls and gives what they say.

data         the datasets, by role
scope        the lenders, portfolio, currency and dates
definitions  where default begins, the exit rate and LGD
controls     small controls that the models share
"""
