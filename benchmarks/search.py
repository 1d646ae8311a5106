"""The search over 16,807 macro models, against SciPy on a sample of them: python -m benchmarks.search"""

import numpy as np
from scipy import optimize, special

from benchmarks.report import timed, verdict
from models.core.threads import limit_threads, stream
from models.macro import MacroSpec, search
from services.datasets import demo_economy

SAMPLED = 200


def main() -> None:
    limit_threads()
    series, rate = demo_economy.macro_history(stream(0), demo_economy.PERIODS.rename("period"))
    table = series.assign(rate=rate).reset_index()
    spec = MacroSpec(target="rate", regressors=dict.fromkeys(demo_economy.MACRO, 0), search="aic")
    search(table, spec.model_copy(update={"search_max_lag": 1}))
    seconds, ranking = timed(lambda: search(table, spec), 3)

    def with_scipy(lags: np.ndarray) -> object:
        lagged = [series[name].shift(lag) for name, lag in zip(demo_economy.MACRO, lags, strict=True)]
        x, y = np.column_stack([np.ones(len(rate)), rate.shift(), *lagged])[6:], rate.to_numpy()[6:]
        return optimize.least_squares(lambda b: special.ndtr(x @ b) - y, np.r_[-2.7, np.zeros(6)], method="lm")

    plain, _ = timed(lambda: [with_scipy(lags) for lags in np.random.default_rng(0).integers(7, size=(SAMPLED, 5))])
    models = ranking["models"][0]
    print(f"{models:,} models; {plain / SAMPLED * models / seconds:.0f} times as fast, a model, as SciPy")
    verdict("seconds", seconds, at_most=5)


if __name__ == "__main__":
    main()
