"""Loss given default implied by provisions: provisions / sum(rate[i] * balance[i]), capped at 1."""

from collections.abc import Sequence

import pandas as pd

from models.core.messages import InputError
from models.core.periods import per_year
from models.indicator.spec import PdSpec

PUBLISHED_RATES = (0.01, 0.05, 0.20, 0.50, 1.0)  # of the balances of classes A to E


def preset_rates(performing: Sequence[str], default: Sequence[str]) -> dict[str, float]:
    """The published rates for five classes. Otherwise 1%, 5%, 20%, 20%... while performing, then 50%, 100%, 100%..."""
    if len(performing) + len(default) == len(PUBLISHED_RATES):
        return dict(zip([*performing, *default], PUBLISHED_RATES, strict=True))
    rates = {name: PUBLISHED_RATES[min(place, 2)] for place, name in enumerate(performing)}
    rates.update(dict.fromkeys(default, 1.0))
    if len(default) > 1:
        rates[default[0]] = 0.5
    return rates


def required_provisions(balances: pd.DataFrame, spec: PdSpec) -> pd.Series:
    """sum(rate[i] * balance[i]) over all classes, in currency.

    The consumer part of the best class takes `consumer_rate` in place of that class's rate.
    """
    for name in spec.provision_rates:
        if name not in spec.classes:
            raise InputError(
                "provision_rates names '{name}', which is not a class. Remove it or add the class.", name=name
            )
    rates = preset_rates(spec.performing, spec.default) | spec.provision_rates
    required = balances[list(rates)] @ pd.Series(rates)
    if spec.consumer_share:
        best = spec.performing[0]
        required = required + balances[best] * balances[spec.consumer_share] * (spec.consumer_rate - rates[best])
    return required


def lgd_table(balances: pd.DataFrame, default_rate: pd.Series, spec: PdSpec) -> pd.DataFrame:
    """LGD by period, and expected loss = default rate * LGD * performing balance, in currency.

    `expected_loss` is for one period at the current default rate; `expected_loss_year` sums the last year's rates.
    """
    required = required_provisions(balances, spec)
    held = balances[spec.provisions]
    if (held < 0).any():
        raise InputError("'{name}' has negative values. Give provisions as positive amounts.", name=spec.provisions)
    coverage = held / required.where(required > 0)
    lgd = coverage.clip(upper=1)
    at_risk = lgd * balances[spec.performing].sum(axis=1)
    return pd.DataFrame(
        {
            "lgd": lgd,
            "capped": coverage > 1,
            "provisions": held,
            "expected_loss": default_rate * at_risk,
            "expected_loss_year": default_rate.rolling(per_year(balances.index)).sum() * at_risk,
        }
    )
