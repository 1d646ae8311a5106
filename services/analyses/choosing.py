"""Which of the data's series stand for the economy."""

from collections.abc import Collection

from services.datasets.sources import Sources
from services.reading.panels import is_panel
from services.reading.vocabulary import LENDING_RATE, NOMINAL, has

MEASURES = ("activity", "unemployment", "interest_rate", "exchange_rate", "prices", "house_prices", "credit")


def candidates(sources: Sources, preferred: Collection[str] = ()) -> dict[str, list[str]]:
    """The macro series of each measure, the best first: the `preferred`, then real ones and rates on loans, and
    otherwise in the files' order. The columns of balances and accounts are no macro series."""
    found: dict[str, list[str]] = {measure: [] for measure in MEASURES}
    for source in sources.of("series", "balances"):
        for name, meaning in source.meanings.items() if not is_panel(source.load()) else ():
            is_own_book = source.kind == "balances" and meaning.measures == "credit"
            if meaning.measures in found and not is_own_book and name not in found[meaning.measures]:
                found[meaning.measures].append(name)

    def rank(name: str) -> tuple[bool, bool, bool]:
        return name not in preferred, has(NOMINAL, name), not has(LENDING_RATE, name)

    return {measure: sorted(names, key=rank) for measure, names in found.items() if names}
