"""A bootstrap stops soon after its watcher says so, however large the sample."""

import numpy as np
import pytest

from models.core import progress
from models.losses import bootstrap
from models.losses.bootstrap import BATCH, Book

EXPOSURE = np.arange(1.0, 20_001)
LOSS = EXPOSURE * (np.arange(20_000) % 9 == 0)


class Stopped(Exception):
    pass


class Stopper(progress.Watcher):
    def report(self, done, preview):
        raise Stopped


@pytest.mark.parametrize(
    "work", [lambda book: book.draw(0, 2 * BATCH), lambda book: book.replay(np.arange(500), [book.loss > 0])]
)
def test_the_largest_sample_stops_within_a_few_replicates(work, monkeypatch):
    drawn = []
    sums = bootstrap._sums

    def counted(values, edges, counts, states):
        drawn.append(len(counts))
        assert sum(drawn) < 200
        return sums(values, edges, counts, states)

    monkeypatch.setattr(bootstrap, "_sums", counted)
    with progress.watched(Stopper()), pytest.raises(Stopped):
        work(Book(EXPOSURE, LOSS, n=100_000_000, seed=1))
    assert max(drawn, default=1) == 1


def test_the_length_of_a_stretch_changes_no_bit(monkeypatch):
    book = Book(EXPOSURE, LOSS, n=500, seed=1)

    def results():
        return [*book.draw(0, 1500), *book.replay(np.arange(0, 1500, 7), [book.loss > 900, book.loss <= 900])]

    at_once = results()
    monkeypatch.setattr(bootstrap, "STRETCH", 4000)
    assert results() == at_once
