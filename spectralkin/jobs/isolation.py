"""A process of its own for each thread of a worker.

LAMMPS and Python's warnings are shared by all the threads of a process, and a job that crashes
takes its process with it. So a job runs in a child, which is kept for the next job and ends with
its parent.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from spectralkin.system.errors import SolverError
from spectralkin.system.launcher import launcher_variables

ATTEMPTS = 3
_own = threading.local()


class ProcessDied(SolverError):
    """A job's process ended under it, again and again."""


def _child() -> subprocess.Popen[bytes]:
    if getattr(_own, "child", None) is None or _own.child.poll() is not None:
        paths = {"PYTHONPATH": os.pathsep.join(path for path in sys.path if path)}
        environment = os.environ | paths
        for name in launcher_variables(environment):  # the worker may have been started by srun
            del environment[name]
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", "-m", __name__]
        _own.child = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
    return _own.child


def isolated(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """function(*arguments), in this thread's child process."""
    for _ in range(ATTEMPTS):
        child = _child()
        assert child.stdin is not None and child.stdout is not None
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            pickle.dump((function, arguments), child.stdin)
            child.stdin.flush()
            outcome = pickle.load(child.stdout)
            break
        child.kill()
        status = child.wait()
    else:
        how = signal.Signals(-status).name if status < 0 else f"status {status}"
        raise ProcessDied(f"Its process died again and again, by {how}. It may lack memory.")
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the parent, and so this
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a job prints must not reach the answers
    calls = queue.SimpleQueue[Any]()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(1)  # the parent is gone, and another worker will take up the job

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = calls.get()
        try:
            outcome = function(*arguments)
        except Exception as error:
            outcome = SolverError(str(error) or type(error).__name__)
        pickle.dump(outcome, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
