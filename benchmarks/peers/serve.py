"""Runs in a peer's environment: reads `["module.function", arguments]` lines, answers `[seconds, value]`.

A job that has something to set up returns a function, and only that is timed.
"""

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
        value = getattr(importlib.import_module(module), function)
        while callable(value):
            start = time.perf_counter()
            value, arguments = value(**arguments), {}
            seconds = time.perf_counter() - start
    print(json.dumps([seconds, value], default=str), flush=True)
