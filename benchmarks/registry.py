"""Two years of a national registry through the upload route, against bare DuckDB: python -m benchmarks.registry

An argument gives the loans a month, in place of five million.
"""

import contextlib
import json
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import psutil

from benchmarks.report import timed, verdict
from tests.support.server import Server

MONTHS = 24
GENERATE = """copy (select
    lpad(i::varchar, 10, '0') as loan_id, '{period}' as period, round(exp(6 + 6 * random()), 2) as balance,
    'AAAAAAAAAAAAAAAABCDE'[1 + (hash(i, {month}) % 20)::int] as rating,
    ['commercial', 'microcredit'][1 + i % 2] as segment, 'Bank ' || i % 25 as lender
  from range({first}, {first} + {loans}) as loans(i)) to '{path}'"""
IMPORT = """create table r as select * replace (12 * period[:4]::int + period[6:]::int as period)
  from read_csv({paths}, types = {{'loan_id': 'varchar', 'period': 'varchar'}})"""
COHORTS = """create table cohorts as
  select a.period, a.segment, a.balance, b.rating >= 'D' as defaulted
  from r as a join r as b on a.loan_id = b.loan_id and a.lender = b.lender and a.period + 12 = b.period
  where a.rating < 'D' and a.balance > 0"""


def generated(folder: Path, loans: int) -> list[Path]:
    """A file a month, and one more. Each month a hundredth of the loans gives way to new ones."""
    paths = []
    with duckdb.connect() as database:
        for month in range(MONTHS + 1):
            period = f"{2022 + month // 12}-{month % 12 + 1:02d}"
            paths.append(path := folder / f"registry {period}.csv")
            database.sql(
                GENERATE.format(period=period, month=month, first=month * loans // 100, loans=loans, path=path)
            )
    return paths


def bare(paths: list[Path]) -> int:
    with duckdb.connect(stored := paths[0].with_name("bare.duckdb")) as database:
        database.sql(IMPORT.format(paths=list(map(str, paths))))
        database.sql(COHORTS)
        loans = int(database.sql("select count(*) from cohorts").fetchall()[0][0])
    stored.unlink()
    return loans


def packed(paths: list[Path]) -> Iterator[bytes]:
    """As a browser sends several files."""
    listed = json.dumps([[path.name, path.stat().st_size] for path in paths]).encode()
    yield b"%08d" % len(listed) + listed
    for path in paths:
        with path.open("rb") as file:
            yield from iter(lambda file=file: file.read(2**20), b"")  # type: ignore[misc]


def loans_in_cohorts(client: Any) -> int:
    """Once the cohorts are there. The whole book, which comes after them, is not waited for."""
    shown = client.open("losses", wait=False, tab="registry")
    while "funnel" not in shown.exhibits:
        assert not shown.errors, shown.errors
        time.sleep(0.3)
        shown = shown.set({}, wait=False)
    return int(shown.exhibits["funnel"]["rows"][-1][1])


@contextlib.contextmanager
def weighed(pid: int) -> Iterator[list[float]]:
    """The GB that the server's processes hold together, every 50 ms."""
    weights, done = [0.0], threading.Event()

    def weigh() -> None:
        while not done.wait(0.05):
            with contextlib.suppress(psutil.NoSuchProcess):
                weights.append(
                    sum(each.memory_info().rss for each in psutil.Process(pid).children(recursive=True)) / 1e9
                )

    threading.Thread(target=weigh).start()
    try:
        yield weights
    finally:
        done.set()


def main(loans: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        *paths, next_month = generated(Path(name), loans)
        theirs, expected = timed(lambda: bare(paths))
        with Server(Path(name)) as server, weighed(server.process.pid) as weights:
            client = server.client()
            client.open("losses")  # so that the compiled code is ready
            start = time.perf_counter()
            dataset = client.http.put("upload", params={"several": 1}, content=packed(paths), timeout=None).json()["id"]
            uploaded = time.perf_counter()
            client.start("Registry", dataset)
            client.open_with("losses", {"replicates": 1_000, "cohorts": "all"}, wait=False)
            assert loans_in_cohorts(client) == expected
            ours = time.perf_counter() - start
            whole_book = timed(lambda: client.open("losses"))[0]
            with next_month.open("rb") as file:
                added, more = timed(
                    lambda: client.store(next_month.name, file, into=dataset) and loans_in_cohorts(client)
                )
            assert more > expected
            client.open("losses")
        size = sum(path.stat().st_size for path in paths) / 1e9
    print(f"{MONTHS} files of {loans:,} loans, {size:.1f} GB; {expected:,} loans in cohorts; DuckDB {theirs:.1f} s")
    print(f"Cartera {ours:.1f} s, of which upload {uploaded - start:.1f} s; the whole book {whole_book:.1f} s more")
    verdict("time over DuckDB's", ours / theirs, at_most=1.3)
    verdict("peak memory, GB", max(weights), at_most=4)
    verdict(f"another month, {added:.1f} s, over all of them", added / ours, at_most=0.1)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5_000_000)
