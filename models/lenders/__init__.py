"""The lenders side by side, and over time.

spec        the keys
indicators  ratios from their accounts, their balances, or as they were published
peers       who is compared with whom
watch       the lenders to look at first, and why
result      all of these at one date
"""

from models.lenders.result import LendersResult
from models.lenders.spec import LendersSpec

__all__ = ["LendersResult", "LendersSpec"]
