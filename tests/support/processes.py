"""Programs that go on running while a test looks at them."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing import forkserver
from subprocess import PIPE
from unittest.mock import patch

from support import PATIENCE_S, ROOT, eventually

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["support.preloaded"])


class _Watched:
    """It keeps its `lines` from stdout and its `notices` from stderr. Iterating waits for each next line."""

    def _watch(self, *pipes):
        self.printed, self._read = ([], []), 0
        self._readers = [threading.Thread(target=_drain, args=pair) for pair in zip(pipes, self.printed, strict=True)]
        for reader in self._readers:
            reader.start()

    @property
    def lines(self):
        return [line.strip() for line in self.printed[0].copy()]

    @property
    def notices(self):
        return [line.strip() for line in self.printed[1].copy()]

    def __iter__(self):
        return self

    def __next__(self):
        if not self.until(lambda: len(self.printed[0]) > self._read):
            raise StopIteration(self.notices)
        self._read += 1
        return self.printed[0][self._read - 1].strip()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()
        self.finish()
        with suppress(BrokenPipeError):
            self.stdin.close()

    def until(self, condition):
        """Whether a condition came true before the program's end."""
        eventually(lambda: condition() or not any(reader.is_alive() for reader in self._readers))
        return condition()

    def ready(self):
        assert next(self, None) == "ready", self.notices
        return self

    def says(self, words, times=1):
        assert self.until(lambda: sum(words in line for line in (*self.lines, *self.notices)) >= times), self.notices
        return self

    def finish(self):
        """Wait for its end, and give its status."""
        self.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join(PATIENCE_S)
        return self.returncode

    def interrupt(self, number=signal.SIGINT):
        """Expect a clean end, and give the lines that were not read."""
        self.send_signal(number)
        assert (self.finish(), any("Traceback" in line for line in self.notices)) == (0, False), self.notices
        return list(self)


class Process(_Watched, subprocess.Popen):
    """Any program."""

    def __init__(self, *command, cwd, env):
        super().__init__([*map(str, command)], stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True, cwd=cwd, env=env)
        self._watch(self.stdout, self.stderr)


class Python(_Watched):
    """`python SCRIPT …` or `python -m MODULE …`, forked from a process that has done the imports, which saves a second.

    The packaging test and the fault test start the command afresh.
    """

    def __init__(self, *arguments, cwd, env):
        with patch.dict(os.environ, PYTHONPATH=str(ROOT / "tests")):  # Python 3.11 does not give the server sys.path.
            forkserver.ensure_running()
        (stdin, own_in), (own_out, stdout), (own_err, stderr) = (_FORKS.Pipe(duplex=False) for _ in range(3))
        with stdin, stdout, stderr, own_in, own_out, own_err:
            self._process = _FORKS.Process(target=_run, args=([*map(str, arguments)], cwd, env, stdin, stdout, stderr))
            self._process.start()
            self.pid, self.stdin = self._process.pid, os.fdopen(os.dup(own_in.fileno()), "w")
            self._watch(*(os.fdopen(os.dup(pipe.fileno())) for pipe in (own_out, own_err)))

    @property
    def returncode(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()

    def wait(self, timeout_s=PATIENCE_S):
        self._process.join(timeout_s)
        assert self.returncode is not None, f"it never ended: {self.notices}"
        return self.returncode


def _drain(pipe, lines):
    with pipe:
        lines.extend(pipe)


def _run(arguments, cwd, env, *pipes):
    for number, pipe in enumerate(pipes):
        with pipe:
            os.dup2(pipe.fileno(), number)
    sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # also under nohup
    signal.signal(signal.SIGINT, signal.default_int_handler)  # also in the background of a script
    sys.path.insert(0, str(cwd))
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        runpy.run_module(arguments[1], run_name="__main__")
    else:
        sys.argv = arguments
        sys.stdout.reconfigure(line_buffering=True)
        runpy.run_path(arguments[0], run_name="__main__")
