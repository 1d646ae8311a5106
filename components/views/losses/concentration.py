"""One cohort period in depth: its tail, its concentration and its lenders."""

import pandas as pd

from components.content import Block, Remark
from components.exhibits import category_chart, chart, line, mark, table, where
from components.i18n import _, percent
from components.views.losses.distribution import MOST_SEGMENTS, colours, period_and_segment, var_label
from components.words import lender_name, loans_unit, name, word
from models.losses import Detail, LossesResult
from services.exhibits.description import GREY


def tail(result: LossesResult, detail: Detail, by: str) -> list[Block]:
    blocks: list[Block] = []
    by_segment = list(where(detail.contributions, by=by).groupby("segment"))
    for segment, rows in by_segment[:MOST_SEGMENTS]:
        parts = rows.set_index("group")["contribution"].rename(index=lender_name if by == "lender" else str)
        title = _("Contributions to expected shortfall: {name}", name=name(segment))
        note = _("They add up to the expected shortfall, {total}.", total=percent(parts.sum()))
        marks = [mark("bars", _("Contribution"), parts, colour=colours(result)[segment], scale=100)]
        label = word if by == "size" else lender_name if by == "lender" else name
        blocks.append(
            category_chart(
                f"tail-{segment}", title, _("Percent of exposure"), marks, label, horizontal=True, note=note, half=True
            )
        )
    return [*blocks, _var_by_size(result, detail)]


def _var_by_size(result: LossesResult, detail: Detail) -> Block:
    marks = []
    for segment, rows in detail.var_by_size.groupby("segment"):
        rows = rows.set_index("sample_size")
        colour = colours(result)[segment]
        marks += [
            line(f"{name(segment)}, VaR", rows["var"], colour=colour, scale=100),
            line(
                f"{name(segment)}, {_('EL')}", rows["expected_loss"], colour=colour, scale=100, dashed=True, width=1.3
            ),
        ]
    title = _("{var} against the sample size", var=var_label(result.spec.confidence))
    note = _(
        "A larger sample diversifies more, so VaR falls toward the expected loss. Each point has 10,000 replicates."
    )
    return chart(
        "var-by-size", title, _("Loss, % of exposure"), marks, x_label=_("Loans drawn, n"), log_x=True, note=note
    )


def concentration(result: LossesResult, detail: Detail, may_see_loans: bool) -> list[Block]:
    indices = result.losses.assign(effective=1 / result.losses["herfindahl"])
    columns = {
        **period_and_segment(),
        "herfindahl": ("Herfindahl", "5"),
        "effective": (_("As many equal loans"), "0"),
        "top_10_share": (_("Ten largest"), "%1"),
    }
    return [
        _lorenz(result, detail),
        table("concentration", _("Concentration"), indices, columns, half=True),
        _largest(detail) if may_see_loans else Remark(_("Viewers do not see single loans.")),
    ]


def _lorenz(result: LossesResult, detail: Detail) -> Block:
    curves = []
    for segment, rows in detail.lorenz.groupby("segment"):
        curve = rows.set_index(100 * rows["loan_share"])["exposure_share"]
        curves.append(line(name(segment), curve, colour=colours(result)[segment], scale=100))
    curves.append(line(_("Equal loans"), pd.Series([0, 100], index=[0, 100]), colour=GREY, dashed=True, width=1))
    return chart(
        "lorenz",
        _("Lorenz curve of exposures"),
        _("Percent of exposure"),
        curves,
        x_label=_("Percent of loans, smallest first"),
        half=True,
    )


def _largest(detail: Detail) -> Block:
    columns = {
        "segment": (_("Segment"), "name"),
        "loan": (_("Rank"), "text"),
        "loan_id": (_("Loan id"), "text"),
        "lender": (_("Lender"), "lender"),
        "exposure": (_("Exposure"), "0"),
        "exposure_share": (_("Share"), "%2"),
        "default": (_("Defaulted"), "0"),
    }
    return table("largest", _("Largest loans"), detail.largest, columns, units=loans_unit())


def lenders(detail: Detail) -> list[Block]:
    if set(detail.lenders["lender"]) == {"all"}:
        return [Remark(_("With a lender column in the data, this tab ranks the lenders."))]
    columns = {
        "segment": (_("Segment"), "name"),
        "lender": (_("Lender"), "lender"),
        "loans": (_("Loans"), "0"),
        "total": (_("Exposure"), "0"),
        "default_share": (_("Loans that defaulted"), "%2"),
        "loss_rate": (_("Loss rate"), "%2"),
    }
    return [
        table(
            "lenders",
            _("Lenders ranked by loss rate"),
            detail.lenders,
            columns,
            units=loans_unit(),
            note=_("For one lender's whole distribution, choose it under Scope."),
        )
    ]
