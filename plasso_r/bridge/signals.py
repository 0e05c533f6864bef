"""Ctrl-C while R is running.

Python handles signals only when R calls back into it, and an exception raised there is lost.
So the program's own handler runs as usual; if it raises, R is asked to stop, and the exception
is raised again once R has returned.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rpy2.rinterface_lib import openrlib

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]


def _set_interrupt(pending: bool) -> None:
    setattr(openrlib.rlib, "UserBreak" if os.name == "nt" else "R_interrupts_pending", pending)


@contextmanager
def interruptible() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    installed = {number: signal.getsignal(number) for number in _SIGNALS}
    handlers = {number: handler for number, handler in installed.items() if callable(handler)}
    raised: list[BaseException] = []

    def relay(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            # A second interrupt could land in R's own cleaning up.
            if not raised:
                _set_interrupt(True)
            raised.append(error)

    for number in handlers:
        signal.signal(number, relay)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is relay:
                signal.signal(number, handler)
        if raised:
            _set_interrupt(False)
            raise raised[0] from None
