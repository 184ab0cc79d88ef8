"""The columns, fields and keys of worksheet functions and books, found by running them as a user would."""

import csv
import re
import shutil
from contextlib import suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl
from click.testing import CliRunner

from support.books import table as table_of
from support.files import RELEASED
from support.formulas import QUOTES, evaluate
from tranchelet import Model, TrancheletError
from tranchelet_addin import call
from tranchelet_addin.books.actions import bootstrap_hazards
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.books.writing import as_csv
from tranchelet_addin.cli import main
from tranchelet_addin.functions.registry import FUNCTIONS

# Headers that repeat an example's input: names, tenors, drivers and a method's description.
DATA = re.compile(r"Sample \d+|[A-C]|\d+[MY]|(World|Beta) loading|.* copula, .*")
KEYED = ("Key", "Field", "Measure", "Strategy")  # under these, the first column is fixed too
# No unit divides these notionals, so losses go on a grid.
UNEVEN = [["Name", "Notional"], *([row[0], (2 + at) ** 0.5] for at, row in enumerate(QUOTES[1:]))]
ON_A_GRID = 'TL_TRANCHE(uneven, 0.03, 0.07, "1Y"), market, 0.3'
# The forms of result that no example shows, even when simulated.
OTHER_FORMS = {
    "TL_PRICE": "TL_PRICE(trade, market, 0.3)",
    "TL_RISK:approximate": f"TL_RISK({ON_A_GRID})",
    "TL_TENOR_RISK:approximate": f"TL_TENOR_RISK({ON_A_GRID})",
    "TL_HEDGE_TICKET:approximate": f"TL_HEDGE_TICKET({ON_A_GRID})",
    "TL_HEDGE_TICKET:simulated": "TL_HEDGE_TICKET(trade, market, TL_SIMULATION(0.3, 5000))",
    "TL_LOSS_DISTRIBUTION:approximate": 'TL_LOSS_DISTRIBUTION(uneven, market, 0.3, "1Y")',
    "TL_SCENARIOS:relative": "TL_SCENARIOS(trade, market, 0.3, 0.1, 0, TRUE)",
    "TL_SHOW:market": "TL_SHOW(market)",
    "TL_SHOW:model": "TL_SHOW(model)",
}
COMMANDS = ("price --no-risk", "price --risk", "run", "base-correlation", "hedges", "explain", "quote-risk")


def line(name, words):
    return " ".join(word.replace(" ", "_") for word in [name, *words])


def fixed(headers):
    """With a star for each run of data."""
    marked = (each if isinstance(each, str) and not DATA.fullmatch(each) else "*" for each in headers)
    return [each for each, _ in groupby(marked)]


def layout(rows):
    if not (isinstance(rows, list) and isinstance(rows[0][0], str)):
        return {}
    if len(rows[0]) == 2 and not isinstance(rows[0][1], str) and rows[1:] and isinstance(rows[1][0], str):
        return {"fields": fixed(row[0] for row in rows)}
    return {"columns": fixed(rows[0]), **({"fields": fixed(row[0] for row in rows[1:])} if rows[0][0] in KEYED else {})}


def lines(name, found):
    return (line(f"{name}:{part}", words) for part, words in found.items())


def keys_in(refusal):
    """The refusal of an unknown key lists the known ones."""
    found = re.search(r"[Tt]he keys are ([^.]*)\.", " ".join(refusal.split()))
    return sorted(found[1].split(", ")) if found else []


def simulated(name, *cells):
    arguments = zip(FUNCTIONS[name].arguments, cells, strict=False)
    return call(name, *(call("TL_SIMULATION", cell, 5000) if each.kind is Model else cell for each, cell in arguments))


def with_unknown_key(at, name, *cells):
    padded = [*cells, *[None] * at]
    return call(name, *padded[:at], [["Unknown", 1]], *cells[at + 1 :])


def of_functions():
    for name, function in FUNCTIONS.items():
        yield from lines(name, usual := layout(evaluate(function.example)))
        if usual and any(each.kind is Model for each in function.arguments):
            with suppress(TrancheletError):  # many take only their own kind of model
                if (found := layout(evaluate(function.example, simulated))) != usual:
                    yield from lines(f"{name}:simulated", found)
        for at, argument in enumerate(function.arguments):
            if argument.name in ("terms", "options", "parameters"):
                try:
                    evaluate(function.example, partial(with_unknown_key, at))
                except TrancheletError as error:
                    if keys := keys_in(str(error)):
                        yield line(f"{name}:{argument.name}", keys)
    for name, formula in OTHER_FORMS.items():
        yield from lines(name, layout(evaluate(formula, uneven=UNEVEN)))


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def results(command, book):
    earlier = ["--earlier", book] * (command == "explain")
    result = run(*command.split(), book, *earlier, "--out", out := book.with_name("results.xlsx"))
    assert result.exit_code == 0, result.output
    return {sheet.title: layout([list(row) for row in sheet.values]) for sheet in openpyxl.load_workbook(out)}


def of_books():
    with TemporaryDirectory() as folder:
        book = shutil.copytree(RELEASED / "format-1", Path(folder, "book"))
        header, *trades = (book / "Trades.csv").read_text().splitlines(keepends=True)
        exact, drawn = ([row for row in trades if row.startswith(label)] for label in ("First,", "Squared,"))
        for command in COMMANDS:
            name = "tranchelet_" + command.removesuffix(" --no-risk")
            if command == "quote-risk":  # it leaves out trades on any other model
                exact, drawn = [exact[0].replace("Clayton", "Implied factor")], [drawn[0].replace("Paths", "Drawn")]
                with (book / "Models.csv").open() as file:
                    models = list(csv.DictReader(file))
                models.append({"Model": "Drawn", "Kind": "Simulation", "Base model": "Implied factor", "Paths": 2000})
                (book / "Models.csv").write_text(as_csv(table_of(*models)))
            (book / "Trades.csv").write_text("".join([header, *exact]))
            yield line(f"{name}:tables", usual := results(command, book))
            (book / "Trades.csv").write_text("".join([header, *exact, *drawn]))
            for table, found in results(command, book).items():
                yield from lines(f"{name}:{table}", usual[table])
                yield from lines(f"{name}:{table}:simulated", found if found != usual[table] else {})

        curves = run("bootstrap", book / "Quotes.csv", "--date", "2026-03-20", "--rate", "4%")
        yield line("tranchelet_bootstrap:columns", curves.stdout.splitlines()[0].split(","))
        for table in bootstrap_hazards(read_book(book)).tables:
            yield from lines(f"button_bootstrap:{table.name}", layout(table.rows))

        for table, command in {"Hedging": "hedges", "Index": "base-correlation", "Market": "price"}.items():
            with (book / f"{table}.csv").open("a") as file:
                file.write("Unknown,1\n")
            yield line(f"book:{table}:keys", keys_in(run(command, book, "--out", Path(folder, "no.xlsx")).output))
