"""Every cohort of a registry at once, for small ones."""

from types import SimpleNamespace

import pandas as pd

from models.losses import RegistryCohorts, funnel
from models.portfolio.migration import moved_note
from models.portfolio.reports import Reports


def build_cohorts(table, spec):
    cohorts = RegistryCohorts(Reports.of(table), spec)
    dates = [cohorts.at(date) for date in cohorts.dates]
    steps = pd.concat([each.funnel for each in dates], ignore_index=True)
    return SimpleNamespace(
        table=pd.concat([each.loans for each in dates], ignore_index=True),
        funnel=steps,
        transitions=funnel.transitions([each.moves for each in dates if each.moves is not None]),
        notes=[*cohorts.notes, *moved_note(sum(each.moved for each in dates)), *funnel.notes_on(steps, spec)],
    )
