"""Run `cartera read` and `cartera run` in this process, on files written for the test."""

import io
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pandas as pd

from cartera.cli import main


class Printed(NamedTuple):
    code: int
    out: str
    said: str

    @property
    def table(self):
        assert self.code == 0, self.said
        table = pd.read_csv(io.StringIO(self.out), dtype={"period": str})
        return table.set_index([name for name in ("period", "lender") if name in table])


def command(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as said:
        code = main([str(argument) for argument in arguments])
    return Printed(code, out.getvalue(), said.getvalue())


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def csv(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def by_month(heading, *rows, months=3):
    """The rows in each month of 2022, with every number 1% of its first value larger than in the month before."""
    return csv(
        ["fecha", *heading.split(",")],
        *(
            [
                f"2022-{month + 1:02d}",
                *(cell if isinstance(cell, str) else round(cell * (1 + month / 100), 8) for cell in row),
            ]
            for month in range(months)
            for row in rows
        ),
    )
