"""`cartera worker`: run the jobs that the broker carries."""

from models.core.threads import limit_threads
from services.jobs.broker import TASK, celery_app
from services.jobs.execution import execute
from services.operations.warm_up import warm_up
from services.storage.config import Config
from services.storage.site import Site


def work(config: Config, concurrency: int) -> None:
    site, app = Site(config), celery_app(config.broker_url)
    limit_threads()
    warm_up()

    @app.task(name=TASK)
    def run(job: str) -> None:
        execute(site, job)

    # Threads suit kernels that release the GIL, and share the compiled code.
    options = ["--without-mingle", "--without-gossip", "--loglevel=INFO"]
    app.worker_main(["worker", "--pool=threads", f"--concurrency={concurrency}", *options])
