"""What the user can tell the reader, the questions it may ask, and the limits it keeps to."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from models.core.messages import InputError
from models.core.specs import Names, Text
from services.reading.meanings import Correction

MOST_BYTES = 4 * 2**30  # of a file, and of the text inside a gzip or zip
MOST_UPLOAD_BYTES = 64 * 2**30  # of the files that are sent together
MOST_WORKBOOK_BYTES = 600 * 2**20  # unpacked
MOST_FILES = 2_000  # of a dataset
MOST_COLUMNS = 5_000  # that hold something
MOST_SHEET_CELLS = 10_000_000  # in a sheet's rectangle
MOST_CELLS = 600_000_000  # of a text or Parquet file

Frequency = Literal["monthly", "quarterly"]
Aggregate = Literal["mean", "last", "sum", "auto"]  # auto: a stock's last value, a flow's sum, and else the mean
Price = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Rate = Price | dict[str, Price]  # one exchange rate, or one a period


class ReadOptions(BaseModel):
    """Each option left empty is guessed."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sheets: Names = []
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    percent_cells: Literal["fraction", "percent"] = "fraction"  # a cell that shows 4.5% is 0.045, or 4.5
    layout: Literal["down", "across", "matrix"] | None = None
    header_row: int | None = Field(default=None, ge=1)
    date_column: str | None = None
    frequency: Frequency | None = None
    aggregate: Aggregate = "mean"
    last_period: Text | None = None
    columns: dict[str, str] = {}  # role: header; an empty header turns a suggestion off
    headings: Names = []  # for a file that has none
    by_lender: bool = False  # the series are lenders' own, whether they stand in rows, columns or sheets
    meanings: dict[str, Correction] = {}  # by column
    totals: Names | None = None  # the labels of all the rows that are totals
    join_lenders: dict[str, str] = {}  # a lender, and the one that it became
    overlap: Literal["first", "last", "apart"] | None = None  # which file counts where two differ on one period
    currency: str | None = None
    exchange_rates: dict[str, Rate] = {}


ANSWERS = {  # by `Ambiguous.option`
    "decimal": 'decimal = "." or ","',
    "date_order": 'date_order = "dmy" or "mdy"',
    "headings": 'headings = ["...", "..."]',
    "overlap": 'overlap = "first", "last" or "apart"',
}


class Ambiguous(InputError):
    """The file can be read in two ways, and `option` settles which."""

    def __init__(self, option: str, text: str, /, **values: Any) -> None:
        super().__init__(text, **values)
        self.option = option
