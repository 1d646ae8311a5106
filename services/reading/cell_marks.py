"""What a workbook says of its cells and calamine does not pass on: percent formats, formulas and errors."""

import re
import struct
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

Place = tuple[int, int]  # row and column, from 0

_BUILT_IN_PERCENT = {9, 10, 67, 68}  # 0% and 0.00%, and their Thai forms
# In a number format: quoted or escaped text, a space as wide as a character, a fill, and a colour or condition
_LITERAL = re.compile(r'"[^"]*"?|\\.|_.|\*.|\[[^\]]*\]?')
_ERROR = re.compile(r"#(N/[AD]|\S+[!?])|Err:\d")
# The records of an xls file
XLS_FORMULA, XLS_ERROR, XLS_NUMBER, XLS_SHORT_NUMBER, XLS_RUN = 0x06, 0x205, 0x203, 0x27E, 0xBD


@dataclass
class CellMarks:
    """Of one sheet."""

    percent: list[Place] = field(default_factory=list)  # shown as a hundred times their value, with a % sign
    errors: list[Place] = field(default_factory=list)  # such as #DIV/0!
    no_result: list[Place] = field(default_factory=list)  # formulas that were saved without one
    zero: list[Place] = field(default_factory=list)  # formulas that give zero or empty text, as placeholders do
    calculated_columns: set[int] = field(default_factory=set)  # where some formula has any other result
    awaits_calculation: bool = False  # the workbook asks whoever opens it to calculate all its formulas

    def formula(self, place: Place, result: str | float | None) -> None:
        if result is None:
            self.no_result.append(place)
        elif result in (0, "0", "0.0", ""):
            self.zero.append(place)
        else:
            self.calculated_columns.add(place[1])

    def without_results(self, is_workbook_calculated: bool) -> tuple[list[Place], list[Place]]:
        """The formulas that surely were never calculated, and those that may not have been.

        A program that writes a workbook leaves each result out, or puts 0 in its place and asks for a calculation on
        opening. Zeros are sure to be such if it asks and no formula has another result. If only one of the two holds,
        a column with nothing but zeros is in doubt.
        """
        if self.awaits_calculation and not is_workbook_calculated:
            return [*self.no_result, *self.zero], []
        if is_workbook_calculated and not self.awaits_calculation:
            return self.no_result, []
        counts = Counter(column for _, column in self.zero if column not in self.calculated_columns)
        return self.no_result, [
            (row, column) for row, column in self.zero if counts[column] > 1 or (counts[column] and len(counts) > 1)
        ]

    def ods_cell(self, attributes: Mapping[str, str], text: str | None, rows: range, columns: range) -> None:
        """`attributes` are without their namespaces, and `text` is the start of what the cell shows, if anything."""
        places = product(rows, columns)
        if attributes.get("value-type") == "error" or ("formula" in attributes and _ERROR.match(text or "")):
            self.errors.extend(places)
            self.calculated_columns.update(columns)
            return
        if attributes.get("value-type") == "percentage":
            self.percent.extend(product(rows, columns))
        if "formula" in attributes:
            results = (value for name, value in attributes.items() if name.endswith("value"))
            result = next(results, text)
            for place in places:
                self.formula(place, result)

    def xls_cell(self, kind: int, body: bytes, in_percent: set[int]) -> None:
        """A record that starts with its row, column and style. `in_percent` are the styles that show a percentage."""
        row, column, style = struct.unpack_from("<HHH", body)
        if kind == XLS_RUN and in_percent:
            run = enumerate(range(4, len(body) - 7, 6), start=column)
            self.percent += [(row, each) for each, at in run if struct.unpack_from("<H", body, at)[0] in in_percent]
        elif kind in (XLS_NUMBER, XLS_SHORT_NUMBER, XLS_FORMULA) and style in in_percent:
            self.percent.append((row, column))
        if kind == XLS_ERROR and body[7]:
            self.errors.append((row, column))
        elif kind == XLS_FORMULA and body[12:14] != b"\xff\xff":
            self.formula((row, column), struct.unpack_from("<d", body, 6)[0])
        elif kind == XLS_FORMULA:  # its result is text, true or false, an error, or empty text
            if body[6] == 2:
                self.errors.append((row, column))
            self.formula((row, column), "" if body[6] == 3 else "text")


def percent_styles(formats: Iterable[int], codes: Mapping[int, str]) -> set[int]:
    """The styles that show a percentage, given each style's number format and the codes of the workbook's own."""
    percent = {number for number, code in codes.items() if _is_percent(code)} | (_BUILT_IN_PERCENT - set(codes))
    return {style for style, number in enumerate(formats) if number in percent}


def _is_percent(code: str) -> bool:
    """0.0% multiplies by 100, and 0.0"%" only adds a sign. The first section that shows digits decides."""
    sections = _LITERAL.sub("", code[:255]).split(";")
    return "%" in next((section for section in sections if re.search("[0#?]", section)), "")


def xls_format(body: bytes, is_excel_97: bool) -> tuple[int, str]:
    """The number and code in a FORMAT record."""
    (number,) = struct.unpack_from("<H", body)
    if not is_excel_97:
        return number, body[3:].decode("latin-1")
    return number, body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", errors="replace")
