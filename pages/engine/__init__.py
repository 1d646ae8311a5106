"""How a page is drawn. docs/pages.md describes it, with the smallest complete page.

screen     `Page`, which declares one, and `Screen`, which its functions ask for controls and data
callbacks  the three Dash callbacks that serve every page
frame      a page's fixed layout
drawing    one request in, the changed slots out
notices    a job's progress, and missing data
grid       a grid of values to type or paste into
"""
