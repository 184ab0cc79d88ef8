"""`python -m tranchelet_addin.excel CLSID` is the server that Excel starts, and stops when it closes."""

import logging
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from tranchelet_addin.excel.processes import import_xlwings, start_log


def serve(class_id: str) -> None:
    with suppress(OSError):
        start_log()
        os.chdir(Path.home())  # Windows would lock the folder that Excel happened to be in
    try:
        xlwings = import_xlwings()
        import_module("tranchelet_addin.excel.server")  # a broken installation fails here, and not in every cell
        xlwings.serve(class_id)
    except Exception:
        logging.getLogger("tranchelet").exception("The server failed")
        raise


if __name__ == "__main__":
    serve(sys.argv[1])
