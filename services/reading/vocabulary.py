"""The words of headings, titles and labels, in English, Spanish and Portuguese."""

import re
from collections.abc import Iterable

from models.core.names import fold, words
from services.reading.meanings import Measure


def _any_of(*patterns: str) -> re.Pattern[str]:
    """Whole words of a folded name. A * stands for the rest of a word."""
    return re.compile(rf"(?<![^_])({'|'.join(patterns).replace('*', '[a-z]*')})(?![^_])")


def has(pattern: re.Pattern[str], text: object) -> bool:
    return bool(pattern.search(words(text)))


PERCENT = _any_of("pct|pc|percent*|porcent*|por_ciento|percentual|pp|bps|basis_points|puntos_basicos")
QUOTIENT = _any_of(
    "veces|times|sobre|promedio|average|avg|mean|medi[oa]|per",
    "por_(empleado|oficina|deudor|cliente|credito|prestamo|operacion|cuenta|habitante|dolar|usd)",
)
RATIO = _any_of(
    "ratios?|razon|rates?|tasas?|taxas?|share|participacion|proporcion|relacion|coeficiente|indicador",
    "morosidad|inadimplencia|delinquency|imora?|icm|icv|icor|icap|car|cet_?1|roa|roe|roaa|roae|nim|pd|lgd|ltv",
    "solvencia|suficiencia|adecuacion|adequacy|basileia|capital_global|cobertura|coverage|liquidez|liquidity",
    "apalancamiento|leverage|eficiencia|efficiency|rentabilidad|profitability|spread|yield|rendimiento|calidad",
    "return_on|retorno|var|yoy|mom|qoq|interanual|change|t_t|bp|pb|margin|costo_de|cost_of|prima",
    "growth|crecimiento|variacion|variacao|inflacion|inflation|inflacao|unemployment|desempleo|desocupacion|jobless",
)
INDEX = _any_of("index|indice|ipca?|cpi|imae|igae|emae|ibc|prices?|precios?|precos?|tipo_(de_)?cambio|exchange_rate")
FLOW = _any_of(
    "write_?offs?|charge_?offs?|castigos?|saneamientos?|liquidados|baixas|recuperacion*|recoveries",
    "gastos?|expenses?|despesas?|costos?|ingresos?|income|receitas?|utilidad*|resultados?|profits?|earnings|lucro",
    "desembols*|disburse*|flujos?|flows?|fluxos?|nuev[oa]s|new|remesas|remittances|export*|import(s|acion*)|ventas",
)
_LOANS = "cartera|carteira|colocaciones|loans?|creditos?|credit|prestamos?"
LOANS = _any_of(_LOANS)
STOCK = _any_of(
    _LOANS,
    "saldos?|balances?|outstanding|montos?|amounts?|exposure|deposit*|captaciones|debt|deuda|divida",
    "provisi*|provisoes|prevision*|estimaciones|allowances?|reserv*|capital|patrimonio|equity",
    "assets|activos?|ativos?|pasivos?|liabilities|rwa|aprs?",
)
COUNT = _any_of("numero|n_mero|num|nro|number|count|cantidad|clientes|deudores|borrowers|oficinas|empleados|persons")
MONEY = _any_of(
    "miles|millones|milhoes|mil|thousands?|millions?|billions?|mm|mn|bn|crore",
    "usd|eur|cop|mxn|brl|dolares|dollars|pesos|soles|colones|cordobas|bolivianos|quetzales|lempiras|reais|euros",
)
AT_RISK = _any_of("npls?|mora|vencid[oa]s?|atrasad[oa]s?|past_due|overdue|non_?performing|improductiva|provisi*")
UNITS_HEADING = re.compile("units?|unit_(of_)?measure|unidad(es)?(_de_medida)?|unidade|scale|escala")
YEAR_TO_DATE = _any_of("ytd|year_to_date|acumulad[oa]s?|acum|cumulative")


def in_percent(text: str) -> bool:
    return "%" in text or has(PERCENT, text)


def is_quotient(heading: str) -> bool:
    """ "Mora / Cartera", "NPLs to gross loans" or "Gastos entre ingresos", but not "Préstamos a empresas"."""
    if re.search(r"\w{3}[\s)*]*/\s*[^\W\d]{3}", heading) or "Δ" in heading:
        return True
    sides = re.split("_(?:to|a|entre|over)_", words(heading), maxsplit=1)
    amounts = (STOCK, FLOW, AT_RISK, _any_of("costs?"))
    return len(sides) == 2 and all(any(pattern.search(side) for pattern in amounts) for side in sides)


def is_amount(heading: str) -> bool:
    """ "Saldo al corte" is, and "Fecha del saldo" or "Loan date" is not."""
    is_date = re.match(
        "(fecha|date|data|dt|periodo?|year|ano|anio|mes|month|cohorte?)(_|$)|.*_(date|dt|year|month)$", words(heading)
    )
    return (has(STOCK, heading) or has(FLOW, heading)) and not is_date


_MEASURES: dict[Measure, re.Pattern[str]] = {
    "house_prices": _any_of("hpi|(house|housing|home|property)_prices?|precios?_(de_)?(las?_)?viviendas?"),
    "unemployment": _any_of("unemploy*|desempl*|desocup*|desemprego|jobless"),
    "exchange_rate": _any_of("exchange_rate|fx|(tipo|tasa|taxa)_(de_)?cambio|trm|tcn?|depreciacion|depreciation"),
    "interest_rate": _any_of(
        "(interest|lending|policy|prime|mortgage|treasury)_(rate|yield)|tasa_(de_)?(interes|activa|pasiva|politica)",
        "interes|juros|selic|tiie|tpm",
    ),
    "prices": _any_of("inflac*|inflation|ipca?|cpi|consumer_prices?|precios_al_consumidor"),
    "activity": _any_of("actividad|activity|atividade|imae|igae|emae|imacec|ibc|gdp|pib|output|produccion|production"),
    "credit": LOANS,
}


GROWTH = _any_of(
    "growth|crecimiento|crescimento|variac*|change|yoy|interanual|inflac*|inflation|depreciac*|depreciation"
)


NOMINAL = _any_of("nominal*|corrientes?|current")
LENDING_RATE = _any_of("lending|activa|mortgage|prime|loans?|prestamos?|creditos?")
DELINQUENCY = r".*(npl|mora|morosidad|delinquen|inadimpl|default|incumplim|vencid).*"


def is_named_as_percent(name: str, measures: Measure) -> bool:
    """Such a series may still be a fraction. Unemployment may be a number of persons, unless it is called a rate."""
    if has(_any_of("bps?|pb|pp|basis_points|puntos_basicos|spread|veces|times"), name) or has(COUNT, name):
        return False
    is_rate = has(_any_of("rates?|tasas?|taxas?|ratio|morosidad|inadimplencia"), name) and measures != "exchange_rate"
    is_growth = has(GROWTH, name) and not has(_any_of("change|variac*"), name)
    return in_percent(name) or measures == "interest_rate" or is_rate or is_growth


def measure_of(name: str) -> Measure:
    """A ratio to GDP does not measure activity, nor do bad loans measure credit."""
    if has(AT_RISK, name) or (has(LOANS, name) and "/" in name):
        return "other"
    first = re.split(r"/|%|\bof\b|\bto\b|\bsobre\b", name)[0]
    return next((measure for measure, pattern in _MEASURES.items() if has(pattern, first)), "other")


_ONE_LENDER = _any_of(
    "banco|bco|^b[pv]?(?=_[a-z]{3})|[a-z]{0,12}bank|[a-z]{1,12}banco|banc[a-z]{3,}(?<!ario)(?<!aria)(?<!arios)(?<!arias)",
    "caja|cmac|crac|cooperativa|coop(?!erativ)*|financiera|mutual|credit_union|sofom|edpyme",
    "bbva|santander|itau|hsbc|bradesco|davivienda|bac",
)
_GROUP = (
    "sistema|system|sector|bancos|banks|banca|banking|bancari[oa]s?|cooperativas|financieras|cajas|mutuales|"
    "entidades|instituciones|instituicoes|institutions|lenders|grupo|group|industria|industry|mercado|market|"
    "privad[oa]s|public[oa]s|estatales|extranjer[oa]s|private|public|foreign"
)
GROUP = _any_of(_GROUP)
_TOTAL = "total|totales|totals|totais|todos|todas|all|consolidado|consolidated|sistema|system|sfn"
_STATISTIC = "promedio|(weighted_)?average|mean|median|media(na)?_(ponderada|del?_sistema)|m[ia][nx]im(o|um)$"
_AROUND = (
    "general|geral|grand|gran|del?|do|da|el|la|los|las|the|of|whole|nacional|national|financiero|financeiro|financial|"
    "bancario|banking|banks|bancos|entidades|instituciones|lenders|cartera|creditos|loans"
)


def is_lender(label: str) -> bool:
    """Whether it reads as the name of one lender."""
    return bool(_ONE_LENDER.search(fold(label)))


def share_of_lenders(labels: Iterable[str]) -> float:
    names = [label for label in set(labels) if not is_total(label)]
    return sum(map(is_lender, names)) / max(len(names), 1)


def is_grand_total(label: str) -> bool:
    """It has no word that could name a group: "Total", "Sistema financiero", "Todos los bancos", SDMX's "_T"."""
    parts = fold(label).split("_")
    only_those = all(re.fullmatch(f"{_TOTAL}|{_AROUND}", part) for part in parts)
    return label == "_T" or (only_those and any(re.fullmatch(_TOTAL, part) for part in parts))


def may_be_the_whole(label: str) -> bool:
    """Of the labels that are kept out of sums: neither a subtotal, a part, nor a mean that is not weighted."""
    text = fold(label)
    return "ponderad" in text or "weighted" in text or not re.match(f"sub|{_STATISTIC}|del?_|of_|d[oa]s?_|memo", text)


def is_group(label: str) -> bool:
    """ "Bancos privados" or "Banca múltiple", but not "Otros bancos", which are in no other row."""
    return has(GROUP, label) and not is_lender(label) and not re.match("otr[oa]s|other|resto?|demas|outr", fold(label))


def is_total(label: str) -> bool:
    """Of all, or of a group; or a mean of other rows, or a part of one. "Banco Total" and "Total Bank" are lenders."""
    text = fold(label)
    if re.match(rf"({_STATISTIC}|del?_(l[oa]s?_)?cual(es)?|of_which|d[oa]s?_qua(l|is)|memo)(_|$)", text):
        return True
    if re.match(r"(sub_?)?total(es|s)?(_|$)|(todos|todas)_l[oa]s_|all_(?!other)", text):
        return not re.fullmatch(r"total_(bank|banco)(_.{1,4})?", text)
    return is_grand_total(label) or (bool(re.search(r"_(sub_?)?total$", text)) and not is_lender(label))


_UNIT = re.compile(
    r"\b(?:(?:en|in|em) )?(?:porcentajes?|por ciento|percent(?:age)?s?(?: (?:change|of \w+))?|percentual|veces)\b|%"
    r"|\b(?:(?:en|in|em) )?(?:miles|millones|milh[oõ]es|thousands|millions|billions)\b(?: (?:de|of) [\w$/.]+){0,2}",
    re.IGNORECASE,
)
_SOURCE = re.compile(r"\s*(?:fuentes?|sources?|fontes?)\s*:\s*(.{2,80}?)\s*(?:[.;]\s.*|[.;])?", re.IGNORECASE | re.S)


def unit_in(texts: Iterable[str]) -> str:
    """The one unit that these titles state. "Millions and percentages" states none."""
    found = {fold(unit) or unit: unit for text in texts for unit in _UNIT.findall(text[:400])}
    return re.sub(r"(?i)^(en|in|em) ", "", found.popitem()[1]) if len(found) == 1 else ""


def publisher_in(cells: Iterable[object]) -> str:
    """Who a line such as "Fuente: SBS" names."""
    lines = (_SOURCE.fullmatch(cell[:400]) for cell in cells if isinstance(cell, str) and ":" in cell[:12])
    return next((" ".join(line[1].split()) for line in lines if line), "")
