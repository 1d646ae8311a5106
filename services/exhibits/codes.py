"""Codes in place of lenders' names, for what is published.

A code is a keyed hash of the name. So it stays the same as lenders come and go, and cannot be worked out from a list
of the country's lenders without the phrase.
"""

import hmac
import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from models.core.names import fold

_ALPHABET = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # with no 0, O, 1 or I
_WORD = re.compile(r"[^\W_]+")
_GENERIC = {  # words of lenders' names that tell none apart
    *("banca", "banco", "bancos", "bank", "banking", "banks", "caja", "company", "cooperativa", "corp", "corporation"),
    *("financiera", "limitada", "limited", "ltda", "mutual"),
}
_LENDER_KEYS = {"lender", "lenders", "join_lenders", "totals", "old", "new", "which"}  # of a message or a spec


class Codes:
    """`ordinary` are words that may stand in a text without naming a lender, such as those of the data's headings."""

    def __init__(self, names: Iterable[str], phrase: str, ordinary: Collection[str] = ()) -> None:
        self.by_name: dict[str, str] = {}
        self._by_words: dict[tuple[str, ...], str] = {}  # found in any case, and with any accents or punctuation
        self._exact: dict[str, str] = {}  # one ordinary word, found only as it is spelled
        taken: dict[str, str] = {}
        for name in sorted(set(names)):
            code = next(each for each in _candidates(name, phrase) if taken.setdefault(each, fold(name)) == fold(name))
            self.by_name[name] = code
            words = tuple(fold(name).split("_"))
            if len("".join(words)) < 3 or "".join(words).isdigit():
                continue  # it is replaced only where a lender is expected
            if len(words) == 1 and (words[0] in ordinary or words[0] in _GENERIC):
                self._exact[name.strip(" .")] = code
            else:
                self._by_words[words] = code
        uses = Counter(word for words in self._by_words for word in set(words))
        for words, code in list(self._by_words.items()):
            for word in words:
                if (
                    uses[word] == 1
                    and len(word) > 2
                    and word.isalpha()
                    and word not in ordinary
                    and word not in _GENERIC
                ):
                    self._by_words.setdefault((word,), code)
        self._longest = max(map(len, self._by_words), default=0)
        self._codes = set(taken)

    def text(self, text: str) -> str:
        """With a code for each name in it, and for any word that only one lender's name has."""
        if text in self._codes:
            return text
        found = list(_WORD.finditer(text))
        words = [fold(each.group()) for each in found]
        pieces, done, place = [], 0, 0
        while place < len(found):
            length, code = self._match(words[place : place + self._longest], found[place].group())
            if code and text[max(found[place].start() - 2, 0) : found[place].end()] not in self._codes:
                pieces += [text[done : found[place].start()], code]
                done = found[place + length - 1].end()
            place += length
        return "".join([*pieces, text[done:]])

    def _match(self, words: list[str], first: str) -> tuple[int, str | None]:
        for length in range(len(words), 0, -1):
            if code := self._by_words.get(tuple(words[:length])):
                return length, code
        return 1, self._exact.get(first)

    def label(self, text: str) -> str:
        """As `text`, and also for a short name that stands alone, in a series such as "ratio - 12", or in "12 → 7"."""
        column, dash, last = text.rpartition(" - ")
        if text in self.by_name and not re.fullmatch(r"\w|\d\d|(19|20)\d\d", text):  # those may be a class or a year
            return self.by_name[text]
        if " → " in text:
            return " → ".join(map(self.lender, text.split(" → ")))
        return f"{self.text(column)} - {self.by_name[last]}" if dash and last in self.by_name else self.text(text)

    def lender(self, text: str) -> str:
        """For a lender's name, which may have a date in brackets after it."""
        name, bracket, rest = text.rpartition(" (")
        if text not in self.by_name and name in self.by_name:
            return f"{self.by_name[name]}{bracket}{self.text(rest)}"
        return self.by_name.get(text) or self.text(text)

    def within(self, value: Any, key: str = "") -> Any:
        """A message's values or a record of settings. A list of lenders loses its alphabetical order too."""
        if isinstance(value, str):
            return self.lender(value) if key in _LENDER_KEYS else value if key == "sha256" else self.label(value)
        if isinstance(value, dict):
            inner = {name: key if key in _LENDER_KEYS else str(name) for name in value}
            return {self.within(name, key): self.within(each, inner[name]) for name, each in value.items()}
        if isinstance(value, list):
            items = [self.within(each, key) for each in value]
            return sorted(items, key=str) if key in _LENDER_KEYS else items
        return value

    def table(self, table: pd.DataFrame, has_a_column_a_lender: bool = False) -> pd.DataFrame:
        """With the lenders in the order of their codes."""
        if has_a_column_a_lender:
            table = table.rename(columns=self.by_name)
            return table[[table.columns[0], *sorted(table.columns[1:])]]
        table = table.copy()
        for column in table.select_dtypes(["str", "category", "object"]):
            coded = self.lender if column == "lender" else self.label
            labels = table[column].dropna().unique()
            new = {each: coded(each) if isinstance(each, str) else each for each in labels}
            table[column] = table[column].astype(object).map(new)
        if "lender" in table:
            before = list(table.columns[: table.columns.get_loc("lender")])
            block = table.groupby(before, sort=False, dropna=False).ngroup() if before else 0
            table = table.loc[table.assign(_block=block).sort_values(["_block", "lender"], kind="stable").index]
        return table.rename(columns=lambda name: self.label(name) if " - " in str(name) else name)


def _candidates(name: str, phrase: str) -> Iterable[str]:
    """A longer code settles the rare clash."""
    digest = hmac.digest(phrase.encode(), fold(name).encode(), "sha256")
    letters = "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in digest)
    return (f"L-{letters[:length]}" for length in range(4, len(letters)))
