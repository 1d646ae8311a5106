"""The SQL catalogue: who may see what, and everything stored that is not a file."""

from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import (
    JSON,
    URL,
    BigInteger,
    Boolean,
    Column,
    Double,
    Engine,
    Integer,
    MetaData,
    Table,
    Text,
    create_engine,
    event,
    make_url,
)
from sqlalchemy.exc import ArgumentError

from models.core.messages import InputError
from services.storage.shared_folders import is_shared

FORMAT_VERSION = 3
FILE = "catalogue.sqlite"  # in the data folder, unless a database is set

schema = MetaData()


def _key(name: str) -> Column[str]:
    return Column(name, Text, primary_key=True)


meta = Table("meta", schema, _key("key"), Column("value", Text))
users = Table(
    "users",
    schema,
    _key("name"),
    Column("password", Text),  # an argon2 hash; none for OpenID Connect
    Column("subject", Text, unique=True),
    Column("disabled", Boolean, nullable=False, default=False),
)
workspaces = Table("workspaces", schema, _key("id"), Column("name", Text), Column("owner", Text, index=True))
members = Table("members", schema, _key("workspace"), _key("user"), Column("role", Text))
datasets = Table(
    "datasets",
    schema,
    _key("id"),
    Column("workspace", Text, index=True),
    Column("revision", Integer),
    Column("body", JSON),
)
documents = Table(
    "documents",
    schema,
    _key("workspace"),
    _key("kind"),
    _key("name"),
    Column("revision", Integer),
    Column("body", JSON),
)
settings = Table(
    "settings",
    schema,
    _key("workspace"),
    _key("user"),
    _key("key"),
    Column("stamp", BigInteger),
    Column("shared", Boolean),
    Column("body", JSON),
)
deleted = Table(  # the bin. A workspace's contents stay in their tables; a dataset's files stay in their folder
    "deleted",
    schema,
    _key("id"),  # a dataset's or a workspace's own
    Column("workspace", Text, index=True),
    Column("kind", Text),  # dataset, workspace, or a kind of document
    Column("name", Text),
    Column("user", Text),  # who deleted it
    Column("expires", Double),  # 0 once its purge has begun
    Column("body", JSON),
)
audit = Table(
    "audit",
    schema,
    _key("id"),
    Column("at", Double, index=True),
    *(Column(n, Text) for n in ("user", "workspace", "action", "detail")),
)

# These hold nothing that a backup needs.
sessions = Table(
    "sessions", schema, _key("token"), Column("user", Text), Column("workspace", Text), Column("expires", Double)
)
activity = Table("activity", schema, _key("token"), Column("seen", Double))  # when each session was last used
attempts = Table("attempts", schema, _key("id"), Column("key", Text, index=True), Column("at", Double))
jobs = Table(
    "jobs",
    schema,
    _key("id"),
    *(Column(name, Text) for name in ("workspace", "user", "task", "status", "token")),
    *(Column(name, Double) for name in ("done", "seconds", "beat", "polled")),
    *(Column(name, Integer) for name in ("tries", "previews")),
    Column("confirmed", Boolean),
    Column("payload", JSON),
    Column("error", JSON),
)
LASTING = (meta, users, workspaces, members, datasets, documents, settings, deleted, audit)


def address(data_dir: Path, url: str = "") -> URL:
    if not url:
        return URL.create("sqlite", database=str(data_dir / FILE))
    try:
        create_engine(url)  # it loads the driver, and does not connect
    except (ArgumentError, ValueError, ImportError):
        raise InputError(
            "CARTERA_DATABASE_URL is not an address that Cartera can use. Write it like {example}.",
            example="postgresql+psycopg://user:password@host/cartera",
        ) from None
    return make_url(url)


def connect(data_dir: Path, url: str = "") -> Engine:
    if url:
        engine = create_engine(address(data_dir, url), pool_pre_ping=True, hide_parameters=True, max_overflow=30)
    else:
        engine = create_engine(
            address(data_dir),
            connect_args={"timeout": 30},
            hide_parameters=True,
            max_overflow=60,
        )
        event.listen(engine, "connect", partial(_set_journal, is_shared(data_dir)))
    return engine


def require_known_format(found: int) -> None:
    if found > FORMAT_VERSION:
        raise InputError(
            "These data were stored by a newer Cartera (format {found}; this one reads {known}). Upgrade Cartera.",
            found=found,
            known=FORMAT_VERSION,
        )


def _set_journal(is_on_a_share: bool, connection: Any, _: Any) -> None:
    """SQLite's write-ahead log is faster, but needs memory that all its users share, which two machines do not have.
    The choice stays in the file, so the machine that holds a shared folder does not undo what another has chosen."""
    if is_on_a_share:
        connection.execute("PRAGMA journal_mode=DELETE")
    elif connection.execute("PRAGMA page_count").fetchone() == (0,):  # a new catalogue
        connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA secure_delete=ON")
