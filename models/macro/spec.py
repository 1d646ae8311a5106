"""The keys of the macro model."""

from typing import Annotated, Literal

from pydantic import Field

from models.core.specs import Spec
from models.indicator import PdSpec

Link = Literal["probit", "logit"]


class MacroSpec(Spec):
    target: str
    target_unit: Literal["fraction", "percent"] = "fraction"
    regressors: dict[str, Annotated[int, Field(ge=0, le=36)]] = Field(min_length=1)
    own_lag: bool = True
    link: Link = "probit"
    errors: Literal["ml", "newey_west"] = "ml"
    pandemic: bool = False  # leave the pandemic's periods out of the fit
    signs: dict[str, Literal["+", "-"]] = {}
    search: Literal["aic", "bic"] | None = None
    search_max_lag: int = Field(default=6, ge=0, le=12)
    search_drop: bool = False
    search_signs: bool = False
    pd: PdSpec | None = None
