"""Child processes that start as a copy of this one, so that they have nothing to import or load."""

import ctypes
import gc
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress

from controller.errors import BoxlapError

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36  # see prctl(2)
_LIBC = ctypes.CDLL(None)


def fork(job: Callable[[], None]) -> int:
    """The process id of a child that does `job` and exits. The kernel kills it if the calling thread ends."""
    parent = os.getpid()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads; see `Worker`
        if pid := os.fork():
            return pid
    status = 1
    try:
        gc.freeze()  # a collection would copy every page that it walks, and close what the parent has open
        _LIBC.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() == parent:
            job()
            status = 0
    except BoxlapError as error:
        status = error.report()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def adopt_orphans() -> None:
    """Makes this process the one to wait for its children's children."""
    _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))


def say(text: str) -> None:
    """On standard error, whose loss must not end a race."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)
