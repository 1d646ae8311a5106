"""The demo economy as datasets. It is generated on first use, and every workspace reads the one copy."""

import functools
from pathlib import Path

from filelock import FileLock
from pydantic import TypeAdapter

from models.core.messages import msg
from services.datasets import demo_economy
from services.datasets.record import Dataset, Profile
from services.reading.natures import guess
from services.storage.files import atomic, file_hash
from services.storage.tables import labels_path, write_table
from services.storage.version import BUILD

NAMES = {
    "balances": msg("Demo: balances by class").text,
    "series": msg("Demo: macro series").text,
    "registry": msg("Demo: loan registry").text,
    "lenders": msg("Demo: lenders").text,
}
_LIST = TypeAdapter(list[Dataset])


def folder(data_dir: Path) -> Path:
    return data_dir / "demo" / BUILD


@functools.cache
def datasets(data_dir: Path) -> list[Dataset]:
    index = folder(data_dir) / "index.json"
    with FileLock(data_dir / "demo.lock"):
        if not index.exists():
            economy = demo_economy.economy()
            made = []
            for kind, name in NAMES.items():
                table, path = getattr(economy, kind), index.with_name(f"{kind}.parquet")
                write_table(table, path)
                content = file_hash(path)
                labels_path(path).replace(labels_path(path.with_stem(content)))
                path.replace(path.with_stem(content))
                profile = Profile.of(table, {} if kind == "registry" else guess(table))
                made.append(Dataset(id=f"demo-{kind}", name=name, table=content, profile=profile, synthetic=True))
            with atomic(index) as temporary:
                temporary.write_bytes(_LIST.dump_json(made))
    return _LIST.validate_json(index.read_bytes())
