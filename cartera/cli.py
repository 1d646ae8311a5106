"""The `cartera` command. docs/command-line.md describes it."""

import argparse
import datetime as dt
import getpass
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cartera.library import read_files, run_spec
from cartera.own_modules import require_own
from models.core import progress
from models.core.messages import InputError
from services.storage.config import Config
from services.storage.version import VERSION

if TYPE_CHECKING:
    from services.storage.site import Site

# The commands import what they need when they run, so that `cartera read` does not wait for Dash or numba.

_ANSWERS = {
    "decimal": "--decimal . or --decimal ,",
    "date_order": "--date-order dmy or --date-order mdy",
    "headings": "--headings NAME,NAME,...",
    "overlap": "--overlap first, last or apart",
}


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError("give a name, = and its value")
    return name, value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cartera", description="Credit-risk dashboard for central banks and supervisors.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"cartera {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str, stores: bool = True) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if stores:
            added.add_argument("--data-dir", type=Path, help="where uploads and settings are kept")
        return added

    serve = command("serve", "start the dashboard")
    serve.add_argument("--host", default="127.0.0.1", help="any address but a loopback one requires sign-in")
    serve.add_argument("--port", type=int, default=8050)
    serve.add_argument("--workers", type=_count, default=1, help="web processes")
    serve.add_argument(
        "--sign-in", action="store_true", help="require sign-in on a loopback address too, as behind a proxy"
    )

    read = command("read", "print the time series in files, a folder or a zip as CSV", stores=False)
    read.add_argument("files", type=Path, nargs="+", metavar="FILE")
    read.add_argument("--by-lender", action="store_true", help="a row for each period and lender")
    read.add_argument("--sheet", action="append", default=[], dest="sheets", metavar="NAME")
    read.add_argument("--frequency", choices=["monthly", "quarterly"])
    read.add_argument("--aggregate", choices=["mean", "last", "sum", "auto"], default="mean")
    read.add_argument("--decimal", choices=[".", ","], metavar="MARK")
    read.add_argument("--date-order", choices=["dmy", "mdy"])
    read.add_argument(
        "--percent-cells", choices=["fraction", "percent"], default="fraction", help="4.5%% as 0.045 or 4.5"
    )
    read.add_argument("--layout", choices=["down", "across", "matrix"])
    read.add_argument("--header-row", type=int, metavar="N", help="ignore the rows above this one")
    read.add_argument("--headings", type=lambda text: text.split(","), default=[], metavar="NAME,NAME,...")
    read.add_argument("--overlap", choices=["first", "last", "apart"], help="which file counts where two differ")
    read.add_argument("--nature", type=_pair, action="append", default=[], metavar="COLUMN=stock|flow|ratio|index")
    read.add_argument("--year-to-date", action="append", default=[], metavar="COLUMN")
    read.add_argument("--exchange-rate", type=_pair, action="append", default=[], metavar="CURRENCY=RATE")
    for name in ("date-column", "last-period", "encoding", "separator", "currency"):
        read.add_argument(f"--{name}")

    run = command("run", "run a spec and write its tables", stores=False)
    run.add_argument("spec", type=Path)
    run.add_argument("--out", type=Path, required=True, metavar="DIR")
    run.add_argument("--report", action="store_true", help="also write report.html, report.docx and report.xlsx")
    run.add_argument("--language", choices=["en", "es"], default="en", help="of the report and the messages")

    user = command("user", "manage accounts")
    user.add_argument("action", choices=["add", "password", "disable", "enable", "adopt", "relink", "list"])
    user.add_argument("name", nargs="?", default="")
    user.add_argument("--from-account", metavar="NEW", help="relink: whoever signs in as NEW is NAME from now on")
    user.add_argument("--from-issuer", metavar="URL", help="relink, with no name: the provider's earlier address")
    command("worker", "run long jobs from the broker").add_argument("--concurrency", type=_count, default=2)
    command("backup", "write everything stored to one zip").add_argument("file", type=Path)
    command("restore", "restore a backup into an empty installation").add_argument("file", type=Path)
    command("audit", "print the audit log as CSV")
    return parser


def _tell(text: object) -> None:
    print(text, file=sys.stderr)


def _site(arguments: argparse.Namespace, create: bool = False) -> "Site":
    from services.storage.site import Site

    site = Site(Config.from_environment(arguments.data_dir), create)
    if create:
        site.secret_key()  # with the catalogue elsewhere, nothing else need show that the folder is in use
    return site


def _serve(arguments: argparse.Namespace) -> None:
    from services.operations.serving import is_loopback, serve

    require_own("app")
    config = Config.from_environment(arguments.data_dir, arguments.sign_in or not is_loopback(arguments.host))

    def load() -> object:
        from app import create_app

        return create_app(config).server

    serve(load, config, arguments.host, arguments.port, arguments.workers)


def _read(arguments: argparse.Namespace) -> None:
    from services.exports.text import frame_csv
    from services.reading.options import Ambiguous, ReadOptions

    options = {key: value for key, value in vars(arguments).items() if key in ReadOptions.model_fields}
    meanings: dict[str, dict[str, object]] = {name: {"nature": nature} for name, nature in arguments.nature}
    meanings |= {name: {"year_to_date": True} for name in arguments.year_to_date}
    options |= {"meanings": meanings, "exchange_rates": dict(arguments.exchange_rate)}
    try:
        found = read_files(arguments.files, options, series_only=True, tell=lambda note: _tell(f"note: {note}"))
    except Ambiguous as doubt:
        raise InputError("{problem} Use {answer}", problem=doubt.message, answer=_ANSWERS[doubt.option]) from None
    for finding in found.findings:
        _tell(f"warning: {finding}")
    sys.stdout.write(frame_csv(found.table))


class _Forewarning(progress.Watcher):
    def expect(self, seconds: float) -> None:
        if seconds > 120:
            _tell(f"note: this may take about {seconds / 60:,.0f} minutes. Ctrl+C stops it.")


def _run(arguments: argparse.Namespace) -> None:
    with progress.watched(_Forewarning()):
        result = run_spec(arguments.spec, arguments.language, tell=lambda note: _tell(f"note: {note}"))
    with warnings.catch_warnings(record=True) as caught:
        result.save(arguments.out, arguments.report)
    for warning in caught:
        _tell(f"note: {warning.message}")


def _password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (first := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
        raise InputError("The two passwords differ. Try again.")
    return first


def _add_user(arguments: argparse.Namespace) -> None:
    from services.workspaces import accounts, passwords

    name, password = arguments.name.lower(), _password()
    accounts.require_valid_name(name)  # both first, so that a refusal leaves no installation behind
    passwords.require_strong(password, name)
    try:
        site = _site(arguments)
    except InputError:
        site = _site(arguments, create=True)
        _tell(
            f"note: made a new installation in {site.config.data_dir}. "
            "If you meant an existing one, check --data-dir, CARTERA_DATA_DIR and CARTERA_DATABASE_URL."
        )
    accounts.add(site, name, password)


def _relink(arguments: argparse.Namespace) -> None:
    from services.workspaces import relinking

    name, newer, earlier = arguments.name.lower(), arguments.from_account, arguments.from_issuer
    if arguments.action == "relink" and name and newer and not earlier:
        relinking.to_account(_site(arguments), name, newer.lower())
        print(f"{name} now signs in through the provider, and has the workspaces of {newer}, which is removed.")
    elif arguments.action == "relink" and earlier and not (name or newer):
        print("Accounts relinked:", ", ".join(relinking.from_issuer(_site(arguments), earlier)))
    else:
        raise InputError(
            "Write either 'cartera user relink NAME --from-account NEW' or 'cartera user relink --from-issuer URL'."
        )


def _user(arguments: argparse.Namespace) -> None:
    from services.workspaces import accounts, workspace

    if arguments.action == "relink" or arguments.from_account or arguments.from_issuer:
        _relink(arguments)
        return
    if arguments.action == "add":
        _add_user(arguments)
        return
    site, name = _site(arguments), arguments.name.lower()
    if arguments.action == "list":
        for user in accounts.everyone(site):
            print(
                user.name, "openid" if user.subject else "password", "disabled" if user.disabled else "active", sep="\t"
            )
    elif arguments.action == "password":
        accounts.require_user(site, name)
        accounts.change(site, name, password=_password())
    elif arguments.action == "adopt":
        accounts.require_user(site, name)
        if not workspace.hand_over(site, name):
            raise InputError("There is no workspace from a server without sign-in in this data folder.")
    else:
        accounts.change(site, name, disabled=arguments.action == "disable")


def _worker(arguments: argparse.Namespace) -> None:
    from services.operations.worker import work

    if not (config := Config.from_environment(arguments.data_dir)).broker_url:
        raise InputError("A worker needs a broker. Set CARTERA_BROKER_URL, such as redis://localhost:6379/0.")
    work(config, arguments.concurrency)


def _backup(arguments: argparse.Namespace) -> None:
    from services.operations.backup import backup

    print(f"Datasets saved to {arguments.file}: {backup(_site(arguments), arguments.file)}")


def _restore(arguments: argparse.Namespace) -> None:
    from services.operations.backup import require_backup, restore

    require_backup(arguments.file)
    print(f"Datasets restored: {restore(_site(arguments, create=True), arguments.file)}")


def _audit(arguments: argparse.Namespace) -> None:
    from services.exports.text import rows_csv

    rows = [
        [
            dt.datetime.fromtimestamp(row.at, dt.UTC).isoformat(timespec="seconds"),
            row.user,
            row.action,
            row.workspace,
            row.detail,
        ]
        for row in _site(arguments).audit_log()
    ]
    sys.stdout.write(rows_csv([["time", "user", "action", "workspace", "detail"], *rows]))


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own reserves 1 GB, which a memory cap counts
    arguments = _parser().parse_args(argv)
    commands = {
        "serve": _serve,
        "read": _read,
        "run": _run,
        "user": _user,
        "worker": _worker,
        "backup": _backup,
        "restore": _restore,
        "audit": _audit,
    }
    try:
        commands[arguments.command](arguments)
    except InputError as error:
        _tell(f"error: {error}")
        return 2
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _tell(f"error: {error.strerror or error}: {error.filename or ''}. Check the path and the free space.")
        return 2
    except MemoryError:
        _tell("error: out of memory. Use less data, or fewer replicates or draws.")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
