"""The book's real work, with something done to the process that runs it. Other processes import this."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

from support.books import wait_for


@dataclass
class Rigged:
    """Workers that note in `folder` which processes took part, and kill the first `deaths` others to take a task."""

    workers: object
    folder: Path
    deaths: int = 0

    def run(self, work, shared, tasks):
        return self.workers.run(_rigged, (work, shared, self.folder, os.getpid(), self.deaths), tasks)

    def processes(self, fate):
        return {int(file.stem) for file in self.folder.glob(f"*.{fate}")}


def _rigged(given, task):
    work, shared, folder, parent, deaths = given
    if os.getpid() == parent:  # or it would finish before any helper had started
        wait_for(lambda: any(folder.glob("*.died" if deaths else "*.worked")))
        return work(shared, task)
    if len(list(folder.glob("*.died"))) < deaths and any(folder.glob("*.worked")):
        (folder / f"{os.getpid()}.died").touch()
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    result = work(shared, task)
    (folder / f"{os.getpid()}.worked").touch()
    return result


def process_of(shared, task):
    return os.getpid()
