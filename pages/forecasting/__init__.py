"""The Forecasts page."""

from pages.forecasting.controls import conditions, model
from pages.forecasting.page import PAGE

__all__ = ["PAGE", "conditions", "model"]
