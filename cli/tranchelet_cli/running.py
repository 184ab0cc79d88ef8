"""What the commands on a book share: their options, the progress bar, and saving the report."""

from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any

import click
from rich import progress as bars
from rich.console import Console

from tranchelet_addin.books.book import BOOK_OPTIONS, Book
from tranchelet_addin.books.cluster import Cluster
from tranchelet_addin.books.head_start import seconds_for, settle
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.books.report import Progress, Report
from tranchelet_addin.books.saving import check_destination, save
from tranchelet_addin.books.workers import Cores, Workers
from tranchelet_addin.tables.settings import Keys, read_settings, read_some_settings
from tranchelet_addin.tables.table import Range

Pairs = tuple[tuple[str, str], ...]
_Command = Callable[..., None]

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler, like tls://host:8786, to do the work."
)


def pairs_option(summary: str) -> Callable[[_Command], _Command]:
    return click.option("--option", "options", type=(str, str), multiple=True, metavar="KEY VALUE", help=summary)


def on_a_book(command: _Command) -> _Command:
    out = click.Path(dir_okay=False, readable=False, path_type=Path)
    command = pairs_option("A key of the Market table, like Encoding, which it overrules. May be repeated.")(command)
    command = click.option("--out", type=out, required=True, help="An .xlsx file, or .csv for a file a table.")(command)
    return click.argument("book", type=click.Path(exists=True, path_type=Path))(command)


def settings_of(options: Pairs, keys: Keys = BOOK_OPTIONS) -> dict[str, Any]:
    source = Range("--option", [list(option) for option in options])
    order = read_some_settings(source, {"Date order": keys["Date order"]})
    return read_settings(source.with_options(order), keys)


def run_on_book(
    action: Callable[[Book, Progress, Workers], Report],
    book: Path,
    out: Path,
    settings: dict[str, Any],
    scheduler: str | None = None,
) -> tuple[Report, list[Path]]:
    """The report, and the files that it was saved to."""
    check_destination(out, book)
    with (
        Cores() as cores,
        nullcontext(cores) if scheduler is None else Cluster(scheduler) as workers,
        _bar() as bar,
    ):
        if scheduler is None:
            cores.expect(seconds_for(book))
        line, opened = bar.add_task("Reading", total=None), read_book(book, settings)

        def progress(done: int, steps: int) -> None:
            settle()
            bar.update(line, description="Working", completed=done, total=steps)
            if done == 1:  # now that helpers are at work, what they would otherwise wait for at the end
                opened.inputs_hash()
                if out.suffix.lower() == ".xlsx":
                    import_module("xlsxwriter")

        report = action(opened, progress, workers)
        bar.update(line, description="Writing")
        return report, save(report, out, book, cores)


def _bar() -> bars.Progress:
    console = Console(stderr=True)
    columns = (bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TaskProgressColumn())
    return bars.Progress(
        *columns, bars.TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal
    )
