"""Suggest what a column is for from its name, in English, Spanish or Portuguese, and so what kind of data it is."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from models.core.messages import InputError, some
from models.core.names import fold

_LOAN = "(loan|account|credito|prestamo|operacion|operacao|contrato|cuenta|obligacion)"
_LENDER = "(lender|bank|banco|entidad|institucion|instituicao|institution)"
_DEBTOR = "(debtor|borrower|obligor|client|customer|deudor|cliente|prestatario|devedor|tomador)"
_GROUP = "(group|grupo(_economico)?)"
_REGULATORY = (  # it comes before any book equity
    "patrimonio_(tecnico|efectivo|de_referencia)|capital_(regulatorio|base|neto)|base_de_capital|regulatory_capital"
)
_NUMBER_OF = "(id|cod|codigo|no|n|nro|num|numero)_?(de_|del_|do_|da_)?"
ROLES = {
    "loan_id": rf"{_LOAN}_?(id|no|number)|{_NUMBER_OF}{_LOAN}|id",
    "debtor_id": rf"{_DEBTOR}_?(id|no|number|code)|{_NUMBER_OF}{_DEBTOR}|debtor|borrower|deudor|devedor",
    "group_id": rf"{_GROUP}_?(id|no|number|code)|{_NUMBER_OF}{_GROUP}|grupo_economico|(economic|connected)_group",
    "origination": (
        "origination(_date)?|date_(of_)?origination|(issue|disbursement|open|start)_date"
        "|((fecha|data)_(de_|da_|del_)?)?(desembolso|otorgamiento|originacion|apertura|concesion|concessao|contratacao)"
    ),
    "exposure": "exposure|exposicion|exposicao|ead|amount|loan_amount|monto|monto_original|valor_exposto",
    "default": "default(ed|_flag)?|incumplimiento|incumplio|incumplido|impago|inadimplente",
    "balance": "balance|outstanding|saldo(_(de_)?(capital|total|devedor|adeudado|deuda))?",
    "rating": (
        "rating|grade|risk_class|(calificacion|clasificacion|classificacao|categoria)(_(de_)?(riesgo|risco))?"
        "|nivel_(de_)?(riesgo|risco)"
    ),
    "days_past_due": "days_past_due|dpd|days_(late|overdue)|dias_(de_|em_|en_)?(mora|atraso|vencidos)",
    "segment": "segment|segmento|portfolio|modalidad|modalidade|producto?|tipo_(de_)?(credito|cartera)",
    "lender": rf"{_LENDER}(_name)?|(nombre|nome)_?(de_|del_|da_|do_)?{_LENDER}",
    "lender_type": rf"{_LENDER}_type|tipo_?(de_)?{_LENDER}|ownership",
    "collateral": "collateral(_type)?|colateral|(tipo_(de_)?)?garantia",
    "lgd": "lgd|pdi|perdida_dado_el_incumplimiento|severidad",
    "currency": "currency(_code)?|ccy|(tipo_|cod_|codigo_)?(de_)?(moneda|moeda)|divisa",
    "loans": (
        "(gross_|total_)?loans|(cartera|carteira|colocaciones)(_de_(creditos?|prestamos))?(_brutas?|_total(es)?)?"
        "|(creditos|prestamos)(_directos|_brutos)?"
    ),
    "npl": (
        "g?npls?|(defaulted|non_?performing|past_due|impaired)_loans|(cartera_|carteira_|creditos_)?"
        "(vencid[ao]s?|(en_)?mora|morosa|atrasad[ao]s?|improductiva|deteriorada|en_incumplimiento|inadimplente)"
    ),
    "fx_loans": (
        "(fx|foreign_currency)_loans"
        "|(cartera|creditos|prestamos|carteira)_(en_|em_)?(me|moneda_extranjera|moeda_estrangeira)"
    ),
    "provisions": "provisions?|allowances?|pro?visiones|previsiones|provisoes|reservas|estimaciones",
    "provision_expense": "provision_expenses?|(gastos?|despesas?)_(de_|en_|por_)?(provisiones|provisoes|estimaciones)",
    "write_offs": "write_?offs?|castigos|saneamientos|creditos_liquidados|baixas(_a_prejuizo)?",
    "income": "((yearly|annual)_)?income|(ingresos?|utilidad|resultado)_anual(es)?(_antes_de_provisiones)?",
    "pre_provision_income": "pre_provision_(income|profit)|(ingresos?|utilidad|resultado)_antes_de_provisiones",
    "net_income": "net_(income|profit)|(utilidad|resultado|ganancia)_(net[ao]|del_(ejercicio|periodo))|lucro_liquido",
    "capital": f"{_REGULATORY}|capital(_contable)?|patrimonio(_neto|_total|_liquido|_contable)?|(total_)?equity",
    "rwa": (
        "(total_)?(rwa|risk_weighted_assets|apn?rs?|activos_(y_contingentes_)?ponderados(_por_.*riesgo)?(_total(es)?)?)"
    ),
    "assets": "(total_)?(assets|activos?|ativos?)(_total(es)?)?",
}
_STAGE = "situacion|(ifrs_?9_)?stage|etapa|estagio"  # a rating only where there is no other
_ANY_ROLE = re.compile("|".join(ROLES.values()))
_SQUEEZED_ROLES = {role.replace("_", "") for role in ROLES}
IDS = ("loan_id", "debtor_id", "group_id")
TEXT_ROLES = (*IDS, "origination", "rating", "segment", "lender", "lender_type", "collateral", "currency")
ACCOUNTS = [
    *("loans", "npl", "fx_loans", "provisions", "provision_expense", "write_offs"),
    *("pre_provision_income", "income", "net_income", "capital", "rwa", "assets"),
]
_SHARED = ["segment", "lender", "lender_type", "currency"]
LOAN_LEVEL = ("registry", "cohorts")  # the kinds with one row a loan
KIND_ROLES = {
    "registry": [*IDS, "balance", "rating", "days_past_due", "origination", *_SHARED, "collateral", "lgd"],
    "cohorts": ["exposure", "default", *_SHARED, "collateral", "lgd", *IDS],
    "lenders": ["lender", "lender_type", "currency", *ACCOUNTS],
    "balances": _SHARED,
    "series": _SHARED,
}

BALANCE_EXTRAS = {
    "past_due": "past_due|(cartera_)?(vencida|en_mora)|mora|carteira_vencida",
    "provisions": ROLES["provisions"],
    "write_offs": ROLES["write_offs"],
    "consumer_share": "consumer_share|(participacion|proporcion)_(de_)?consumo",
    "total": "total(_loans)?|(credito|saldo|cartera)(_?total)?_total|cartera_(total|bruta)|gross_loans",
}


def matching(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, fold(name))]


def find_column(wanted: str, names: Iterable[str]) -> str | None:
    """The column of that name, whatever its case, accents or spaces."""
    names = list(names)
    squeezed = fold(wanted).replace("_", "")
    return wanted if wanted in names else next((n for n in names if fold(n).replace("_", "") == squeezed), None)


def _may_have_a_role(folded: str) -> bool:
    return folded.replace("_", "") in _SQUEEZED_ROLES or bool(_ANY_ROLE.fullmatch(folded))


def suggest(names: list[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """role: header. The user's choices come first."""
    roles = {}
    for role, header in chosen.items():
        if role not in ROLES:
            raise InputError("'{name}' is not a column role. Choose among: {roles}.", name=role, roles=list(ROLES))
        if header and not find_column(header, names):
            raise InputError(
                "There is no column '{name}'. Choose among: {columns}.", name=header, columns=some(names, 30)
            )
        roles[role] = find_column(header, names) if header else None
    likely = [name for name in names if _may_have_a_role(fold(name))]
    for role, pattern in ROLES.items():
        free = [name for name in likely if name not in roles.values()]
        preferred = matching(free, _REGULATORY) if role == "capital" else []
        roles.setdefault(
            role, next(iter(preferred), None) or find_column(role, free) or next(iter(matching(free, pattern)), None)
        )
    if roles["loan_id"] and not (roles["rating"] or roles["days_past_due"] or "rating" in chosen):
        roles["rating"] = next(iter(matching(names, _STAGE)), None)
    if roles["default"] and not roles["exposure"] and "exposure" not in chosen:
        roles["exposure"], roles["balance"] = roles["balance"], None
    elif roles["loan_id"] and not roles["default"] and not roles["balance"] and "balance" not in chosen:
        roles["balance"], roles["exposure"] = roles["exposure"], None
    return {role: header for role, header in roles.items() if header}


def record_kind(roles: Iterable[str]) -> str | None:
    """The kind of a table that has one row a loan, or a lender and no dates, if these roles make it one."""
    present = set(roles)
    if {"exposure", "default"} <= present:
        return "cohorts"
    if {"loan_id", "balance"} <= present:
        return "registry"
    return "lenders" if "lender" in present and has_capital_ratio(present) and "period" not in present else None


def has_capital_ratio(roles: Iterable[str]) -> bool:
    """Over risk-weighted assets or, for a table that has loans too, over assets."""
    present = set(roles)
    return {"capital", "rwa"} <= present or {"capital", "assets", "loans"} <= present


def numeric_columns(table: pd.DataFrame) -> list[str]:
    return [name for name, dtype in table.dtypes.items() if pd.api.types.is_numeric_dtype(dtype)]
