"""What the papers' templates share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from tranchelet_addin.tables.cells import Rows
from tranchelet_workbooks.figures.figure import NOT_PRINTED
from tranchelet_workbooks.kit import Column, Field, Sheet, verdict
from tranchelet_workbooks.papers.outcomes import guarded

WORKINGS = "Handles, and the full tables that the other sheets read."
MARKET = Field("market", "Market", "=TL_MARKET(valuation_date, interest_rate, quotes)")
ByCase = Callable[[str, str], dict[str, Column]]  # takes a header and a format, and gives that column of each case


class Simulated(NamedTuple):
    """Formulas for a value found without simulation, its estimate, and that estimate's standard error."""

    label: str
    exact: str | float
    estimate: str
    error: str


def steps(first: float, last: float, step: float) -> list[float]:
    return [round(first + number * step, 10) + 0.0 for number in range(round((last - first) / step) + 1)]


def triangle(below: Mapping[str, Sequence[float]]) -> Rows:
    """A correlation matrix, from each name's entries below the diagonal."""
    size = len(below)
    return [["Name", *below], *([name, *row, 1, *[None] * (size - len(row) - 1)] for name, row in below.items())]


def fixed(rows: Rows, format: str | None = None) -> dict[str, Column]:
    """Rows under a header, as columns that are not marked as inputs."""
    return {str(header): Column(cells, format, fixed=True) for header, *cells in zip(*rows, strict=True)}


def cases(workings: Sheet, name: str, title: str, formula: str, by_case: Mapping[str, object]) -> ByCase:
    """Spill one table for each case, with that case's value in place of the formula's {}."""
    spills = {label: f"{name}_{number}" for number, label in enumerate(by_case, 1)}
    for label, value in by_case.items():
        workings.spill(spills[label], f"{title}: {label}", formula.format(value))
    return lambda header, format: {label: Column(f"={spill}[{header}]", format) for label, spill in spills.items()}


def date_and_rate(day: date, rate: float, label: str = "Interest rate (continuous)") -> tuple[Field, Field]:
    return Field("valuation_date", "Valuation date", day), Field("interest_rate", label, rate, "0.00%")


def simulation_inputs(sheet: Sheet, paths: int, errors_allowed: int) -> None:
    sheet.fields(
        "Simulation",
        Field("paths", "Paths", paths),
        Field("seed", "Seed", 0),
        Field("errors_allowed", "Standard errors allowed", errors_allowed),
    )


def simulated(model: str) -> str:
    return f"TL_SIMULATION({model}, paths, seed)"


def all_default(label: str, exact: str, drawn: str) -> Simulated:
    """`drawn` names a table from TL_ALL_OR_NONE."""
    return Simulated(label, exact, f"={drawn}[All default]", f"={drawn}[All default standard error]")


def beside_simulation(
    sheet: Sheet, name: str, rows: Iterable[Simulated], format: str = "0.000%", title: str = "Beside simulation"
) -> None:
    """The book needs `simulation_inputs`."""
    labels, exact, estimates, errors = zip(*rows, strict=True)
    columns: dict[str, Column | str] = {
        "Figure": Column(labels, fixed=True),
        "Not simulated": Column(exact, format, fixed=True),
        "Simulated": Column(estimates, format),
        "Standard error": Column(errors, format),
        "Outcome": Column([NOT_PRINTED] * len(labels), fixed=True),
        "Guard": verdict("ABS([@Simulated]-[@Not simulated])<=errors_allowed*[@Standard error]"),
    }
    guarded(sheet, name, title, columns)


def horizon_cases(workings: Sheet, name: str, models: Mapping[str, str], curves: str = "") -> list[Simulated]:
    """The chance that all of `firms` default by `horizon` under each model, with and without simulation."""
    rows, whose = [], f', "{curves}"' if curves else ""
    call = f"=TL_ALL_OR_NONE(firms, market, {{}}, horizon{whose})".format
    for number, (label, model) in enumerate(models.items(), 1):
        exact, drawn = f"{name}_exact_{number}", f"{name}_drawn_{number}"
        workings.spill(exact, label, call(model))
        workings.spill(drawn, f"{label}, simulated", call(simulated(model)))
        rows.append(all_default(f"All default: {label}", f"={exact}[All default]", drawn))
    return rows
