"""A national registry through the upload route, against bare DuckDB: python -m benchmarks.registry"""

import contextlib
import statistics
import tempfile
import threading
import time
from pathlib import Path

import duckdb
import psutil

from benchmarks.report import timed, verdict
from tests.support.server import Server

DATES = 10
GENERATE = """copy (select
    lpad((i + d * {loans} // 10)::varchar, 10, '0') as loan_id, (2014 + d)::varchar || '-12' as period,
    round(exp(6 + 6 * random()), 2) as balance, 'AAAAAAAAAAAAAAAABCDE'[1 + (hash(i, d) % 20)::int] as rating,
    ['commercial', 'microcredit'][1 + (i + d * {loans} // 10) % 2] as segment,
    'Bank ' || (i + d * {loans} // 10) % 25 as lender
  from range({dates}) as dates(d), range({loans}) as loans(i)) to '{path}'"""
COHORTS = """create table cohorts as
  select a.period, a.segment, a.balance, b.rating >= 'C' as defaulted
  from r as a join r as b
    on a.loan_id = b.loan_id and a.lender = b.lender and a.period[:4]::int + 1 = b.period[:4]::int
  where a.rating < 'C' and a.balance > 0"""


def bare(path: Path) -> int:
    with duckdb.connect(path.with_suffix(".duckdb")) as database:
        database.sql(f"create table r as from read_csv('{path}', types = {{'loan_id': 'varchar'}})")
        database.sql(COHORTS)
        return int(database.sql("select count(*) from cohorts").fetchall()[0][0])


def measure(rows: int) -> tuple[float, float, float]:
    """Cartera's seconds, DuckDB's seconds, and the peak memory in GB of the web worker and its reader together."""
    with tempfile.TemporaryDirectory() as name:
        folder, path = Path(name), Path(name) / "registry.csv"
        with duckdb.connect() as database:
            database.sql(GENERATE.format(loans=rows // DATES, dates=DATES, path=path))
        theirs, loans = timed(lambda: bare(path))
        with Server(folder) as server, path.open("rb") as file:
            client, other, waits, done = server.client(), server.client(), [], threading.Event()
            for page in ("overview", "macro", "stress"):  # so that the demo and the compiled code are ready
                client.open(page)

            def browse() -> None:
                while not done.wait(1):
                    waits.append(timed(lambda: other.open("macro"))[0])

            def weigh() -> None:
                while not done.wait(0.02):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        processes = psutil.Process(server.process.pid).children(recursive=True)
                        weights.append(sum(process.memory_info().rss for process in processes) / 1e9)

            weights: list[float] = []
            for watch in (browse, weigh):
                threading.Thread(target=watch).start()
            try:
                start = time.perf_counter()
                client.add("registry.csv", file)
                uploaded = time.perf_counter()
                settings = {"replicates": 1_000, "default_from:microcredit": "C", "tab": "registry"}
                shown = client.open_with("losses", settings)
                ours = time.perf_counter() - start
            finally:
                done.set()
            assert shown.exhibits["funnel"]["rows"][-1][1] == loans
            peak = max(weights)
        print(f"{rows:,} rows, {path.stat().st_size / 1e9:.2f} GB, {loans:,} loans in cohorts; DuckDB {theirs:.1f} s")
        print(f"  Cartera {ours:.1f} s, of which upload {uploaded - start:.1f} s; peak {peak:.2f} GB")
        with contextlib.suppress(statistics.StatisticsError):
            print(f"  another page meanwhile: median {statistics.median(waits):.2f} s, worst {max(waits):.2f} s")
    return ours, theirs, peak


if __name__ == "__main__":
    small, (large, duck, memory) = measure(2_000_000)[0], measure(20_000_000)
    verdict("time over DuckDB's", large / duck, at_most=2)
    verdict("peak memory, GB", memory, at_most=2.5)
    verdict("time for ten times the rows", large / small, at_most=10)
