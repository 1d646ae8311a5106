"""Cartera from Python. docs/python.md describes these three names, which are the whole public surface.

table = cartera.read("imae.xlsx", sheets=["IMAE"])
result = cartera.run({"kind": "var", "data": [table], "variables": ["Serie Original - Indice"]})
result.tables["forecast"]
"""

from cartera.own_modules import require_own

require_own("models", "services", "components", "pages")

# The four are empty, and importing them now keeps them ours if the user changes folder later.
import components  # noqa: F401
import pages  # noqa: F401
import services  # noqa: F401
from cartera.library import read, run
from models.core.messages import InputError

__all__ = ["InputError", "read", "run"]
