import io
import os
import tempfile
import time
from functools import partial

import psutil
import pytest

from models.core.messages import InputError
from services.datasets import store
from services.datasets.reading_process import run_apart
from services.operations.backup import backup
from services.storage import catalogue
from services.workspaces import workspace
from tests.support.samples import balances_csv


def go_on():
    pass


def test_work_runs_elsewhere_with_its_temporary_files_in_the_scratch_folder(tmp_path):
    assert run_apart(os.getpid, tmp_path, go_on) != os.getpid()
    assert run_apart(tempfile.gettempdir, tmp_path, go_on) == str(tmp_path)


def test_stopping_kills_the_process(tmp_path):
    def stop():
        raise InputError("Stop.")

    reader = run_apart(os.getpid, tmp_path, go_on)
    with pytest.raises(InputError, match="Stop"):
        run_apart(partial(time.sleep, 600), tmp_path, stop)
    assert not psutil.pid_exists(reader)


def test_a_process_that_dies_or_fails_gives_a_sentence_and_the_next_one_works(tmp_path):
    with pytest.raises(InputError, match="lack of memory"):
        run_apart(partial(os._exit, 9), tmp_path, go_on)
    with pytest.raises(InputError, match=r"unexpected error \(ValueError\)"):
        run_apart(partial(int, "SECRET"), tmp_path, go_on)
    assert run_apart(partial(int, "7"), tmp_path, go_on) == 7


@pytest.mark.parametrize("appending", [False, True])
@pytest.mark.parametrize(
    ("meanwhile", "words"),
    [
        (lambda datasets: datasets.cancel("mine"), "cancelled"),
        (lambda datasets: datasets.workspace.delete(), "was deleted"),
    ],
    ids=["cancelled", "workspace deleted"],
)
def test_an_upload_that_is_no_longer_wanted_leaves_nothing(site, tmp_path, appending, meanwhile, words):
    class Interrupted(io.BytesIO):
        def read(self, size):
            if self.tell():
                meanwhile(datasets)
            return super().read(size)

    datasets = store.Datasets(workspace.enter(site, "ana"))
    first = datasets.upload("b.csv", io.BytesIO(balances_csv()))
    before = site.rows(catalogue.datasets.select()), sorted((site.config.data_dir / "workspaces").rglob("*"))
    with pytest.raises(InputError, match=words):
        datasets.upload("c.csv", Interrupted(balances_csv(80)), into=first.id if appending else None, ticket="mine")
    assert (site.rows(catalogue.datasets.select()), sorted((site.config.data_dir / "workspaces").rglob("*"))) == before
    assert not list((site.config.data_dir / "scratch").iterdir()) and not site.rows(catalogue.jobs.select())
    assert backup(site, tmp_path / "backup.zip") == 1
