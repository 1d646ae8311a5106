"""Choose a study's chapter from what its data allow."""

from fnmatch import fnmatchcase
from typing import NamedTuple

from components.content import View
from components.i18n import say
from models.core.messages import InputError
from pages.analysis_pages import BY_NAME
from pages.engine.screen import NoData, Screen
from pages.report import entries
from pages.report.sections import SECTIONS, Wish, for_chapter
from services.storage.site import new_id
from services.workspaces.report_documents import Item
from services.workspaces.studies import Study
from services.workspaces.workspace import Workspace


class Chapter(NamedTuple):
    items: list[Item]
    problems: list[str]  # of the pages that have data and give no result


class _Pages:
    """Each page of a study, drawn once."""

    def __init__(self, workspace: Workspace, study: Study) -> None:
        self.workspace = workspace
        self.study = study
        self.settings = for_chapter(study.settings)
        self.problems: list[str] = []
        self._drawn: dict[str, tuple[Screen, View]] = {}

    def keys(self, page: str, tab: str) -> list[str]:
        """Of the exhibits that have a draft, in the drafts' order."""
        try:
            if page not in self._drawn:
                screen = Screen(page, self.workspace, self.settings, self.study)
                self._drawn[page] = screen, View()
                self._drawn[page] = screen, entries.rendered(BY_NAME[page], screen)
            screen, view = self._drawn[page]
            shown = [each.key for each in entries.exhibits(screen, view, tab)]
            return [key for key in view.drafts if key in shown]
        except NoData:
            return []
        except InputError as error:
            self.problems.append(f"{say(BY_NAME[page].title)}: {say(error.message)}")
            return []

    def granted(self, wish: Wish) -> list[tuple[str, str, str]]:
        """Each exhibit's page, tab and key."""
        found: list[tuple[str, str, str]] = []
        for page, tab, pattern in (place.split("/") for place in wish.places):
            if len(found) < wish.most:
                found += [(page, tab, key) for key in self.keys(page, tab) if fnmatchcase(key, pattern)]
        return found[: wish.most]


def chapter_of(workspace: Workspace, study: Study) -> Chapter:
    pages = _Pages(workspace, study)
    items = [
        Item(id=new_id(), study=study.id, settings=pages.settings, section=name, page=page, tab=tab, key=key)
        for name, section in SECTIONS.items()
        for wish in section.wishes
        for page, tab, key in pages.granted(wish)
    ]
    return Chapter(items, list(dict.fromkeys(pages.problems)))
