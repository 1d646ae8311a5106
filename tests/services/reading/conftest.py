import pytest

from services.reading.options import ReadOptions
from services.reading.reader import read


@pytest.fixture
def reading(tmp_path):
    """Read text or bytes as a file."""

    def run(content, name="file.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, ReadOptions(**options))

    return run
