"""Read files in a process of their own, which can be killed: a bad or huge file then cannot stall or bring down the
web worker, and Cancel takes effect at once.

multiprocessing is not used, since it would run the main script of whatever program holds the app again.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

from models.core.messages import InputError, Message
from services.storage.failures import explain

Result = TypeVar("Result")
BRIEF = 2  # seconds. A process that worked for longer may hold much memory, so it is not used again
_START = "import sys; sys.path[:] = sys.argv[1:]; from services.datasets.reading_process import serve; serve()"


class _Answer(NamedTuple):
    result: Any
    problem: Message | None
    seconds: float


def _relay(stream: IO[bytes], received: "queue.Queue[Any]", at_end: Callable[[], object]) -> None:
    """Pass on each object that comes down a pipe, until the process at its other end is gone."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), stream:
        while True:
            received.put(pickle.load(stream))
    at_end()


class _Process:
    def __init__(self) -> None:
        command = [sys.executable, "-c", _START, *(os.path.abspath(folder) for folder in sys.path)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.answers: queue.Queue[_Answer | None] = queue.Queue()
        arguments = (self.process.stdout, self.answers, lambda: self.answers.put(None))
        threading.Thread(target=_relay, args=arguments, daemon=True).start()

    def ask(self, work: Callable[[], Any], scratch: Path, check: Callable[[], None]) -> _Answer:
        assert self.process.stdin
        with suppress(OSError):  # it has died, which the answer will say
            pickle.dump((work, scratch), self.process.stdin)
            self.process.stdin.flush()
        while True:
            try:
                answer = self.answers.get(timeout=0.2)
            except queue.Empty:
                check()
                continue
            if answer is None:
                raise InputError(
                    "The process that read the file stopped, perhaps for lack of memory. Nothing was changed. Split "
                    "the file, or try again."
                )
            return answer

    def kill(self) -> None:
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


_idle: "queue.Queue[_Process]" = queue.Queue(maxsize=1)  # kept, since loading pandas takes a second


def _take() -> _Process:
    with suppress(queue.Empty):
        if (kept := _idle.get_nowait()).process.poll() is None:
            return kept
        kept.kill()
    return _Process()


def run_apart(work: Callable[[], Result], scratch: Path, check: Callable[[], None]) -> Result:
    """What `work` gives, with its temporary files in `scratch`. `check` is called meanwhile, and raises to stop it."""
    process = _take()
    try:
        answer = process.ask(work, scratch, check)
    except BaseException:
        process.kill()
        raise
    if answer.seconds > BRIEF:
        process.kill()
    else:
        try:
            _idle.put_nowait(process)
        except queue.Full:
            process.kill()
    if answer.problem:
        raise InputError(answer.problem.text, **answer.problem.values)
    result: Result = answer.result
    return result


def serve() -> None:
    """The other process. It ends as soon as the web worker is gone, even in the middle of a file."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Both pipes leave the standard streams. Nothing that a library prints is then taken for an answer. And on Windows
    # a library that looks at standard input as it loads, as SciPy's do, would wait for as long as that is being read.
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    requests: queue.Queue[tuple[Callable[[], Any], Path]] = queue.Queue()
    import services.datasets.intake  # noqa: F401 (here a failure ends the process; in the thread it would go unheard)

    threading.Thread(target=_relay, args=(questions, requests, lambda: os._exit(0)), daemon=True).start()
    while True:
        work, scratch = requests.get()
        tempfile.tempdir, started = str(scratch), time.monotonic()
        try:
            result, problem = work(), None
        except Exception as error:
            result, problem = None, explain(error)
        pickle.dump(_Answer(result, problem, time.monotonic() - started), answers)
        answers.flush()
