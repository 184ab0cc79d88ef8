"""Setting up a process that talks to Excel."""

import atexit
import logging
import os
import sys
import threading
from typing import Any

from tranchelet_addin.folders import log_path

_LARGEST_LOG = 1 << 20


def import_xlwings() -> Any:
    """xlwings, without its habit on Windows of killing every windowless Excel on exit, other programs' included.

    It would also load pandas, for converters that the add-in never uses, and so start slower.
    """
    if hides_pandas := "pandas" not in sys.modules:
        sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        import xlwings  # slow to import
    finally:
        if hides_pandas:
            del sys.modules["pandas"]

    if windows := sys.modules.get("xlwings._xlwindows"):
        atexit.unregister(windows.cleanup)
    return xlwings


def end_unless_reached(com_server: Any, seconds: float = 15) -> None:
    """xlwings' DLL waits two minutes for a server that it cannot reach, but stops as soon as the process ends."""

    def give_up() -> None:
        logging.getLogger("tranchelet").error(
            "The server started, but Excel did not reach it. Run both as the same user, and neither as administrator."
        )
        os._exit(1)

    timer = threading.Timer(seconds, give_up)
    timer.daemon = True

    class Reached(com_server.XLPython):  # type: ignore[misc]
        def __init__(self) -> None:
            timer.cancel()

    com_server.XLPython = Reached
    timer.start()


class _SmallLog(logging.FileHandler):
    """Starts again when full. Several Excels share the file, so on Windows it cannot be renamed away."""

    def emit(self, record: logging.LogRecord) -> None:
        if self.stream and self.stream.tell() > _LARGEST_LOG:
            self.stream.truncate(0)
        super().emit(record)


def start_log() -> None:
    """Send Tranchelet's warnings and faults to a file, since no console shows them."""
    path = log_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    handler = _SmallLog(path, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger("tranchelet").addHandler(handler)
