"""With codes on, no export holds a lender's name."""

import io
import json
import re
import zipfile

import pytest

import cartera
from models.core.messages import InputError
from services.exhibits.codes import Codes
from tests.support.banks import NAMES, SHOCK, STRESS, panel
from tests.support.samples import registry_csv

ANY_NAME = re.compile("|".join(name.split()[-1] for name in NAMES), re.IGNORECASE)
CODE = re.compile(r"L-[2-9A-Z]{4}")


def text_of(content):
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content.decode(errors="ignore")
    archive = zipfile.ZipFile(io.BytesIO(content))
    return " ".join(name + text_of(archive.read(name)) for name in archive.namelist())


def accounts():
    """One lender enters late, and another is also spelled in capitals, so that findings name them."""
    series, table = panel()
    table.loc[(table["lender"] == NAMES[1]) & (table["period"] < "2011-01"), "lender"] = NAMES[1].upper()
    return series, table[(table["lender"] != NAMES[2]) | (table["period"] > "2015-06")]


def test_a_short_name_is_coded_in_carteras_own_notes():
    table = panel(names=["BN", "1047", "7", *NAMES[:3]])[1]
    table.loc[table["period"].eq("2012-03") & table["lender"].str.len().lt(5), "provisions"] = None
    result = cartera.run({"kind": "lenders", "data": table, "lender_codes": "a phrase"})
    (note,) = (each for each in result.notes if "is partial" in each)
    assert len(CODE.findall(note)) == 3 and result.tables["lender_table"]["lender"].str.fullmatch(CODE.pattern).all()


def test_a_code_depends_only_on_the_name_and_the_phrase():
    few, many, other = Codes(NAMES[:2], "one"), Codes([*NAMES, "BANCO ALBATROS"], "one"), Codes(NAMES, "two")
    assert few.by_name.items() <= many.by_name.items() and len(set(many.by_name.values())) == len(NAMES)
    assert not set(many.by_name.values()) & set(other.by_name.values())
    assert len(set(Codes(map(str, range(5_000)), "one").by_name.values())) == 5_000


def test_names_are_found_in_text_and_other_words_are_left():
    codes = Codes(["Banco Albatros", "BME", "General", "12", "A"], "x", ordinary={"general"})
    code = codes.by_name
    assert codes.text("banco_albatros.xlsx, ALBATROS and bme") == "{0}.xlsx, {0} and {1}".format(
        code["Banco Albatros"], code["BME"]
    )
    assert codes.text("A general rule for 12 months at a banco") == "A general rule for 12 months at a banco"
    assert codes.within({"lenders": ["12 (2019Q1)"], "default": ["A"], "name": "mora - A"}) == {
        "lenders": [f"{code['12']} (2019Q1)"],
        "default": ["A"],
        "name": f"mora - {code['A']}",
    }


@pytest.mark.parametrize("keys", [STRESS | SHOCK | {"backtest": True}, {"kind": "lenders"}, {"kind": "pd"}])
def test_nothing_that_a_run_writes_has_a_name(tmp_path, keys):
    series, table = accounts()
    table.to_csv(file := tmp_path / "albatros and others.csv", index=False)
    spec = keys | {"data": [file, series], "scope": {"lenders": NAMES[:5]}}
    cartera.run(spec | {"lender_codes": "a secret phrase"}).save(tmp_path / "out", report=True)
    written = " ".join(text_of(path.read_bytes()) for path in (tmp_path / "out").iterdir())
    assert not ANY_NAME.findall(written) and "a secret phrase" not in written and CODE.search(written)
    with pytest.raises(InputError, match="takes a secret phrase"):
        cartera.run(spec | {"lender_codes": True})


@pytest.mark.server
def test_no_exhibit_record_or_report_has_a_name(client):
    series, table = accounts()
    client.add("Bermejo 2015.csv", table.to_csv(index=False).encode())
    client.add("s.csv", series.to_csv(index=False).encode())
    client.add("r.csv", registry_csv(lenders=NAMES))
    shown = client.open("lenders").set({"lenders": NAMES[:5], "focus": f"lender:{NAMES[0]}"})
    assert shown.errors == [] and ANY_NAME.search(json.dumps(shown.exhibits))
    shown.do("add_to_report", {"tab": "table", "key": "lender-table", "edits": {"title": "Albatros and its peers"}})
    client.open("lenders").set({"scope/codes": True})
    exhibits = 0
    for page, quick in {
        "lenders": {},
        "indicator": {},
        "losses": {"replicates": 1_000, "by": "lender"},
        "stress": {"draws": 1_000},
    }.items():
        first = client.open(page).set(quick)
        for shown in (first.set({"tab": tab}) for tab in first.tabs):
            assert shown.errors == [] and not ANY_NAME.findall(json.dumps([shown.exhibits, shown.reply["record"]]))
            assert not ANY_NAME.findall(" ".join(shown.texts("sentence") + shown.texts("notice")))
            exhibits += len(shown.exhibits)
    assert exhibits > 50 and NAMES[0] in client.open("lenders", tab="key").texts("listing")[0]

    for form in ("docx", "xlsx", "html", "zip"):
        content = text_of(
            client.http.post(f"download/report/{form}", params={"name": "Financial stability report"}).content
        )
        assert CODE.search(content) and not ANY_NAME.findall(content)
    shown = client.open("lenders")
    typed = shown.exhibits["lender-table"] | {"title": "On Banco Albatros"}
    body = {"exhibit": typed, "format": "csv", "record": shown.reply["record"]}
    response = client.http.post("export", params={"study": client.study}, json=body)
    assert CODE.search(response.text) and not ANY_NAME.findall(response.text + str(response.headers))
    refused = client.http.post("download/bundle/lenders", json={"values": shown.reply["values"]})
    assert "turn the codes off" in refused.json()["error"]


def test_the_data_page_gives_no_file_with_names_while_a_study_has_codes(client):
    identity = client.add("a.csv", b"fecha,banco,A,E\n2022-01,Albatros,9,1\n2022-02,Albatros,9,2")
    client.store("b.csv", b"fecha,banco,A,E\n2022-02,Albatros,9,3", into=identity)
    assert "Albatros" in str(client.open("data").press("append").exhibits)
    client.open_with("indicator", {"scope/codes": True})
    shown = client.open("data", study="demo")
    assert not shown.exhibits and "download/dataset" not in shown.everything
    assert "turn the codes off" in client.http.get(f"download/dataset/{identity}").json()["error"]
