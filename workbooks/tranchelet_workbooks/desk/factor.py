"""The CDO-squared workbook's implied factor: one model of an index's tranches, and the structure priced on it."""

from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.index import MOST_QUOTES, coupon_remark, index_pool, index_sheet, run_area, run_options
from tranchelet_workbooks.kit import Book, Column, Field

if_run = '=IF(has_run, {}, "")'.format
_RUN = {"0-3%": (500, 41.0, 10.35), "3-7%": (100, 14.0, 6.85), "7-15%": (100, 0.9, 2.65), "15-30%": (100, -3.3, 0.715)}
_GIVEN = "index_pool_handle, {}, tranche_quotes, index_maturity, run_options".format
_READ = {
    "Attach": "0.0%", "Detach": "0.0%", "Maturity": "yyyy-mm-dd", "Running (bp)": "0.00", "Upfront": "0.00%",
    "Model upfront": "0.00%", "Miss (bp)": "0.00",
}  # fmt: skip
FACTOR_HANDLES = (
    Field("has_run", "There is a run", "=COUNTA(tranche_quotes)>0"),
    Field("index_pool_handle", "Index", f"={index_pool()}"),
    Field("factor_market", "Run", if_run(f"TL_RUN_MARKET({_GIVEN('market')})")),
    Field("factor", "Implied factor", if_run(f"TL_IMPLIED_FACTOR({_GIVEN('factor_market')})")),
)


def factor_sheets(book: Book, names: int, more_tranches: int) -> None:
    index_sheet(book, names)
    sheet = book.sheet("Run", "The index's tranches, for the implied factor, if wanted.")
    run_options(sheet)
    columns = {header: Column(if_run(f"factor_table[{header}]"), format) for header, format in _READ.items()}
    sheet.table("run_read", "As read, and as fitted", columns, room=MOST_QUOTES + 40)
    run_area(sheet, "tranche_quotes", samples.run(_RUN))
    coupon_remark(book, "run_read[Running (bp)]")
    book.remark("Run", "=factor")

    sheet = book.sheet("Factor", "The capital structure on the one factor that fits the run, at the run's reference.")
    correlation = if_run("INDEX(factor_table[Value], 1)"), if_run("INDEX(factor_table[Value], 2)")
    sheet.fields(
        "The fit",
        Field("", "Status", '=IF(has_run, "Fitted to Run", "Off: Run is empty")'),
        Field("factor_correlation", "Correlation", correlation[0]),
        Field("", "Falling share of recoveries", correlation[1], "0.0%"),
    )
    shown = ("Trade", "Par spread (bp)", "Standard error (bp)", "Expected loss", "Upfront", "PV")
    prices = {header: if_run(f"factor_prices[{header}]") for header in shown}
    sheet.table("on_factor", "Capital structure", prices, room=more_tranches)
    sheet.chart("The factor's distribution", "factor_points[Factor]", "factor_points[Probability]")


def factor_workings(book: Book, more_tranches: int) -> None:
    sheet = book.sheet("Factor workings", "The fitted factor, and every field of the outer tranches on it.")
    sheet.spill(
        "factor_table", "The factor", if_run("TL_SHOW(factor)"), formats={"Probability": "0.000%", "Value": "0.0000"}
    )
    sheet.beside()
    prices = if_run("TL_PRICE_ALL(outer_trades[Trade], factor_market, TL_SIMULATION(factor, paths, seed))")
    sheet.spill("factor_prices", "Outer tranches", prices, room=more_tranches)
    book.hidden.beside()
    points = {header: if_run(f"factor_table[{header}]") for header in ("Factor", "Probability")}
    book.hidden.table("factor_points", "The factor", points | {"Probability": Column(points["Probability"], "0.0%")})
