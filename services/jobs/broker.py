"""Celery carries job ids from the web workers to `cartera worker`. No data pass through the broker."""

import functools

from celery import Celery
from kombu.exceptions import OperationalError

from services.jobs.queue import execute
from services.storage.config import Config
from services.storage.site import Site
from services.storage.version import limit_threads, warm_up

TASK = "cartera.job"


@functools.cache
def _celery(url: str) -> Celery:
    app = Celery("cartera", broker=url)
    app.conf.update(
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 1},
        worker_prefetch_multiplier=1,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"socket_connect_timeout": 2},
    )
    return app


def send(config: Config, job: str) -> bool:
    try:
        with _celery(config.broker_url).connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            _celery(config.broker_url).send_task(TASK, [job], connection=connection)
    except OperationalError:
        return False
    return True


def work(config: Config, concurrency: int) -> None:
    site, app = Site(config), _celery(config.broker_url)
    limit_threads()
    warm_up()

    @app.task(name=TASK)
    def run(job: str) -> None:
        execute(site, job)

    # Threads suit kernels that release the GIL, and share the compiled code.
    options = ["--without-mingle", "--without-gossip", "--loglevel=INFO"]
    app.worker_main(["worker", "--pool=threads", f"--concurrency={concurrency}", *options])
