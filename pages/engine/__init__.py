"""How a page is drawn. docs/pages.md describes it, with the smallest complete page.

page       `Page`, which declares one
screen     `Screen`, which its functions ask for controls and data
editing    the study behind a request, and saving what changed
remedies   the study's remedies for findings about the data
study_bar  the menu of studies
callbacks  the three Dash callbacks that serve every page
frame      a page's fixed layout
drawing    one request in, the changed slots out
notices    a job's progress, and missing data
grid       a grid of values to type or paste into
"""
