"""Run one queued job, on a thread of the server or in a worker, and keep the catalogue told how far it is."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sqlalchemy import Row, select
from sqlalchemy.exc import OperationalError

from models.core import progress
from models.core.messages import InputError, msg
from services.analyses.runner import STEPS, Inputs, Result, Runner, Task
from services.analyses.subjects import SUBJECTS
from services.datasets.sources import Source, Sources
from services.datasets.store import Datasets
from services.datasets.treating import treated
from services.datasets.treatment import Treatment
from services.storage import cache
from services.storage.catalogue import jobs
from services.storage.categories import release_memory
from services.storage.failures import explain
from services.storage.messages import to_json
from services.storage.site import Site, new_id
from services.storage.version import BUILD
from services.workspaces.workspace import accessible

ASK_FIRST = 120  # seconds


class _Stopped(BaseException):
    """Not an `Exception`, so that nothing on the way up mistakes it for a failure."""


class _Execution(Runner, progress.Watcher):
    """One run of a job. It owns the job for as long as the catalogue holds its token."""

    def __init__(self, site: Site, job: Row[Any]) -> None:
        self.site, self.job, self.workspace = site, job, job.workspace
        self.folder = site.folder("cache", job.workspace)
        self.owned = jobs.update().filter_by(id=job.id, token=job.token)
        self.done, self.previews, self.last_preview = 0.0, job.previews or 0, 0.0
        self.stopped = threading.Event()

    def long(self, task: Task, compute: Callable[[], Result]) -> Result:
        result = cache.load(self.folder / f"{task.key}.pickle")
        return compute() if result is None else result

    def beat(self) -> None:
        while not self.stopped.wait(0.2):
            with contextlib.suppress(OperationalError):
                if not self.site.write(self.owned.values(beat=None, done=self.done)):
                    self.stopped.set()

    def report(self, done: float, preview: progress.Preview | None) -> None:
        if self.stopped.is_set():
            raise _Stopped
        self.done = max(self.done, done)
        if preview and time.monotonic() - self.last_preview > 0.5:
            self.previews += 1  # each has a name of its own, since Windows cannot replace a file that is being read
            cache.store(self.folder / f"{self.job.id}.{self.previews}.preview", preview())
            self.last_preview = time.monotonic()
            self.site.write(self.owned.values(previews=self.previews))
            self.remove_previews(keep=(self.previews - 1, self.previews))

    def remove_previews(self, keep: tuple[int, ...] = ()) -> None:
        """One that is being read stays until the next call, or goes with the workspace's results."""
        for path in self.folder.glob(f"{self.job.id}.*.preview"):
            if int(path.name.split(".")[1]) not in keep:
                with contextlib.suppress(OSError):
                    path.unlink()

    def expect(self, seconds: float) -> None:
        if seconds > ASK_FIRST and not self.job.confirmed:
            self.site.write(self.owned.values(status="asking", seconds=seconds))
            raise _Stopped

    def sources(self) -> list[Source] | None:
        """The job's data, unless they have changed or the user may no longer see them."""
        workspace = next((each for each in accessible(self.site, self.job.user) if each.id == self.workspace), None)
        if workspace is None:
            return None
        datasets, sources = Datasets(workspace), []
        for identity, kind, content, treatment in self.job.payload["sources"]:
            source = datasets.source(datasets.get(identity))
            if treatment:
                source = treated(source, Treatment(**treatment))
            if source.hash != content:
                return None
            sources.append(replace(source, kind=kind))
        return sources

    def run(self) -> None:
        payload = self.job.payload
        if payload.get("build") != BUILD:  # its result would be stored as that of other code
            mismatch = msg(
                "The server and the worker run different versions of Cartera. Ask the administrator to upgrade and "
                "restart both, then run this again."
            )
            self.site.write(self.owned.values(status="failed", error=to_json(mismatch)))
            return
        if (sources := self.sources()) is not None:
            spec = SUBJECTS[payload["kind"]].spec.model_validate_json(payload["spec"])
            with progress.watched(self):
                result = STEPS[self.job.task](Inputs(Sources(sources), self), spec)
            path = self.folder / f"{payload['key']}.pickle"
            cache.store(path, result)
            if not self.site.row(select(jobs.c.id).filter_by(id=self.job.id)):
                path.unlink(missing_ok=True)  # its dataset may have been deleted meanwhile
        self.site.write(jobs.delete().filter_by(id=self.job.id, token=self.job.token))


def execute(site: Site, identity: str) -> None:
    """Claim a queued job and run it. A second copy of the same message finds nothing to claim."""
    token = new_id()
    site.write(
        jobs.update()
        .filter_by(id=identity, status="queued")
        .values(status="running", token=token, beat=None, tries=jobs.c.tries + 1)
    )
    if not (job := site.row(select(jobs).filter_by(id=identity, token=token))):
        return
    execution = _Execution(site, job)
    threading.Thread(target=execution.beat, daemon=True).start()
    try:
        execution.run()
    except _Stopped:
        pass
    except Exception as error:
        status = "refused" if isinstance(error, InputError) else "failed"
        site.write(execution.owned.values(status=status, error=to_json(explain(error))))
    finally:
        execution.stopped.set()
        release_memory()
        execution.remove_previews()
