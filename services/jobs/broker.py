"""Celery carries job ids from the web workers to `cartera worker`. No data pass through the broker."""

import functools

from celery import Celery
from kombu.exceptions import OperationalError

from services.storage.config import Config

TASK = "cartera.job"


@functools.cache
def celery_app(url: str) -> Celery:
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
        with celery_app(config.broker_url).connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            celery_app(config.broker_url).send_task(TASK, [job], connection=connection)
    except OperationalError:
        return False
    return True
