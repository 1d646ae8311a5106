"""`cartera worker`: run the jobs that the broker carries."""

import sys
import time

from models.core.messages import InputError
from models.core.threads import limit_threads
from services.jobs.broker import TASK, celery_app
from services.jobs.execution import execute
from services.operations.warm_up import warm_up
from services.storage.config import Config
from services.storage.site import Site

WAIT_SECONDS = 30


def awaited(config: Config) -> Site:
    """The web server makes the installation, and may be starting too. A worker that made its own, in a mistyped
    folder, would take jobs and put their results where nobody looks."""
    for waited in range(WAIT_SECONDS):
        try:
            return Site(config, create=False)
        except InputError as error:
            if not waited:
                print(f"note: {error} Trying again for {WAIT_SECONDS} seconds.", file=sys.stderr, flush=True)
        time.sleep(1)
    return Site(config, create=False)


def work(config: Config, concurrency: int) -> None:
    site, app = awaited(config), celery_app(config.broker_url)
    limit_threads()
    warm_up()

    @app.task(name=TASK)
    def run(job: str) -> None:
        execute(site, job)

    # Threads suit kernels that release the GIL, and share the compiled code.
    options = ["--without-mingle", "--without-gossip", "--loglevel=INFO"]
    app.worker_main(["worker", "--pool=threads", f"--concurrency={concurrency}", *options])
