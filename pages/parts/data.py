"""The study's datasets. A page takes them by role, and never from the rest of the workspace."""

from dataclasses import replace

from components.i18n import _, say, style, use
from models.core.messages import InputError, msg
from pages.engine.screen import NoData, Screen, labelled
from pages.parts.controls import any_of
from services.datasets.record import Dataset, Profile
from services.datasets.study_roles import ROLES, SINGLE, Lineup, can_play
from services.storage import cache
from services.workspaces.studies import DEMO, dataset_ids

ROLE_NAMES = {
    "balances": msg("Loans by risk class"),
    "series": msg("Macro and other series"),
    "loans": msg("Single loans"),
    "lenders": msg("Lenders' accounts"),
    "scenarios": msg("Scenario files"),
}


def lineup(screen: Screen) -> Lineup:
    """Those that still exist, with no check that a viewer may use them."""
    found = {dataset.id: dataset for dataset in screen.datasets.every}
    return {role: [found[each] for each in dataset_ids(screen.values, role) if each in found] for role in ROLES}


def held(screen: Screen, role: str) -> list[Dataset]:
    """The datasets in a role, which must all be usable."""
    datasets = lineup(screen)[role]
    if len(datasets) < len(dataset_ids(screen.values, role)):
        raise InputError(
            "A dataset of this study was deleted. Restore it from the bin, or choose the study's data again."
        )
    for dataset in datasets:
        if not can_play(dataset, role):
            raise InputError(
                "'{name}' is no longer the kind of data that its role in the study needs. Check it on the Data page, "
                "or choose the study's data again.",
                name=dataset.name,
            )
    return datasets


def taken(screen: Screen, datasets: list[Dataset]) -> list[Dataset]:
    """The datasets as this user may see them. The controls that follow name their columns by their labels."""
    admitted = [screen.viewer.admit(each) if screen.viewer else each for each in datasets]
    meanings = {name: meaning for each in reversed(datasets) for name, meaning in (each.meanings or {}).items()}
    is_demo = style().demo or any(each.synthetic for each in datasets)
    use(replace(style(), demo=is_demo, meanings=style().meanings | meanings))
    return admitted


def required(screen: Screen, role: str, *kinds: str) -> Dataset:
    if not (found := held(screen, role)):
        raise NoData(*kinds)
    return taken(screen, found[:1])[0]


def some_of(
    screen: Screen, key: str, label: str, offered: list[Dataset], default: list[Dataset], help: str = ""
) -> list[Dataset]:
    """Those of the study's datasets that one model uses."""
    options = {dataset.id: dataset for dataset in offered}
    chosen = []
    if options:
        names, usual = labelled(list(options.values())), [each.id for each in default]
        chosen = any_of(screen, key, label, names, usual, help, empty=_("None"))
    screen.part()
    return taken(screen, [options[identity] for identity in chosen])


def series_of(screen: Screen, balances_will_do: bool = False) -> tuple[list[Dataset], dict[str, list[Dataset]]]:
    """A model's tables of series, and each series with the tables that have it. They start as the study's, or
    those of them with its balances' frequency. The control can narrow them, or add the balances."""
    series, roles = held(screen, "series"), lineup(screen)
    others = [each for each in (*roles["balances"], *roles["lenders"]) if can_play(each, "series")]
    fitting = [each for each in series if any(each.profile.frequency == own.profile.frequency for own in others)]
    default = fitting or series or (others[:1] if balances_will_do else [])
    if not default and not screen.get("data"):
        raise NoData("series")
    if len({each.id for each in (*series, *others)}) > 1:
        datasets = some_of(screen, "data", _("Series from"), [*series, *others], default)
    else:
        datasets = taken(screen, [*series, *others][:1])
    if not datasets:
        raise InputError("Choose at least one table of series.")
    columns: dict[str, list[Dataset]] = {}
    for dataset in datasets:
        for column in _series_in_scope(screen, dataset):
            columns.setdefault(column, []).append(dataset)
    return datasets, columns


def _series_in_scope(screen: Screen, dataset: Dataset) -> list[str]:
    source = screen.source(dataset)
    if not (source.treatment and source.treatment.scope.by_column):
        return dataset.profile.series
    if (names := cache.recall(source.workspace, f"series {source.hash}")) is None:
        names = Profile.of(source.load(), source.meanings).series
        cache.remember(source.workspace, f"series {source.hash}", names)
    return list(names)


def having(columns: dict[str, list[Dataset]], names: list[str]) -> list[Dataset]:
    """The datasets that these series come from."""
    return list({dataset.id: dataset for name in names for dataset in columns.get(name, [])}.values())


def role_controls(screen: Screen) -> None:
    """The demo is never mixed with a user's data, and keeps its own."""
    if screen.study and screen.study.id == DEMO:
        screen.hint(_("The demo keeps its own data. Start a new study for yours."))
        return
    is_demo = bool(screen.study and screen.study.synthetic)
    offered = [each for each in screen.datasets.all if each.synthetic == is_demo]
    with screen.within("data"):
        for role, label in ROLE_NAMES.items():
            options = {
                identity: name
                for identity, name in labelled(offered).items()
                if can_play(screen.datasets.get(identity), role) or identity in dataset_ids(screen.values, role)
            }
            options |= {each: _("(deleted)") for each in dataset_ids(screen.values, role) if each not in options}
            control = screen.select if role in SINGLE else screen.multi
            control(role, say(label), options, empty=_("None"))
        if any(len(dataset_ids(screen.values, role)) > 1 for role in ROLES):
            screen.hint(_("The order counts: where a page must choose among datasets, it starts from the first."))
