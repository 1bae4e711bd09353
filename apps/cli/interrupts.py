# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends the command at once on a signal, and leaves no partial output."""

from __future__ import annotations

import os
import signal
import threading
import time
from contextlib import suppress

from .files import staging

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP")


def catch() -> None:
    for number in signal.Signals:
        # What nohup or a shell's & has set to be ignored stays so.
        if number.name in _ENDING and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    if hasattr(signal, "pthread_kill"):
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told)
        main = threading.get_ident()
        threading.Thread(target=_insist, args=(heard, main), daemon=True).start()


def _stop(number: int, _frame: object) -> None:
    # A flowgraph may be blocked on a pipe, so there is no waiting for it.
    staging.discard_all()
    with suppress(OSError):  # the terminal may be gone
        os.write(2, b"fracdelay: interrupted; nothing was written\n")
    os._exit(128 + number)


def _insist(heard: int, main: int) -> None:
    """Repeats a signal, since one that comes just before a read does not interrupt it.

    Python would run the handler only when the read returned: on a stalled pipe, never.
    """
    number = os.read(heard, 1)[0]
    while True:
        time.sleep(0.2)
        signal.pthread_kill(main, number)
