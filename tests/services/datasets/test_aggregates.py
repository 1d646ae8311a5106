import io

import pandas as pd
import pytest

from services.datasets.store import Datasets
from services.workspaces.workspace import Forbidden, Workspace, create
from tests.support.samples import balances_csv, series_csv

MONTHS = [f"2023-{month:02d}" for month in range(1, 13)]
PEOPLE = ["Ana Soto", "Luis Paz", "Eva Mora", "Juan Gil", "Rosa Rey", "Omar Luna"]
IDS = [f"CR-{number:04d}" for number in range(6)]
BANKS = ["North", "South", "Bank 3"]


def panel(heading, labels, *amounts, **more):
    rows = [
        {"date": month, heading: label, **more, **dict.fromkeys(amounts, 1000 + 37 * row + 11 * place)}
        for row, month in enumerate(MONTHS)
        for place, label in enumerate(labels)
    ]
    return pd.DataFrame(rows)


def wide(heading, labels):
    return panel(heading, labels, "value").pivot(index="date", columns=heading, values="value")


def dated(dates, **columns):
    return pd.DataFrame({"date": dates, **columns, "monto": range(5000, 5000 + len(dates))})


def lenders(**more):
    return pd.DataFrame({"lender": BANKS, "loans": 900, "provisions": 20, "capital": 90, "rwa": 700, **more})


DAYS = list(pd.date_range("2023-01-03", periods=12, freq="17D").astype(str))
LOANS = {
    "a row a loan": (panel("credito", IDS, "vigente", "vencida"), {}),
    "numbers for ids": (panel("ref", range(700, 706), "vigente", "vencida"), {}),
    "borrowers pivoted": (panel("deudor", PEOPLE, "saldo"), {}),
    "unknown key pivoted": (panel("quien", PEOPLE, "saldo"), {}),
    "ids in columns": (wide("x", IDS).reset_index(), {}),
    "borrowers down, dates across": (wide("deudor", PEOPLE).T.reset_index(), {}),
    "names down, dates across": (wide("Empresa", PEOPLE).T.reset_index(), {}),
    "a long heading": (wide("Nombre y apellido del deudor", PEOPLE).T.reset_index(), {}),
    "a loan a lender": (panel("banco", BANKS, "vigente", "vencida", **{"nro documento": 40111222}), {}),
    "a month each": (dated(MONTHS, quien=PEOPLE * 2), {}),
    "a month each, numbered": (dated(MONTHS, nro_credito=range(12)).rename(columns={"monto": "vigente"}), {}),
    "a month each, with defaults": (dated(MONTHS, incumplimiento=[0, 1] * 6), {}),
    "a day each": (dated(DAYS), {}),
    "names dropped by a conversion": (dated(DAYS, quien=PEOPLE * 2), {"frequency": "monthly"}),
    "one loan's history": (panel("ref", IDS[:1], "vigente", "vencida"), {}),
    "one borrower's history": (panel("quien", PEOPLE[:1], "saldo"), {}),
    "names mapped as lender": (panel("quien", PEOPLE, "vigente", "vencida"), {"columns": {"lender": "quien"}}),
    "ids mapped as segment": (panel("credito", IDS, "vigente", "vencida"), {"columns": {"segment": "credito"}}),
    "ids headed lender": (panel("lender", IDS, "vigente", "vencida"), {}),
    "ids headed lender, pivoted": (panel("lender", IDS, "saldo"), {}),
    "lenders with text": (lenders(largest=PEOPLE[:3]), {}),
}
AGGREGATES = {
    "series": pd.read_csv(io.BytesIO(series_csv())),
    "balances": pd.read_csv(io.BytesIO(balances_csv())),
    "by lender": panel("banco", BANKS, "vigente", "vencida", tipo_entidad="private"),
    "by segment, pivoted": panel("segment", ["consumer", "mortgage"], "saldo"),
    "long series": panel("variable", ["gdp", "cpi"], "value"),
    "banks down, dates across": wide("Banco", BANKS).T.reset_index(),
    "a mean by debtor": dated(MONTHS, saldo_por_deudor=7.5),
    "a scenario": dated(MONTHS, **{"Scenario Name": "Adverse"}),
    "lenders": lenders(),
}


def rows_for_viewer(site, table, options):
    datasets = Datasets(space := create(site, "ana", "Shared"))
    dataset = datasets.upload("file.csv", io.BytesIO(table.to_csv(index=False).encode()))
    if options:
        dataset = datasets.correct(dataset.id, dataset.revision, options, {})
    assert len(next(datasets.rows_of(dataset)))
    return next(Datasets(Workspace(site, space.id, space.name, "eva", "viewer")).rows_of(dataset))


@pytest.mark.parametrize("case", LOANS)
def test_what_is_not_shown_to_be_an_aggregate_is_kept_from_viewers(site, case):
    with pytest.raises(Forbidden):
        rows_for_viewer(site, *LOANS[case])


@pytest.mark.parametrize("case", AGGREGATES)
def test_viewers_get_the_rows_of_an_aggregate(site, case):
    assert len(rows_for_viewer(site, AGGREGATES[case], {}))


def test_a_sheet_a_debtor_is_kept_from_viewers_until_an_editor_says_otherwise(site):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        for place, person in enumerate(PEOPLE):
            dated(MONTHS).assign(monto=1000 + place).to_excel(writer, sheet_name=person, index=False)
    datasets = Datasets(space := create(site, "ana", "Shared"))
    identity = datasets.upload("file.xlsx", io.BytesIO(book.getvalue())).id

    def shown():
        viewer = Datasets(Workspace(site, space.id, space.name, "eva", "viewer"))
        return next(viewer.rows_of(viewer.get(identity)))

    with pytest.raises(Forbidden):
        shown()
    datasets.declare(identity, 1, "aggregate")
    assert shown().shape == (12, 7)


def test_an_editor_can_close_what_looks_like_an_aggregate(site):
    datasets = Datasets(space := create(site, "ana", "Shared"))
    table = wide("x", PEOPLE).to_csv().encode()
    datasets.declare(identity := datasets.upload("file.csv", io.BytesIO(table)).id, 1, "loans")
    viewer = Datasets(Workspace(site, space.id, space.name, "eva", "viewer"))
    with pytest.raises(Forbidden):
        viewer.rows_of(viewer.get(identity))


def test_a_file_that_shares_no_column_is_appended(site):
    datasets = Datasets(create(site, "ana", "Shared"))
    first = datasets.upload("a.csv", io.BytesIO(b"fecha,saldo\n2023-01,1\n2023-02,2"))
    both = datasets.upload("b.csv", io.BytesIO(b"fecha,monto\n2023-03,3\n2023-04,4"), into=first.id)
    assert both.profile.numbers == ["saldo", "monto"] and both.profile.rows == 4
