"""The lenders' capital after single shocks."""

from components.content import Block, Notes, Remark
from components.exhibits import table
from components.i18n import _, percent
from components.views.lenders.capital import ratio_units
from components.words import name
from models.core.names import SYSTEM
from models.stress.solvency.sensitivities import SEGMENT, Sensitivities
from models.stress.solvency.spec import SolvencyKeys


def _heading(shock: str, found: Sensitivities, keys: SolvencyKeys) -> str:
    spec = keys.sensitivity
    if shock == "npl_rise":
        return _("Defaulted loans rise {share}", share=percent(spec.npl_rise, 0))
    if shock == "downgrade":
        return _("{share} of each class falls one class", share=percent(spec.downgrade, 0))
    if shock == "depreciation":
        return _("Depreciation of {share}", share=percent(spec.depreciation, 0))
    if shock.startswith(SEGMENT):
        segment = name(shock.removeprefix(SEGMENT))
        return _("{segment}: {share} defaults", segment=segment, share=percent(spec.segment_default, 0))
    count = int(shock.removeprefix("largest_"))
    if count == 1:
        return _("Largest debtor") if found.by_debtor else _("Largest loan")
    return _("{count} largest debtors", count=count) if found.by_debtor else _("{count} largest loans", count=count)


def sensitivities(found: Sensitivities, keys: SolvencyKeys) -> list[Block]:
    columns = {
        "lender": (_("Lender"), "lender"),
        "capital_ratio": (_("Starting ratio"), "%1"),
        "after_provisions": (_("With required provisions"), "%1"),
        **{shock: (_heading(shock, found, keys), "%1") for shock in found.shocks},
        "breaking_point": (_("Rise in defaulted loans that reaches the minimum"), "%0"),
    }
    rows = found.table.assign(is_lender=found.table["lender"] != SYSTEM).sort_values(["is_lender", "npl_rise"])
    note = _(
        "{units}. Each shock comes alone and at once, with no income and an LGD of {lgd}. The minimum is {minimum}; "
        "the last column is blank if no rise would reach it.",
        lgd=percent(keys.lgd, 0),
        units=ratio_units(found.is_leverage),
        minimum=percent(keys.thresholds(found.is_leverage).minimum, 1),
    )
    if "depreciation" in found.shocks:
        share = percent(min(keys.sensitivity.depreciation * keys.sensitivity.elasticity, 1), 0)
        note += " " + _("The depreciation sends {share} of foreign-currency loans into default.", share=share)
    lacking = {
        "downgrade": _("balances by lender in three classes or more"),
        "segment": _("balances by lender and segment"),
        "largest": _("a registry with lenders"),
        "depreciation": _("loans in foreign currency"),
    }
    missing = [text for key, text in lacking.items() if not any(each.startswith(key) for each in found.shocks)]
    blocks: list[Block] = [table("sensitivities", _("Capital after each shock"), rows, columns, note=note)]
    more = [Remark(_("Further shocks need: {names}.", names=missing))] if missing else []
    return [*blocks, *more, Notes(found.notes)]
