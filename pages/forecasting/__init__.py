"""The Forecasts page."""

from pages.forecasting.page import PAGE

__all__ = ["PAGE"]
