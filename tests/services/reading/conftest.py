import pytest

from services.reading.options import ReadOptions
from services.reading.reader import read
from tests.support.commands import command, written


@pytest.fixture
def reading(tmp_path):
    """Read text or bytes as a file."""

    def run(content, name="file.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, ReadOptions(**options))

    return run


@pytest.fixture
def printed(tmp_path):
    """`cartera read` of text or bytes, or of a folder of them by name."""

    def run(content, *flags, name="file.csv"):
        folder = written(tmp_path / "files", content if isinstance(content, dict) else {name: content})
        return command("read", folder if isinstance(content, dict) else folder / name, *flags)

    return run
