"""The page's side of a job: ask for it, wait a moment, and mend, cancel or resume it."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

from sqlalchemy import Row, select
from sqlalchemy.exc import IntegrityError

from models.core.messages import InputError, msg
from services.analyses.runner import Result, Runner, Task
from services.analyses.subjects import kind_of
from services.jobs.execution import execute
from services.storage import cache
from services.storage.catalogue import jobs
from services.storage.files import digest
from services.storage.messages import from_json, to_json
from services.storage.site import Site
from services.storage.version import BUILD
from services.workspaces.workspace import Workspace

PATIENCE = 0.35  # seconds that a request waits before it answers with progress
SILENCE = 10  # seconds without a sign of life after which a job is sent again
UNWATCHED = 2  # seconds after which a job that the user has moved on from is dropped
POLLED = ("waiting", "unreachable", "queued", "running")  # the states of a job that will end by itself
MOST_TRIES = 3
MOST_AT_ONCE = 2  # for each user


class Pending(Exception):
    """The result is not ready. `status` is waiting, unreachable, queued, running, asking, cancelled or failed."""

    def __init__(self, status: str, job: Row[Any], preview: Any = None) -> None:
        self.status, self.job, self.preview = status, job.id, preview
        self.done, self.seconds = job.done or 0.0, job.seconds or 0.0
        self.error = from_json(job.error) if job.error else None


class JobRunner(Runner):
    def __init__(self, workspace: Workspace) -> None:
        self.access, self.site, self.workspace = workspace, workspace.site, workspace.id
        self.folder = self.site.folder("cache", workspace.id)
        self.mine = {"workspace": workspace.id, "user": workspace.user}

    def long(self, task: Task, compute: Callable[[], Result]) -> Result:
        identity, deadline = digest(self.mine, task.key), time.monotonic() + PATIENCE
        payload = {
            "build": BUILD,
            "key": task.key,
            "kind": kind_of(task.spec),
            "spec": task.spec.model_dump_json(),
            "sources": [
                [source.id, source.kind, source.hash, source.treatment and source.treatment.model_dump()]
                for source in task.sources
            ],
        }
        status = ""
        while True:
            # The row is read first, since the worker writes the result and only then removes the row.
            job = self.site.row(select(jobs).filter_by(id=identity))
            if (result := cache.load(self.folder / f"{task.key}.pickle")) is not None:
                return result
            if job is None:
                with contextlib.suppress(IntegrityError):
                    fresh = {"task": task.name, "status": "waiting", "tries": 0, "previews": 0, "polled": time.time()}
                    self.site.write(jobs.insert().values(id=identity, payload=payload, **self.mine, **fresh))
                continue
            if not status:
                status = self._attend(job)
            elif job.status != "waiting":
                status = job.status
            if job.status == "refused":
                error = from_json(job.error)
                raise InputError(error.text, **error.values)
            if status not in ("queued", "running") or job.previews or time.monotonic() > deadline:
                raise Pending(status, job, cache.load(self.folder / f"{identity}.{job.previews}.preview"))
            time.sleep(0.03)

    def _attend(self, job: Row[Any]) -> str:
        """Drop this user's forsaken jobs of the same kind, and start or restart this one if it needs it."""
        now, this = time.time(), jobs.update().filter_by(id=job.id, status=job.status)
        forsaken = (
            jobs.delete()
            .filter_by(**self.mine, task=job.task)
            .where(jobs.c.id != job.id, jobs.c.polled < now - UNWATCHED)
        )
        self.site.write(forsaken, jobs.update().filter_by(id=job.id).values(polled=now))
        silent = job.status in ("queued", "running") and self._is_silent(job, now)
        if silent and job.tries >= MOST_TRIES:
            lost = msg(
                "The worker stopped each time that it ran this job, perhaps for lack of memory. Use less data, or try "
                "again."
            )
            self.site.write(this.values(status="failed", error=to_json(lost)))
            return "running"
        if job.status != "waiting" and not silent:
            return job.status
        started = select(jobs).filter_by(user=self.access.user).where(jobs.c.status.in_(["queued", "running"]))
        if sum(not self._is_silent(each, now) for each in self.site.rows(started)) >= MOST_AT_ONCE:
            return "waiting"
        if self.site.write(this.values(status="queued", beat=now, token=None)) and not _send(self.site, job.id):
            self.site.write(jobs.update().filter_by(id=job.id, status="queued").values(status="waiting"))
            return "unreachable"
        return "queued"

    def _is_silent(self, job: Row[Any], now: float) -> bool:
        """Whether a job that was sent has given no sign of life for too long. A new sign is noted."""
        if job.beat is None:
            self.site.write(jobs.update().filter_by(id=job.id).values(beat=now))
            return False
        return bool(now - job.beat > SILENCE)

    def cancel(self, identity: str) -> None:
        self.site.write(jobs.update().filter_by(id=identity, **self.mine).values(status="cancelled", token=None))

    def resume(self, identity: str) -> None:
        """Run a job that was cancelled, that failed, or that asked first."""
        stopped = (
            jobs.update()
            .filter_by(id=identity, **self.mine)
            .where(jobs.c.status.in_(["cancelled", "failed", "asking"]))
        )
        self.site.write(stopped.values(status="waiting", confirmed=True, tries=0, previews=0, done=0, error=None))


def _send(site: Site, identity: str) -> bool:
    if site.config.broker_url:
        from services.jobs.broker import send  # a server with no broker need not load Celery

        return send(site.config, identity)
    threading.Thread(target=execute, args=(site, identity), daemon=True).start()
    return True
