"""The study's definitions: the rating scale, where default begins, the exit rate and LGD. Every page takes them from
here, so one loan book has one meaning of default."""

from typing import Any

from components.i18n import _
from components.words import name, word
from models.core.messages import InputError, Message, grave, some
from models.portfolio.scales import LETTERS, Scale, fitting, suggested
from models.portfolio.segments import segment_kind
from models.portfolio.spec import PUBLISHED_CLASS_DAYS
from pages.engine.screen import Screen
from pages.parts.data import lineup
from services.analyses.classes import ranking
from services.datasets.record import Dataset
from services.reading import roles
from services.reading.classes import Classes

PART = "definitions"
EXIT_RATES = [step / 100 for step in range(101)]


def classes(screen: Screen, data: Dataset, notes: list[Message]) -> Classes:
    """Those of the default indicator's data. Adds to `notes` what had to be guessed."""
    if data.kind != "registry":
        return _of_balances(screen, data, notes)
    scale = rating_scale(screen, data)
    labels = data.profile.labels.get("rating", [])
    if labels and suggested(labels) is not LETTERS and not is_scale_confirmed(screen):
        notes.append(grave("The rating scale was guessed from the labels. Check it under Definitions."))
    found = Classes(*scale.split(scale.spelled(labels)))
    if not all(found):
        raise InputError("Choose at least one performing class and one class in default.")
    return found


def _of_balances(screen: Screen, data: Dataset, notes: list[Message]) -> Classes:
    """The user says which classes are on each side of default. The order of the clicks means nothing."""
    options, usual = data.profile.balances, data.class_split
    with screen.within(PART):
        screen.watch("performing", options)
        screen.watch("default", options)
        performing = screen.multi("performing", _("Performing classes"), options, usual.performing)
        default = screen.multi("default", _("Classes in default"), options, usual.default)
    screen.part()
    if not performing or not default:
        raise InputError("Choose at least one performing class and one class in default.")
    order, is_known = ranking([*performing, *default], options)
    can_be_ordered = not is_known and max(len(performing), len(default)) > 1
    own = _own_order(screen, order) if can_be_ordered else []
    found = Classes(*([each for each in own or order if each in side] for side in (performing, default)))
    is_reordered, names = found != (performing, default), [name(each) for each in found.names]
    if not own and (can_be_ordered or is_reordered):
        screen.hint(_("The classes are taken in this order, best first: {names}.", names=names))
    if not own and can_be_ordered and is_reordered:
        text = grave(
            "The classes are on no known scale, so their order is taken from the file, best first: {names}. Check "
            "it under Definitions.",
            names=found.names,
        )
        notes.append(text)
    screen.part()
    return found


def _own_order(screen: Screen, names: list[str]) -> list[str]:
    """The classes as the user has ranked them, best first; empty if they are left as in the file."""
    with screen.within(PART):
        order = screen.multi("class_order", _("Order of the classes, best first"), names, empty=_("As in the file"))
    screen.part()
    if order and (missing := [each for each in names if each not in order]):
        raise InputError(
            "The order of the classes lacks {names}. Choose them all, from best to worst, or none.",
            names=some(missing, 20),
        )
    return order


def rating_scale(screen: Screen, registry: Dataset) -> Scale:
    """A registry's scale, with the class where default begins. If the study's balances are on that scale, their
    classes in default decide."""
    with screen.within(PART):
        scale = _scale_control(screen, registry.profile.labels.get("rating", []))
        for balances in lineup(screen)["balances"]:
            names = [*(screen.get("performing") or balances.class_split.performing)]
            names += screen.get("default") or balances.class_split.default
            if balances.kind != "registry" and names and all(scale.place(each) is not None for each in names):
                places = [scale.place(each) or 0 for each in _of_balances(screen, balances, notes=[]).default]
                return scale.starting_default_at(scale.classes[min(places)])
        options = {rating: _("Rating {rating}", rating=rating) for rating in scale.classes[1:]}
        first = screen.select("default_from", _("Default begins at"), options, scale.default_from)
    screen.part()
    return scale.starting_default_at(first)


def is_scale_confirmed(screen: Screen) -> bool:
    with screen.within(PART):
        return screen.has("scale") or screen.has("order")


def _scale_control(screen: Screen, labels: list[str]) -> Scale:
    """For the user to confirm. A to E need no control."""
    likeliest = suggested(labels) if labels else LETTERS
    if likeliest is LETTERS:
        return LETTERS
    scales = {scale.name: scale for scale in fitting(labels)}
    options = {key: f"{word(key)}: {' '.join(scale.classes)}" for key, scale in scales.items()}
    chosen = screen.select(
        "scale",
        _("Rating scale"),
        options | {"own": _("My own order")},
        likeliest.name if likeliest else None if scales else "own",
        _("Check it: the same label can be performing in one country and in default in another."),
        empty=_("Choose one"),
    )
    screen.part()
    if chosen is None:
        raise InputError("These ratings fit scales that differ on where default begins. Choose the rating scale.")
    if chosen in scales:
        return scales[chosen]
    ordered = screen.get("order") or []  # a viewer sees only the labels that an editor took for ratings
    order = screen.multi(
        "order", _("Ratings, best first"), [each for each in labels if screen.can_edit or each in ordered]
    )
    screen.part()
    if missing := [label for label in labels if label not in order]:
        raise InputError("Choose all the ratings, from best to worst. Still missing: {names}.", names=some(missing, 20))
    return Scale("", tuple(order), order[-1])


def class_days(screen: Screen, registry: Dataset, names: list[str]) -> dict[str, list[int]]:
    """For a registry with no ratings: the most days late of each class but the last, by kind of segment."""
    table = {}
    with screen.within(PART):
        screen.section(_("Days past due by class"), open=False)
        screen.hint(_("The most days late that each class allows."))
        for kind in dict.fromkeys(map(segment_kind, registry.profile.labels.get("segment", ["all"]))):
            preset = [*PUBLISHED_CLASS_DAYS[kind], 360]
            table[kind] = [
                screen.number(f"days:{kind}:{each}", each, days, whole=True)
                for each, days in zip(names[:-1], preset, strict=False)
            ]
            screen.side_by_side(len(table[kind]), word(kind))
    return table if screen.can_edit else PUBLISHED_CLASS_DAYS | table  # a viewer has no controls for small segments


def column_control(screen: Screen, role: str, label: str, columns: list[str], help: str = "") -> str | None:
    if not columns:
        return None
    found = roles.matching(columns, roles.BALANCE_EXTRAS.get(role, ""))
    return screen.select(role, label, columns, next(iter(found), None), help, empty=_("None"))


def exit_rate(screen: Screen, columns: list[str], has_registry: bool) -> dict[str, Any]:
    """The indicator's keys for it."""
    sources = {"fixed": _("A fixed rate")} | ({"registry": _("Measured from the registry")} if has_registry else {})
    sources |= {"write_offs": _("Write-offs"), "column": _("A series of rates")} if columns else {}
    with screen.within(PART):
        source = screen.select("exit_rate_from", _("Exit from default"), sources) if len(sources) > 1 else "fixed"
        values = {"exit_rate_from": source}
        screen.part()
        if source == "fixed":
            help_text = _(
                "The share of defaulted loans cured or written off each period. The Nicaraguan study takes 20% a month."
            )
            values["exit_rate"] = screen.slider("exit_rate", _("Exit rate"), EXIT_RATES, 0.2, help_text, "%")
        elif source == "write_offs":
            values["write_offs"] = column_control(screen, source, _("Write-offs"), columns)
        elif source == "column":
            values["exit_rate_column"] = column_control(
                screen, "exit_rate_column", _("Exit rate, as a fraction"), columns
            )
    screen.part()
    return values


def lgd(screen: Screen) -> float | None:
    with screen.within(PART):
        help_text = _("Left blank, it is 45% in the stress test, and by segment and collateral on the Losses page.")
        value = screen.percent(
            "lgd", _("Loss given default, %"), None, help=help_text, empty=_("The Colombian study's")
        )
    screen.part()
    if value is not None and not 0 <= value <= 1:
        raise InputError("Loss given default must lie between 0 and 100%. Correct it.")
    return value
