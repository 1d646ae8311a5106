"""Refusals go to the audit log sparingly, since anyone can cause them."""

import time

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from services.storage.catalogue import audit
from services.storage.failures import explain, log
from services.storage.site import Site

MOST_AN_HOUR = 30  # of one action by one user. All who are not signed in count as one, whose name is empty


def record(site: Site, user: str, action: str, workspace: str = "", detail: str = "", quiet: float = 60) -> None:
    """The same entry is not repeated within `quiet` seconds. A refusal stands even if it cannot be written."""
    now = time.time()
    try:
        recent = site.rows(select(audit).filter_by(user=user, action=action).where(audit.c.at > now - 3600))
        repeated = any((row.workspace, row.detail) == (workspace, detail) and row.at > now - quiet for row in recent)
        if repeated or len(recent) >= MOST_AN_HOUR:
            return
        if len(recent) == MOST_AN_HOUR - 1:
            detail += " (the hour's limit: no more are recorded for now)"
        site.record(user, action, workspace, detail)
    except DBAPIError as error:
        explain(error)  # to the server's log


def log_failed_sign_in(address: str, reason: str, what: str = "Sign-in") -> None:
    """Tell the administrator, in the server's log, what the page does not tell a stranger."""
    log.warning("%s from %s failed: %s", what, address, reason)
