"""What every analysis shares: its inputs, the cache of its steps, and the choice between now and the background."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from models.core.messages import Message
from models.core.specs import Spec
from services.datasets.sources import Source, Sources
from services.storage import cache
from services.storage.files import digest
from services.storage.version import BUILD

Result = TypeVar("Result")
AnySpec = TypeVar("AnySpec", bound=Spec)


@dataclass(frozen=True)
class Task:
    """One step, with all that another process needs to run it."""

    name: str  # in STEPS
    key: str  # of its result in the cache
    spec: Spec
    sources: list[Source]


class Runner:
    """Runs every step here and now. `services.jobs.queue.JobRunner` hands the long ones to the background."""

    workspace = ""

    def long(self, task: Task, compute: Callable[[], Result]) -> Result:
        return compute()


@dataclass(frozen=True)
class Inputs:
    """The tables that an analysis may use, and who runs its long steps."""

    sources: Sources
    runner: Runner = field(default_factory=Runner)
    loan_level: frozenset[str] = frozenset()  # for a viewer, the ids of the sources that may hold single loans
    fewest: int = 0  # and if there are any, the loans that must stand behind each figure


@dataclass(frozen=True)
class Output:
    """What `cartera run` writes for a spec."""

    tables: dict[str, pd.DataFrame]
    notes: list[Message]


STEPS: dict[str, Callable[[Inputs, Any], Any]] = {}  # by name, so that a worker can find the one that it is sent


def step(
    *kinds: str, long: Callable[[Any], bool] | bool = False
) -> Callable[[Callable[[Inputs, AnySpec], Result]], Callable[[Inputs, AnySpec], Result]]:
    """Cache a function's result by its spec and by the contents of the sources of these kinds.

    `kinds` must name every kind of source that the function reads. `long` says, for a spec, whether the work is too
    slow to keep a page waiting.
    """

    def decorate(function: Callable[[Inputs, AnySpec], Result]) -> Callable[[Inputs, AnySpec], Result]:
        name = f"{function.__module__}.{function.__name__}"

        @functools.wraps(function)
        def cached(inputs: Inputs, spec: AnySpec) -> Result:
            sources = inputs.sources.of(*kinds)
            key = digest(BUILD, name, spec.model_dump(), [(source.kind, source.hash) for source in sources])
            result = cache.recall(inputs.runner.workspace, key)
            if result is None:
                compute = functools.partial(function, inputs, spec)
                is_long = long(spec) if callable(long) else long
                result = inputs.runner.long(Task(name, key, spec, sources), compute) if is_long else compute()
                cache.remember(inputs.runner.workspace, key, result)
            return result

        STEPS[name] = cached
        return cached

    return decorate


def without(spec: AnySpec, *keys: str) -> AnySpec:
    """The spec with these keys at their defaults, so that changing them does not repeat a step."""
    return spec.model_copy(update={key: type(spec).model_fields[key].default for key in keys})


def present(tables: dict[str, pd.DataFrame | None]) -> dict[str, pd.DataFrame]:
    """Without the tables that the data or the spec did not call for."""
    return {name: table for name, table in tables.items() if table is not None}
