"""The Data page's controls for what the reader guessed: each shows the guess, and the user's choice overrides it."""

from typing import Any

from components.form import UPDATES
from components.i18n import _, say
from components.widgets import button, row, stop_button
from components.words import word
from models.core.messages import InputError
from models.core.specs import build
from pages.data import lenders, meanings
from pages.engine.screen import Screen
from services.datasets.record import Dataset
from services.reading import roles
from services.reading.options import ReadOptions

APPLIED = "applied"  # among the values: the stamp of the last request that saved corrections


def _role_labels() -> dict[str, str]:
    return {
        "loan_id": _("Loan id"),
        "debtor_id": _("Debtor id"),
        "group_id": _("Economic group's id"),
        "origination": _("Origination date"),
        "exposure": _("Exposure"),
        "default": _("Defaulted (0 or 1)"),
        "balance": _("Balance"),
        "rating": _("Rating"),
        "days_past_due": _("Days past due"),
        "segment": _("Segment"),
        "lender": _("Lender"),
        "lender_type": _("Lender type"),
        "collateral": _("Collateral"),
        "lgd": _("Loss given default"),
        "loans": _("Gross loans"),
        "npl": _("Loans in default"),
        "fx_loans": _("Loans in foreign currency"),
        "net_income": _("Each period's net income"),
        "provisions": _("Provisions"),
        "provision_expense": _("Provision expense"),
        "write_offs": _("Write-offs"),
        "pre_provision_income": _("Each period's income before provisions"),
        "assets": _("Total assets"),
        "currency": _("Currency"),
        "capital": _("Capital"),
        "rwa": _("Risk-weighted assets"),
        "income": _("Yearly income before provisions"),
    }


def _mapping(screen: Screen, data: Dataset) -> tuple[dict[str, str], dict[str, list[str]]]:
    screen.section(_("What the columns are"))
    kind = screen.select(
        "kind",
        _("Kind of data"),
        {each: word(each) for each in ("series", "balances", "cohorts", "registry", "lenders")},
        data.kind or "series",
    )
    screen.part()
    classes = dict(data.classes)
    if kind == "balances":
        labels = {"performing": _("Performing classes"), "default": _("Classes in default")}
        for (side, label), current in zip(labels.items(), data.class_split, strict=True):
            if (chosen := screen.multi(f"classes:{side}", label, data.profile.balances, current)) != current:
                classes[side] = chosen
        screen.hint(_("A study that has chosen its own classes under Definitions keeps them."))
    screen.part()
    columns, guessed, headers = (
        dict(data.options.columns),
        data.guesses.get("roles", {}),
        data.guesses.get("headers", []),
    )
    suggested = roles.suggest(headers, {role: name for role, name in columns.items() if not name or name in headers})
    suggested |= {role: name for role, name in guessed.items() if role not in columns and name in headers}
    repeated = data.profile.rows > len(data.profile.periods) or kind not in ("series", "balances")
    for role in roles.KIND_ROLES[kind] if repeated and headers else []:
        chosen = screen.select(
            f"role:{role}", _role_labels()[role], {each: each for each in headers}, suggested.get(role), empty=_("None")
        )
        if chosen != suggested.get(role):
            columns = {other: "" if name == chosen else name for other, name in columns.items()}  # one role a column
            columns[role] = chosen or ""
    if roles.record_kind(guessed) not in (None, kind):  # the user says that it is not what it seemed
        columns |= {
            role: ""
            for role in guessed
            if role not in roles.KIND_ROLES[kind] or (role == "loan_id" and kind != "registry")
        }
    elif roles.record_kind(guessed) is None and "kind" in screen.values:
        columns = {
            role: name
            for role, name in columns.items()
            if name or role not in roles.KIND_ROLES[kind] or f"role:{role}" in screen.values
        }
    return columns, classes


def _guesses(screen: Screen, data: Dataset) -> dict[str, Any]:
    options, guesses, values = data.options, data.guesses, {}

    def guess(key: str, label: str, choices: dict[str, str]) -> None:
        found = choices.get(guesses.get(key, ""), guesses.get(key))
        values[key] = screen.select(
            key,
            label,
            choices,
            getattr(options, key),
            empty=_("Guessed: {value}", value=found) if found else _("Automatic"),
        )

    screen.section(_("How the file is read"), open=bool(data.question) or len(guesses.get("all_sheets", [])) > 1)
    if len(sheets := guesses.get("all_sheets", [])) > 1:
        values["sheets"] = screen.multi(
            "sheets", _("Sheets"), {each: each for each in sheets}, options.sheets, empty=_("All that hold data")
        )
    guess("decimal", _("Decimal mark"), {".": _("Point: 1,234.5"), ",": _("Comma: 1.234,5")})
    guess("date_order", _("Order of dates"), {"dmy": _("Day first: 31/01/2024"), "mdy": _("Month first: 01/31/2024")})
    guess("layout", _("Layout"), {"down": _("Dates down"), "across": _("Dates across"), "matrix": _("Years by months")})
    if guesses.get("percent_cells"):
        scales = {"percent": _("As shown: 5% is 5"), "fraction": _("As fractions: 5% is 0.05")}
        values["percent_cells"] = screen.select("percent_cells", _("Percent cells"), scales, options.percent_cells)
    if "encoding" in guesses:
        guess(
            "separator",
            _("Separator"),
            {",": _("Comma"), ";": _("Semicolon"), "\t": _("Tab"), "|": _("Bar"), " ": _("Space")},
        )
        guess(
            "encoding",
            _("Encoding"),
            {
                "utf-8": "UTF-8",
                "cp1252": "Windows-1252",
                "utf-16": "UTF-16",
                "cp850": "DOS 850",
                "mac_roman": "Mac Roman",
            },
        )
    asked = (data.question or {}).get("option")
    if asked == "headings" or options.headings or guesses.get("no_headings"):
        hint = _("Separate them with commas, in the order of the columns.")
        typed = screen.text("headings", _("Names of the columns"), ", ".join(options.headings), hint)
        values["headings"] = [each.strip() for each in typed.split(",")] if typed.strip() else []
    if asked == "overlap" or options.overlap:
        choices = {"last": _("The last file by name"), "first": _("The first file by name"), "apart": _("Both, apart")}
        values["overlap"] = screen.select(
            "overlap", _("Where two files differ, keep"), choices, options.overlap, empty=_("Choose one")
        )
    if options.by_lender or (data.kind == "series" and "lender" not in data.profile.columns):
        hint = _("For a table with a column, or a sheet, for each bank.")
        values["by_lender"] = screen.switch("by_lender", _("The series are lenders"), options.by_lender, hint)
    values["header_row"] = screen.number(
        "header_row", _("First row to read"), options.header_row, empty=_("Automatic"), whole=True
    )
    values["date_column"] = (
        screen.text("date_column", _("Date column's letter"), options.date_column or "").strip() or None
    )
    screen.side_by_side()
    screen.section(_("Frequency and last period"), open=False)
    values["frequency"] = screen.select(
        "frequency",
        _("Convert to"),
        {"monthly": _("Monthly"), "quarterly": _("Quarterly")},
        options.frequency,
        empty=_("As it is"),
    )
    values["aggregate"] = screen.select(
        "aggregate",
        _("Each period takes"),
        {
            "auto": _("What its meaning calls for"),
            "mean": _("The mean"),
            "last": _("The last value"),
            "sum": _("The sum"),
        },
        options.aggregate,
        _("By its meaning, a stock takes its last value, a flow its sum, and anything else the mean."),
    )
    ends = list(dict.fromkeys([*data.profile.periods[-600:], *filter(None, [options.last_period])]))
    values["last_period"] = screen.period("last_period", _("End the data in"), ends, _("Last"), options.last_period)
    return values


def _is_correction(key: str) -> bool:
    """Whether a value is that of a control which is stored with the dataset's options, and so need not be kept."""
    others = ("kind", "name", "pasted", "file", "for_viewers", "revision", APPLIED)
    return not key.startswith(("@", UPDATES)) and key not in (*others, meanings.CHOSEN, lenders.MONEY, lenders.LEAVING)


def corrections(screen: Screen, data: Dataset, seen: int) -> None:
    """Draw the controls and, if the user has made them differ from what is stored, read the file again. `seen` is the
    revision that the tab last showed."""
    columns, classes = _mapping(screen, data)
    chosen = {"columns": columns, "meanings": meanings.meaning_controls(screen, data)}
    chosen |= lenders.currency_controls(screen, data) | lenders.lender_controls(screen, data) | _guesses(screen, data)
    try:
        options = build(ReadOptions, data.options.model_dump() | chosen)
    except InputError as error:
        screen.flash(say(screen.explain(error)), "error")
        return
    is_set = any(_is_correction(key) or key in ("kind", lenders.MONEY) for key in screen.values)
    is_done = screen.values.get(APPLIED) == screen.visit.stamp
    if is_done or not is_set or (options == data.options and classes == data.classes):
        return

    def apply(_argument: object = None) -> None:
        is_saved = screen.attempt(lambda: screen.datasets.correct(data.id, seen, options.model_dump(), classes))
        settle(is_saved)

    def stop(_argument: object) -> None:
        screen.datasets.stop_reading(data.id)
        settle(is_saved=False)

    def settle(is_saved: bool) -> None:
        """From now on the controls show what is stored, and any exchange rates that are still being typed."""
        refused = () if is_saved else ("kind", lenders.MONEY)
        unfinished = ("rate:", "series:") if is_saved and not options.exchange_rates else ()
        screen.update(
            {APPLIED: screen.visit.stamp},
            forget=lambda key: key in refused or (_is_correction(key) and not key.startswith(unfinished)),
        )

    if data.is_large and not data.described(options):
        screen.on("apply", apply)
        screen.on("stop_reading", stop)
        screen.section("", area="bar")
        again = button(_("Read the file again with these choices"), "apply", css="primary")
        screen.show(row(again, stop_button(_("Cancel"), "stop_reading")))
    else:
        apply()
