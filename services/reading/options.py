"""What the user can tell the reader, the questions it may ask, and the limits it keeps to."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from models.core.messages import InputError
from models.core.specs import Names, Text

MOST_BYTES = 4 * 2**30  # of a file, and of the text inside a gzip or zip
MOST_WORKBOOK_BYTES = 600 * 2**20  # unpacked
MOST_COLUMNS = 5_000  # that hold something
MOST_SHEET_CELLS = 10_000_000  # in a sheet's rectangle
MOST_CELLS = 600_000_000  # of a text or Parquet file

Frequency = Literal["monthly", "quarterly"]
Aggregate = Literal["mean", "last", "sum"]


class ReadOptions(BaseModel):
    """Each option left empty is guessed."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheets: Names = []
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    layout: Literal["down", "across", "matrix"] | None = None
    header_row: int | None = Field(default=None, ge=1)
    date_column: str | None = None
    frequency: Frequency | None = None
    aggregate: Aggregate = "mean"
    last_period: Text | None = None
    columns: dict[str, str] = {}  # role: header; an empty header turns a suggestion off


ANSWERS = {"decimal": 'decimal = "." or ","', "date_order": 'date_order = "dmy" or "mdy"'}  # by `Ambiguous.option`


class Ambiguous(InputError):
    """The file can be read in two ways, and `option` settles which."""

    def __init__(self, option: str, text: str, /, **values: Any) -> None:
        super().__init__(text, **values)
        self.option = option
