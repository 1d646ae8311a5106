"""The Losses page."""

from pages.losses.controls import model
from pages.losses.page import PAGE

__all__ = ["PAGE", "model"]
