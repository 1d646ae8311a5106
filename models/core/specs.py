"""What every subject's spec shares. A spec says what to estimate; a page and `cartera run` build the same one, and
docs/command-line.md describes each key."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from models.core.messages import InputError, Message, msg, some
from models.core.transforms import Transform

Text = Annotated[str, BeforeValidator(lambda value: value if isinstance(value, str) else str(value))]
Names = Annotated[list[Text], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Share = Annotated[float, Field(ge=0, le=1)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Spec(Keys):
    start: Text | None = None
    end: Text | None = None
    seed: int = Field(default=1, ge=0)
    transform: dict[str, Transform] = {}


AnySpec = TypeVar("AnySpec", bound=BaseModel)
SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


class WrongValue(InputError):
    """A key of a spec cannot have its value. The message is for a spec file; a page words it by its control."""

    def __init__(self, message: Message, error: Any) -> None:
        super().__init__(message.text, **message.values)
        limits = error.get("ctx", {})
        self.path = [str(part) for part in error["loc"]]  # the key, after those of the tables that hold it
        self.value = error["input"]
        self.bound = next(((sign, limits[name]) for name, sign in SIGNS.items() if name in limits), None)


def build(kind: type[AnySpec], values: Mapping[str, Any]) -> AnySpec:
    """The spec with these values, or an error that says which value is wrong."""
    try:
        return kind.model_validate(values)
    except ValidationError as invalid:
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise WrongValue(_explain(kind, errors[0]), errors[0]) from None


def require_distinct(names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError("'{name}' is chosen twice. Use each column once.", name=name)


def _inner_table(kind: type[BaseModel], key: str) -> type[BaseModel] | None:
    """What the key holds, if that is a table of keys of its own, such as `[var]` in a stress test."""
    annotation = kind.model_fields[key].annotation if key in kind.model_fields else None
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None


def _explain(kind: type[BaseModel], error: Any) -> Message:
    path, limits, value = list(error["loc"]), error.get("ctx", {}), error["input"]
    while len(path) > 1 and (inner := _inner_table(kind, path[0])):
        keys = [part for part in path[1:] if not isinstance(part, int)]  # a number is a place in a list of tables
        if not keys:
            break
        kind, path = inner, keys
    key = str(path[0])
    if error["type"] == "extra_forbidden":
        return msg("Unknown key '{key}'. The keys are: {keys}.", key=key, keys=some(kind.model_fields, 40))
    if error["type"] in ("missing", "too_short"):
        return msg("'{key}' is missing or empty. Give it a value.", key=key)
    if error["type"] == "too_long":
        return msg("'{key}' has too many entries. Keep at most {most}.", key=key, most=limits["max_length"])
    for name, sign in SIGNS.items():
        if name in limits:
            bound = f"{sign} {limits[name]:.10g}"
            return msg("'{key}' is {value}, but it must be {bound}. Change it.", key=key, value=value, bound=bound)
    if error["type"] == "dict_type" and len(path) == 1:
        return msg("'{key}' must be a table that gives each name its value. Correct it.", key=key)
    if "expected" in limits:
        choices = limits["expected"].replace(" or ", ", ")
        return msg("'{key}' cannot be '{value}'. Choose among: {choices}.", key=key, value=value, choices=choices)
    return msg("'{key}' cannot be '{value}': that is the wrong type of value. Correct it.", key=key, value=value)
