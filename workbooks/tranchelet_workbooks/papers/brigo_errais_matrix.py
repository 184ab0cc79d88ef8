"""Tables 8 and 9 of Brigo and Errais (2005), on sample curves and on Ford's."""

from tranchelet_addin.books.sample import sample_quotes
from tranchelet_workbooks.figures.brigo_errais import (
    DATES,
    DEFAULT_TIME_CORRELATIONS,
    EQUITY_CORRELATIONS,
    table_9_targets,
)
from tranchelet_workbooks.kit import Column, Field, Sheet
from tranchelet_workbooks.papers.outcomes import Row, compare
from tranchelet_workbooks.papers.parts import fixed, simulated, triangle

_NAMES = list(EQUITY_CORRELATIONS)
_PAIRS = [(row, column) for row in range(len(_NAMES)) for column in range(row)]


def _by_pair(matrix: str) -> Column:
    return Column([f"=INDEX({matrix}, {row + 2}, {column + 2})" for row, column in _PAIRS], "0.00%")


def matrix_sheet(sheet: Sheet, workings: Sheet) -> None:
    header, *rows = ([row[0], *row[2:]] for row in sample_quotes(len(_NAMES)))
    curves = [header, *([name, *row[1:]] for name, row in zip(_NAMES, rows, strict=True))]
    sheet.inputs("samples", "Generated sample par spreads (bp): not these companies' quotes", curves)
    sheet.inputs("equity", "Table 8: equity correlations", triangle(EQUITY_CORRELATIONS), formats="0.00%")
    bridge = "=TL_BRIDGE_MATRIX(sample_market, equity, horizon"
    sheet.spill(
        "bridged", "Ours: the Gaussian copula's correlations, to Bridge's horizon", f"{bridge})", formats="0.00%"
    )
    printed = fixed(triangle(DEFAULT_TIME_CORRELATIONS), "0.00%")
    sheet.table("table_nine", "Table 9, as printed: on curves that the paper does not give", printed)

    workings.fields("Table 8", Field("sample_market", "Market", "=TL_MARKET(valuation_date, interest_rate, samples)"))
    workings.beside()
    workings.spill("by_paper", "Table 8 by proposition 2", f'{bridge}, , "Gaussian", "Paper")', formats="0.00%")
    sheet.beside()
    columns = {
        "Pair": Column([f"{_NAMES[column]}, {_NAMES[row]}" for row, column in _PAIRS], fixed=True),
        "Table 8": _by_pair("equity"),
        "Ours": _by_pair("bridged"),
        "Proposition 2": _by_pair("by_paper"),
        "Table 9": _by_pair("table_nine"),
    }
    sheet.table("pairs", "Pair by pair", columns)
    sheet.note("Proposition 2 overstates the correlation, but on these curves by less than table 9 does.")
    sheet.book.check(
        "No bridged correlation is above its equity correlation", "=MAX(0, pairs[Ours]-pairs[Table 8])", 1e-6
    )

    copula = 'TL_MODEL("Gaussian matrix", , {})'.format
    models = {
        "First passage on table 8": f'TL_MODEL("First passage", {copula("equity")})',
        "Gaussian copula on ours": copula("bridged"),
        "Gaussian copula on table 8": copula("equity"),
        "Gaussian copula on table 9": copula("table_nine"),
    }
    workings.beside()
    for number, (label, model) in enumerate(models.items(), 1):
        workings.price(f"basket_{number}", label, f"TL_FTD(samples, horizon), sample_market, {simulated(model)}")
    prices = {
        field: [f'=VLOOKUP("{field}", basket_{number}, 2, FALSE)' for number in range(1, len(models) + 1)]
        for field in ("Par spread (bp)", "Standard error (bp)")
    }
    sheet.beside()
    sheet.chart(
        "Across the bridge",
        "pairs[Table 8]",
        (),
        points=("Ours", "Proposition 2", "Table 9"),
        x_label="Equity correlation (table 8)",
        y_label="Gaussian copula's correlation",
    )
    sheet.table("baskets", "First-to-default on the six names", {"Model": Column(list(models), fixed=True), **prices})
    spread, error = ("INDEX(baskets[Par spread (bp)], {})".format, "INDEX(baskets[Standard error (bp)], {})".format)
    agree = f"=ABS({spread(1)}-{spread(2)})<=errors_allowed*SQRT(SUMSQ({error(1)}, {error(2)}))"
    sheet.book.check("The bridged copula prices the first-to-default as first passage does", agree)


def table_9_sheet(sheet: Sheet, workings: Sheet) -> None:
    workings.beside()
    fords = [f'MATCH("Ford", quotes[Name], 0)+{at}' for _ in _NAMES for at in range(len(DATES))]
    columns = {
        "Name": Column([name for name in _NAMES for _ in DATES], fixed=True),
        **{
            header: Column([f"=INDEX(quotes[{header}], {row})" for row in fords], format)
            for header, format in (("Tenor", "yyyy-mm-dd"), ("Spread (bp)", "0.0"), ("Recovery", "0%"))
        },
    }
    workings.table("as_ford", "Six names with Ford's quotes", columns)
    workings.beside()
    formula = '=TL_BRIDGE_MATRIX(TL_MARKET(valuation_date, interest_rate, as_ford), equity, "5Y")'
    workings.spill("on_ford", "Table 8 across the bridge, on Ford's curve", formula, formats="0.00%")
    rows = [
        Row(f"{_NAMES[column]}, {_NAMES[row]}", target, f"=INDEX(on_ford, {row + 2}, {column + 2})")
        for (row, column), target in table_9_targets().items()
    ]
    compare(sheet, "nine", "Table 9: the Gaussian copula's correlations, to five years", rows, "0.0000", "Pair")
