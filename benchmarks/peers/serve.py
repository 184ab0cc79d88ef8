"""Runs in FinancePy's environment: reads `["module.function", arguments]` lines, answers `[seconds, value]`."""

import contextlib
import importlib
import io
import json
import sys
import time

for line in sys.stdin:
    name, arguments = json.loads(line)
    module, function = name.split(".")
    with contextlib.redirect_stdout(io.StringIO()):  # FinancePy prints a banner
        work = getattr(importlib.import_module(module), function)
        start = time.perf_counter()
        value = work(**arguments)
        seconds = time.perf_counter() - start
    print(json.dumps([seconds, value]), flush=True)
