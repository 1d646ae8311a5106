"""The Report page."""

from pages.report.page import PAGE

__all__ = ["PAGE"]
