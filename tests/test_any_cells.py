"""Whatever the cells, every worksheet function gives finite numbers or a TrancheletError, from any number of threads.

The calls run in a process of their own, so that a hang or a crash fails a test. For a deeper run, set
TRANCHELET_FUZZ_ROUNDS to 20 or more; TRANCHELET_FUZZ_SEED gives other calls; -k picks functions.
"""

import json
import os
import subprocess
import sys
from collections import defaultdict

import pytest

from support.books import ENVIRONMENT
from support.throw_cells import THREADS
from tranchelet_addin.functions.registry import FUNCTIONS

ROUNDS, SEED = os.environ.get("TRANCHELET_FUZZ_ROUNDS", "1"), os.environ.get("TRANCHELET_FUZZ_SEED", "0")
MOST_DEATHS = 2 * int(ROUNDS)


def faults_in(names, prelude=""):
    """By name. After a death, a new process goes on with the next function."""
    faults, waiting = defaultdict(list), list(names)
    code = f"{prelude}\nimport runpy; runpy.run_module('support.throw_cells', run_name='__main__')"
    for _ in range(MOST_DEATHS):
        command = [sys.executable, "-c", code, ROUNDS, SEED, *waiting]
        process = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
        events = [json.loads(line) for line in process.stdout.splitlines()]
        for event in events:
            if "fault" in event:
                faults[event["name"]].append(event["fault"])
            elif "done" in event:
                waiting.remove(event["name"])
        if waiting:
            last = next((event["call"] for event in reversed(events) if "call" in event), "no call")
            faults[waiting.pop(0)].append(f"{last}\nhung or died ({process.returncode}):\n{process.stderr[:3000]}")
        if not waiting:
            break
    return faults | {name: ["not run, since too many others hung or died"] for name in waiting}


@pytest.fixture(scope="module")
def faults(request):
    chosen = [item for item in request.session.items if getattr(item, "function", None) is test_any_cells]
    return faults_in([item.callspec.params["name"] for item in chosen])


@pytest.mark.lengthy
@pytest.mark.parametrize("name", [*sorted(FUNCTIONS), THREADS])
def test_any_cells(faults, name):
    if found := faults.get(name):
        pytest.fail(f"{len(found)} calls failed:\n\n" + "\n".join(found[:5]), pytrace=False)


def test_an_exception_and_a_hang_are_found():
    prelude = '''if True:
        import faulthandler, threading, unittest.mock
        watchdog = faulthandler.dump_traceback_later = unittest.mock.Mock(wraps=faulthandler.dump_traceback_later)
        from tranchelet_addin.functions.registry import worksheet
        @worksheet("Test", "1.0")
        def tl_divides(x: float) -> float:
            """Fails.

            x: A number.
            """
            return x / 0
        @worksheet("Test", "")
        def tl_hangs() -> float:
            """Hangs."""
            watchdog(0.1, **watchdog.call_args.kwargs)  # the same alarm, sooner
            threading.Event().wait()'''
    found = faults_in(["TL_DIVIDES", "TL_HANGS"], prelude)
    assert "ZeroDivisionError" in found["TL_DIVIDES"][0] and "Timeout" in found["TL_HANGS"][0]
