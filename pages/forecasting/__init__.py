"""The Forecasts page."""

from pages.forecasting.controls import conditions, model
from pages.forecasting.outlook import a_year_ahead
from pages.forecasting.page import PAGE

__all__ = ["PAGE", "a_year_ahead", "conditions", "model"]
