"""Have the compiled code ready before the first request."""


def warm_up() -> None:
    """Run each compiled kernel once, in the order that a visitor is likely to need them. numba keeps the machine
    code beside the source or, if that is read-only, in the user's cache folder."""
    import numpy as np

    from models.core.threads import stream
    from models.forecasting import forecasts as var
    from models.forecasting import structure as var_structure
    from models.forecasting.spec import VarSpec
    from models.losses import bootstrap
    from models.macro import lag_search as macro_search
    from models.macro import model as macro
    from models.macro.spec import MacroSpec
    from models.stress import segments as stress_segments
    from services.datasets import demo_economy as demo

    series, rate = demo.macro_history(stream(0), demo.PERIODS[:60].rename("period"))
    table, name = series.assign(rate=rate).reset_index(), demo.MACRO[0]
    bootstrap.Book(np.ones(4), np.arange(4.0), 4, 0).draw(0, 10)
    spec = VarSpec(variables=demo.MACRO[:2], iterations=200, chains=1, conditions={name: {"2015-01": 0}})
    var_structure.impulse_responses(var.forecast(table, spec).model)
    rates = MacroSpec(target="rate", regressors={name: 0}, search_max_lag=1)
    macro.estimate(table, rates)
    macro_search.search(table, rates)
    stress_segments.default_shares(np.full(2, 0.1), [stress_segments.Segment("", 1, 0.1, np.ones(3))], 0)
