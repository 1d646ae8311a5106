"""A forecast of one series that needs no settings.

    automatic_forecast(table, VarSpec, traits) -> AutomaticResult

target      the series on a scale that keeps it within its bounds
equation    for each step ahead, a robust Bayesian regression of the change on a few signals
record      its errors from past origins, beside those of no change
result      all of these as one result, with its notes
"""

from models.forecasting.automatic.result import AutomaticResult, automatic_forecast

__all__ = ["AutomaticResult", "automatic_forecast"]
