"""The `scge` program, which `python -m scge_jax` also runs: a command, in a process of its own.

Python's KeyboardInterrupt cannot end it reliably. It waits for a compile or a solve to return, is
dropped inside a garbage collector's callback, and can crash a library that is half imported. So a
thread waits for the signal, removes any drafts, and ends the process from there.
"""

import atexit
import gc
import os
import signal
import sys
from contextlib import ExitStack, suppress

_ENDING = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


def run() -> int:
    """Run the command line, and return its exit status. In Python, call `scge_jax.cli.main`."""
    _watch_for_signals()
    # Imports and tracing make lasting objects, which the collector would look through many times.
    gc.set_threshold(100_000, 20, 20)
    import tempfile
    from pathlib import Path

    from scge_jax.cli import main
    from scge_jax.io.atomic import scratch_folder

    with ExitStack() as stack:
        with suppress(OSError):  # Libraries' temporary files are then removed with the drafts.
            private = scratch_folder(Path(tempfile.gettempdir()), 0o700)
            tempfile.tempdir = str(stack.enter_context(private))
        status = main()
    compiling = sys.modules.get("scge_jax.xla.compiling")
    if compiling and compiling.is_tuning():  # Python would wait for code that nothing needs now.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    gc.freeze()  # Or else Python looks through them all again as it exits.
    return status


def _watch_for_signals() -> None:
    """Send the signals that end a program to a thread. Those that are ignored stay ignored."""
    caught = [number for number in _ENDING if signal.getsignal(number) != signal.SIG_IGN]
    for number in caught:  # This does until the thread's own modules have loaded.
        signal.signal(number, lambda number, _: _end(number))
    import socket
    import threading

    received, sent = socket.socketpair()

    def watch() -> None:
        while number := received.recv(1):
            if number[0] in caught:
                _end(number[0])

    sent.setblocking(False)
    signal.set_wakeup_fd(sent.fileno())
    for number in caught:
        signal.signal(number, lambda *_: None)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()

    @atexit.register  # It is the first to be registered, so it runs last.
    def stop_watching() -> None:
        for number in caught:
            signal.signal(number, signal.SIG_IGN)
        signal.set_wakeup_fd(-1)
        sent.close()
        watcher.join()
        received.close()


def _end(number: int) -> None:
    """Remove any drafts, and exit as shells expect after a signal: with 130 for Ctrl-C."""
    try:
        with suppress(OSError):
            # A terminal's line may hold a progress bar.
            start = b"\r\x1b[K" if os.name == "posix" and os.isatty(2) else b""
            os.write(2, start + b"error: interrupted.\n")
            for stream in (1, 2):  # Other threads run on for a moment.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        from scge_jax.io.atomic import abandon_drafts

        abandon_drafts()
    finally:
        os._exit(128 + number)


if __name__ == "__main__":
    sys.exit(run())
