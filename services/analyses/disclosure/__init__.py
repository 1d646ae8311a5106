"""Results as a viewer may see them: without the cells that rest on fewer than `Inputs.fewest` loans.

cells   which cells of a table to hide
losses  the loss distributions
rates   the default indicator, and the models built on it

Each function gives a result back untouched if `fewest` is 0, as it is for editors, aggregates and the demo.
"""
