"""The labels that tell a period's rows apart. Lenders and segments can be added up; any other label makes series."""

import re

import numpy as np
import pandas as pd

from models.core.messages import msg, some
from models.core.names import fold
from services.reading import roles
from services.reading import vocabulary as says
from services.reading.budget import BLANK, COLUMN
from services.reading.classes import classes
from services.reading.grid import Log, text_of
from services.reading.meanings import scale_in
from services.reading.options import ReadOptions
from services.reading.panels import LABELS, is_panel, labels_in, text_columns, titles
from services.reading.roles import numeric_columns

VALUE = re.compile(r"(obs_)?(value|valor|dato|amount|monto|saldo|balance)s?")
_MULTIPLIER = "unit_mult(iplier)?|power_?code(_code)?"
ATTRIBUTE = re.compile(  # describes an observation, and names no series
    r"obs_(?!value).*|(.*_)?(status|flags?|notes?|notas?|comments?|footnotes?|observaciones|decimals|updated?)(_.*)?"
    rf"|{_MULTIPLIER}|time_format|base_per(iod)?"
)
_NEVER_ADDED = re.compile(
    "(.*_)?(country|pais|ref_area|geo|indicator|indicador|variable|measure|concepto|scenario|escenario)(_.*)?|"
    + says.UNITS_HEADING.pattern
)
_SEGMENT = re.compile(
    "(.*_)?(actividad|activity|atividade|sector|industry|destino|region|regiao|departamento|provincia|province|"
    "municipio|ciudad|sucursal|agencia|oficina|branch|tamano|size|plazo|genero|sexo|gender|linea|cartera|carteira|"
    "portafolio|garantia|collateral|state|estado|zona|canal)(_.*)?"
)
_LOAN_OR_LENDER = re.compile(
    rf"{roles.ROLES['loan_id']}|(.*_)?(loan|credito|prestamo|operacion|deudor|cliente|borrower|debtor)"
    r"|(cod|codigo|code|id)_(de_)?(entidad|banco|bank|lender|institucion)"
)
_LENDER = re.compile(
    r"(.*_)?(lenders?|banks?|bancos?|entidad(es)?|institucion(es)?|instituic(ao|oes)|institutions?|intermediarios?|"
    r"cooperativas?|ifis?|eif|empresas?_(bancaria|financiera)s?)(_.*)?"
)
_TYPE = re.compile("(.*_)?(sector|subsector|tipo|type|grupo|group|naturaleza|propiedad|origen)(_.*)?")
MOST_SERIES = 60  # labels of an unknown kind, in balances by class; more of them are taken for single loans


def _holds_loans(table: pd.DataFrame) -> bool:
    numbers = numeric_columns(table)
    return "lender" in table or all(classes(numbers)) or any(says.has(says.LOANS, name) for name in numbers)


def _others(table: pd.DataFrame) -> list[str]:
    return [name for name in text_columns(table) if name not in LABELS and not ATTRIBUTE.fullmatch(fold(name))]


def with_label_names(table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """One lender's file has no repeated dates, but its labels take their roles so that it can join the others'."""
    constant = [name for name in _others(table) if table[name].nunique() == 1]
    found = {
        role: roles.matching(constant, roles.ROLES[role]) for role in LABELS if role not in (*table, *options.columns)
    }
    return table.rename(columns={names[0]: role for role, names in found.items() if names})


def with_role(table: pd.DataFrame, name: str, role: str, log: Log) -> pd.DataFrame:
    """The column under the name of a role that its heading did not give it."""
    log.guesses["roles"] = log.guesses.get("roles", {}) | {role: name}
    log.add(msg("The column '{name}' was taken as '{role}'.", name=name, role=role))
    return table.rename(columns={name: role})


def with_label_roles(table: pd.DataFrame, options: ReadOptions, log: Log) -> pd.DataFrame:
    """Find the lender, its type and the segment by their labels, where their headings did not say."""

    def take(role: str, candidates: list[str]) -> pd.DataFrame:
        if role in table or role in options.columns or not candidates:
            return table
        return with_role(table, candidates[0], role, log)

    for role in LABELS:
        table = take(role, roles.matching(_others(table), roles.ROLES[role]))
    varying = [name for name in _others(table) if table[name].nunique() > 1]
    headed = [name for name in varying if _LENDER.fullmatch(fold(name)) and not _TYPE.fullmatch(fold(name))]
    named = [name for name in varying if says.share_of_lenders(map(str, table[name].dropna().unique())) > 0.5]
    table = take("lender", sorted(headed or named, key=lambda name: name not in named))
    if "lender" in table:
        of_lender = table.groupby("lender", observed=True)[_others(table)].nunique()
        of_lender = (
            of_lender[[not says.is_total(str(name)) for name in of_lender.index]] if len(of_lender) else of_lender
        )
        fixed = [name for name in of_lender if (of_lender[name] <= 1).mean() > 0.9]
        table = take("lender_type", [name for name in fixed if _TYPE.fullmatch(fold(name))])
    if _holds_loans(table) and table.duplicated(["period", *labels_in(table)]).any():
        table = take("segment", [name for name in _telling(table) if _SEGMENT.fullmatch(fold(name))])
    return table


def _is_part(table: pd.DataFrame, name: str) -> bool:
    """Whether its labels divide a loan book further, so that their rows add up to it."""
    if _NEVER_ADDED.fullmatch(fold(name)) or not _holds_loans(table):
        return False
    if _SEGMENT.fullmatch(fold(name)) or _LOAN_OR_LENDER.fullmatch(fold(name)):
        return True
    return all(classes(numeric_columns(table))) and table[name].nunique() > MOST_SERIES


def _telling(table: pd.DataFrame) -> list[str]:
    """The fewest columns, beside the LABELS, that tell a period's rows apart."""
    if not is_panel(table) or not (others := _others(table)):
        return []
    varying = table.groupby("period")[others].nunique(dropna=False).max() > 1
    others = sorted(varying.index[varying], key=lambda name: (not _is_part(table, name), table[name].nunique()))
    known = ["period", *labels_in(table)]
    keys: list[str] = []
    for name in sorted(others, key=lambda name: not _NEVER_ADDED.fullmatch(fold(name))):
        is_never_added = _NEVER_ADDED.fullmatch(fold(name))
        so_far = ["period", *keys] if is_never_added else [*known, *keys]
        if table.duplicated([*so_far, name]).sum() < table.duplicated(so_far).sum():
            keys.append(name)
    return [name for name in table if name in keys]


def parts_of(table: pd.DataFrame) -> list[str]:
    """The columns that divide the book beyond lender and segment, such as a region or a loan's id."""
    return [name for name in _telling(table) if _is_part(table, name)]


def dimensions_of(table: pd.DataFrame) -> list[str]:
    """The columns, such as a country or an indicator, across which nothing may be added."""
    if _are_capital_accounts(table):
        return []
    return [name for name in _telling(table) if not _is_part(table, name)]


def _are_capital_accounts(table: pd.DataFrame) -> bool:
    """With one row a period and lender, whose other labels, such as its owners' country, only describe it."""
    if "lender" not in table or not {"capital", "rwa"} <= set(roles.suggest(numeric_columns(table), {})):
        return False
    return not table.duplicated(list(table.columns.intersection(["period", "lender"]))).any()


def spread(table: pd.DataFrame, units: dict[str, str], log: Log) -> pd.DataFrame:
    """A series for each column and each combination of the table's dimensions."""
    if _are_capital_accounts(table) and (labels := _telling(table)):
        log.add(msg("These only describe each lender, so lenders are added across them: {names}.", names=labels))
    keys = dimensions_of(table)
    index = ["period", *labels_in(table), *parts_of(table)]
    if not keys or table.duplicated([*index, *keys]).any():
        return table
    return widened(table, index=index, keys=keys, values=numeric_columns(table), sheet="", units=units, log=log)


def widened(
    table: pd.DataFrame,
    *,
    index: list[str],
    keys: list[str],
    values: list[str],
    sheet: str,
    units: dict[str, str],
    log: Log,
) -> pd.DataFrame:
    """A long table with a column for each combination of its `keys` and each of `values`. `units` gains theirs."""
    names = titles(table[keys])
    series = list(names.unique())
    log.budget.spend(len(series) * len(values) * (COLUMN + len(table[index].drop_duplicates()) * BLANK * 4))
    if len(series) < len(table[keys].drop_duplicates()) or set(series) & set(index):
        return table  # these keys cannot name the columns
    wide = table.assign(_series=names).pivot(index=index, columns="_series", values=values)
    pairs = [(value, each) for each in series for value in values]
    is_bare = len(values) == 1 and (bool(sheet) or bool(VALUE.fullmatch(fold(values[0]))))
    called = [each if is_bare else f"{each} - {value}" for value, each in pairs]
    stated = _stated_units(table, names)
    labels = dict(zip(series, table[keys][~names.duplicated()].to_numpy(), strict=True))
    if is_bare:
        log.guesses["value"] = values[0]
    for name, (value, each) in zip(called, pairs, strict=True):
        own = (units.get(f"{label} - {value}", "") for label in labels[each])  # where only some are percent cells
        of_cells = next(filter(scale_in, [*own, units.get(value, "")]), "")
        units[name] = of_cells or stated.get(each) or units.get(value, "")
    sheet = sheet or log.guesses.get("raw", {}).get("sheet", "DataFrame")
    log.add(msg("{sheet}: long format, so each value of {keys} became a series.", sheet=sheet, keys=keys))
    if rest := [name for name in table if name not in (*index, *keys, *values)]:
        log.add(msg("{sheet}: columns left out of the long table: {names}.", sheet=sheet, names=some(rest)))
    return wide[pairs].set_axis(called, axis=1).reset_index()


def multiplier_column(table: pd.DataFrame) -> str | None:
    """SDMX's power of ten."""
    return next(iter(roles.matching(numeric_columns(table), _MULTIPLIER)), None)


def _stated_units(table: pd.DataFrame, names: pd.Series) -> dict[str, str]:
    """Each series' unit, from the columns of a long table that state it."""
    columns = [name for name in text_columns(table) if says.UNITS_HEADING.fullmatch(fold(name))]
    stated = table[columns].astype(object).replace({"PT": "percent", "PC": "percent", "PA": "percent", "IX": "index"})
    if power := multiplier_column(table):
        stated[power] = table[power].map({3: "thousands", 6: "millions", 9: "billions"})
    firsts = stated.groupby(names.to_numpy()).first()
    return {str(name): ", ".join(text_of(cell) for cell in row.dropna()) for name, row in firsts.iterrows()}


def on_one_multiplier(table: pd.DataFrame, value: str, keys: list[str], log: Log) -> pd.DataFrame:
    """Values stay in the unit that they were published in. A series that changes it is put in its last."""
    if not (power := multiplier_column(table)):
        return table
    last = table.sort_values("period").groupby(keys or np.zeros(len(table)), observed=True, dropna=False)[power]
    latest = last.transform("last").reindex(table.index)
    shift = (table[power] - latest).fillna(0)
    if shift.any():
        log.add(msg("'{name}' changes within a series, so earlier values were put in its last unit.", name=power))
    return table.assign(**{value: table[value] * 10.0**shift, power: latest})
