"""Ctrl-C while glmnet's compiled code runs, where neither R nor Python looks for it."""

import os
import signal
import socket
import threading
import time

from plasso_r.cli.messages import note

GRACE_SECONDS = 2


def exit_soon_after_ctrl_c(status: int) -> None:
    """The signal wakes a thread, which ends the process unless it has ended by itself."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while reader.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(GRACE_SECONDS)
        note("interrupted")
        os._exit(status)

    threading.Thread(target=watch, daemon=True).start()
