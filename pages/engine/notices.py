"""What stands where a result would: a job's progress, or the data that are missing."""

from dash.development.base_component import Component

from components.i18n import _, say
from components.widgets import button, download, link, notice, progress_bar, row
from components.words import word
from services.jobs.queue import Pending
from services.workspaces.studies import Study


def job_notice(pending: Pending) -> Component:
    if pending.status == "asking":
        text = _(
            "This run would take about {minutes:,.0f} minutes. Start it, or ask for less.",
            minutes=pending.seconds / 60,
        )
        return notice(text, "warning", button(_("Start"), "resume", pending.job, "primary"))
    again = button(_("Run again"), "resume", pending.job)
    if pending.error:
        return notice(say(pending.error), "error", again)
    if pending.status == "cancelled":
        return notice(_("Cancelled."), "info", again)
    waits = {
        "waiting": _("Waiting for your other jobs to end…"),
        "unreachable": _("The job queue is not answering. Cartera will keep trying…"),
        "queued": _("Waiting for a free worker…"),
    }
    running = _("A first picture; it sharpens as replicates arrive…") if pending.preview else _("Computing…")
    cancel = button(_("Cancel"), "cancel", pending.job, "small")
    return notice(waits.get(pending.status, running), "job", progress_bar(pending.done), cancel)


def no_data_notice(kinds: tuple[str, ...], study: Study | None) -> Component:
    text = _(
        "This page needs one of these kinds of data in the study: {kinds}. Upload a file as you downloaded it, or "
        "fill in a template, and add it to the study.",
        kinds=[word(kind) for kind in kinds],
    )
    choose = link(_("Choose the study's data"), "/study", "button") if study else None
    templates = [download(_("Template: {kind}", kind=word(kind)), f"/download/template/{kind}") for kind in kinds]
    return notice(text, "info", row(link(_("Go to Data"), "/data", "button primary"), choose, *templates))
