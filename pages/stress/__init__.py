"""The Stress test page."""

from pages.stress.page import PAGE

__all__ = ["PAGE"]
