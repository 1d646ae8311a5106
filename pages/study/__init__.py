"""The page of a study, and the one that starts a study."""

from pages.study.new import PAGE as NEW_PAGE
from pages.study.page import PAGE

__all__ = ["NEW_PAGE", "PAGE"]
