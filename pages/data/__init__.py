"""The Data page."""

from pages.data.page import PAGE

__all__ = ["PAGE"]
