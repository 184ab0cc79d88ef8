"""python -m support.throw_cells ROUNDS SEED NAME ...

Throws generated cells at worksheet functions, and prints a JSON line for each call begun, each fault and each function
done. A call that hangs ends the process with every thread's traceback.
"""

import faulthandler
import json
import math
import os
import random
import sys
import threading
import time
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from support.any_cells import Generator, outcome
from tranchelet_addin.functions.registry import HANDLES

THREADS = "several threads"
# Calls are counted and not timed, so that every machine makes the same ones. Those that succeed are the dear ones.
_CALLS_A_ROUND, _RESULTS_A_ROUND, _AGAIN_IN_THREADS = 30, 2, 3
_HANG_SECONDS = float(os.environ.get("TRANCHELET_FUZZ_HANG", "120"))  # a first call may have to compile
_MOST_BYTES = 4 << 30
_SAYING = threading.Lock()


def say(**event):
    """Each line also winds the watchdog back."""
    with _SAYING:
        print(json.dumps(event), flush=True)
        faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)


def checked(formula):
    found = outcome(formula)
    for result in () if isinstance(found, str) else (each for each in found if each is not None):
        rows = result if isinstance(result, list) else [[result]]
        assert rows and rows[0] and {len(row) for row in rows} == {len(rows[0])}, "the result is not a rectangle"
        for cell in (cell for row in rows for cell in row):
            assert cell is None or isinstance(cell, float | int | str | date), f"no cell can show {cell!r}"
            assert not isinstance(cell, float) or math.isfinite(cell), f"the result holds {cell}"
    return found


def attempt(name, formula):
    say(name=name, call=repr(formula))
    try:
        return checked(formula)
    except Exception:
        say(name=name, fault=f"{formula!r}\n{traceback.format_exc(-3)}")
    return None


def one_by_one(name, rounds, seed):
    """The calls made, with their outcomes, the quickest first."""
    generator, made, results = Generator(name, seed), [], 0
    while len(made) < rounds * _CALLS_A_ROUND and results < rounds * _RESULTS_A_ROUND:
        formula, start = next(generator), time.process_time()
        found = attempt(name, formula)
        made.append((time.process_time() - start, (formula, found)))
        results += isinstance(found, tuple)
    return [each for _, each in sorted(made, key=lambda timed: timed[0])]


def all_at_once(made, rounds):
    """Some of the same calls again, mixed across functions, with the handles forgotten so that they are made afresh."""
    again = []
    for calls in made:
        again += [each for each in calls if isinstance(each[1], tuple)][:rounds]
        again += [each for each in calls if isinstance(each[1], str)][: rounds * _AGAIN_IN_THREADS]
    random.Random(0).shuffle(again)
    HANDLES._recent.clear()
    sys.setswitchinterval(1e-4)
    with ThreadPoolExecutor(4) as threads:
        found = threads.map(lambda each: attempt(THREADS, each[0]), again)
        for (formula, alone), together in zip(again, found, strict=True):
            if together != alone:
                say(name=THREADS, fault=f"{formula!r}\nalone: {alone!r:.300}\namong threads: {together!r:.300}")


def main(rounds, seed, names):
    faulthandler.enable()
    warnings.simplefilter("ignore")  # Excel's server shows none; what matters is the outcome
    if sys.platform == "linux":  # so that a runaway allocation fails its call, and not the machine
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    made = []
    for name in names:
        if name == THREADS:
            all_at_once(made, rounds)
        else:
            made.append(one_by_one(name, rounds, seed))
        say(name=name, done=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
