"""Files that are uploaded under a name that a dataset has already."""

from typing import NamedTuple

from services.datasets.record import Dataset, StoredFile


class Known(NamedTuple):
    choice: str  # replace or append
    datasets: dict[str, str]  # the id for each known name


def plain(name: str) -> str:
    """Without its folder, which a file has only if it came with others; and in one case, as Windows takes it."""
    return name.rpartition("/")[2].casefold()


def _are_one(name: str, other: str) -> bool:
    """Folders tell files apart if both names have one, as in 2023-01/saldos.csv."""
    if "/" in name and "/" in other:
        return name.casefold() == other.casefold()
    return plain(name) == plain(other)


def same_file(name: str, among: list[StoredFile]) -> list[StoredFile]:
    return [file for file in among if _are_one(name, file.known_as)]


def having(names: list[str], datasets: list[Dataset], preferred: list[str]) -> dict[str, Dataset]:
    """For each name that some dataset has a file of: that dataset. Of several, a `preferred` one, or the first."""
    ordered = sorted(datasets, key=lambda dataset: dataset.id not in preferred)
    found = {name: [each for each in ordered if any(_are_one(name, own) for own in each.file_names)] for name in names}
    return {name: each[0] for name, each in found.items() if each}


def by_dataset(group: list[StoredFile], known: dict[str, str]) -> list[tuple[str | None, list[StoredFile]]]:
    """Like files that came together, by the dataset that each is for. If all the known ones are for one dataset, so
    are the new ones, as when a folder is sent again with one more month."""
    targets = [known.get(file.name) for file in group]
    if len(distinct := set(targets) - {None}) == 1:
        return [(distinct.pop(), group)]
    return [
        (target, [file for file, own in zip(group, targets, strict=True) if own == target])
        for target in dict.fromkeys(targets)
    ]
