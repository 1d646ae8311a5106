"""A small spec of each kind, with the first columns of its main tables, and the files that they read."""

from tests.support.samples import balances_csv, registry_csv, series_csv

PD = 'performing = ["A", "B", "C"]\ndefault = ["D", "E"]\n'
SPECS = {
    "pd": (
        'data = ["b.csv"]\n' + PD,
        {"pd": "period pd default_rate pd_A pd_B pd_C", "granger": "series cause effect"},
    ),
    "macro": (
        'data = ["s.csv"]\ntarget = "NPL"\ntarget_unit = "percent"\nregressors = { y0 = 0, y1 = 2 }',
        {"marginal_effects": "term effect std_error p_value"},
    ),
    "losses": (
        'data = ["r1.csv", "r2.csv"]\nlgd = 0.5\nreplicates = 2000\ndefault_from = "C"',
        {"losses": "period segment loans defaults sample_size expected_loss var unexpected_loss expected_shortfall"},
    ),
    "var": (
        'data = ["s.csv", "b.csv"]\nvariables = ["npl", "D"]\niterations = 600\n'
        'transform = { D = "growth" }\nbacktest = true\nbacktest_origins = 3',
        {
            "coefficients": "equation term estimate std_error",
            "forecast": "period variable mean q05 q16 q50 q84 q95",
            "tests": "test statistic df p_value",
        },
    ),
    "stress": (
        f'data = ["s.csv", "b.csv"]\nscenario = "path.csv"\nhorizon = 3\ndraws = 300\n'
        f'[pd]\n{PD}[macro]\nregressors = {{ y0 = 0 }}\n[var]\nvariables = ["y0", "y1"]',
        {"stress_summary": "scenario expected_loss var expected_shortfall"},
    ),
}


def write_data(folder):
    files = {
        "s.csv": series_csv(),
        "b.csv": balances_csv(),
        "path.csv": b"period,y0\n2016-01,2\n2016-02,3",
        "r1.csv": registry_csv(dates=["2020-12"]),
        "r2.csv": registry_csv(dates=["2021-12"], seed=1),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
