"""The tranches workbook's index: the dealer's run with its deltas, the skew, the top tranche, and arbitrage."""

from tranchelet_addin.tables.cells import Rows
from tranchelet_workbooks.desk.index import MOST_QUOTES, coupon_remark, level_table, run_area, run_options
from tranchelet_workbooks.kit import Book, Column, Field, mirror

_PROBLEMS = ("is negative", "rises with seniority", "falls over time")
_RUN_COLUMNS = {
    "Attach": "0.0%", "Detach": "0.0%", "Maturity": "yyyy-mm-dd", "Running (bp)": "0.00", "Quoted upfront": "0.00%",
    "Gap": "0.00%", "Par spread (bp)": "#,##0.00", "Base correlation": "0.00%", "Delta": "0.00", "Dealer delta": "0.00",
}  # fmt: skip


def skew_sheets(book: Book, sample: Rows) -> None:
    _run(book, sample)
    _skew(book)
    _arbitrage(book)


def _run(book: Book, sample: Rows) -> None:
    sheet = book.sheet("Run", "The run as read, with our base correlations and deltas.")
    run_options(
        sheet,
        Field("", "Interpolation", "Correlation", choices=("Correlation", "Expected loss")),
        Field("", "Extrapolation", "Flat", choices=("Flat", "Linear")),
    )
    columns = {header: Column(f"=run[{header}]", format) for header, format in _RUN_COLUMNS.items()}
    sheet.table("run_read", "As read. Gap is the quote less the model", columns, room=MOST_QUOTES + 40)
    run_area(sheet, "tranche_quotes", sample, "a dealer's run")
    coupon_remark(book, "run[Running (bp)]")
    fitted = 'IF(run[Base correlation]="", 0, run[Gap])'
    book.check("The skew reprices every tranche's upfront, but the top's", f"=MAX(ABS({fitted}))", 1e-7)
    gap = "=MAX(ABS(quoted_prices[Par spread (bp)]-run[Par spread (bp)]))"
    book.check("The skew that prices the bespoke gives the run's par spreads (bp)", gap, 1e-3)


def _skew(book: Book) -> None:
    sheet = book.sheet("Skew", "The index's level, its base correlations, and the top tranche that they imply.")
    level_table(sheet, "index_quote", "The index now, if not at the run's reference")
    sheet.note("A spread alone is a par spread. With a coupon, give a quoted spread or an upfront.")
    spread = "=TL_INTRINSIC_SPREAD(index_pool_handle, {}, index_maturity)".format
    sheet.fields(
        "Index basis",
        Field("index_spread", "Index par spread (bp)", spread("index_market")),
        Field("intrinsic", "Intrinsic spread (bp)", spread("market")),
        Field("", "Index less intrinsic (bp)", "=index_spread-intrinsic"),
    )
    last = "INDEX(skew_points[{}], ROWS(skew_points)-1)".format
    top = (
        "=TL_PRICE(TL_TRANCHE(index_pool_handle, top_attach, 1, top_maturity, top_coupon), run_market, index_skew, {})"
    )
    sheet.fields(
        "The top tranche, which the index and the others fix",
        Field("top_attach", "Attach", f"={last('Detach')}"),
        Field("top_maturity", "Maturity", f"={last('Maturity')}"),
        Field("top_coupon", "Coupon (bp)", "=INDEX(run[Running (bp)], ROWS(run)-1)"),
        Field("top_upfront", "Upfront", top.format('"Upfront"')),
        Field("top_spread", "Par spread (bp)", top.format('"Par spread (bp)"')),
    )
    sheet.spill("skew_points", "The skew", "=TL_SHOW(index_skew)", room=MOST_QUOTES + 40)
    sheet.beside()
    sheet.chart(
        "Base correlation", "skew_points[Detach]", {"Skew": "skew_points[Correlation]"},
        points={"Quoted strikes": "skew_points[Correlation]"}, x_label="Detachment point", y_label="Base correlation",
    )  # fmt: skip
    is_par = "AND(COUNT(index_quote[Spread (bp)])=1, COUNT(index_quote[Coupon (bp)])=0)"
    book.check(
        "The scaled curves reprice the index (bp)", f"=IF({is_par}, index_spread-index_quote[Spread (bp)], 0)", 1e-5
    )


def _arbitrage(book: Book) -> None:
    sheet = book.sheet("Arbitrage", "Thin tranches of the index on the skew, and where their losses are impossible.")
    sheet.fields("Tranchelets", Field("tranchelet_width", "Width", 0.02, "0.0%"))
    counts = (
        Field(
            f"problems_{number}", f"Expected loss {problem}", f'=COUNTIF(arbitrage[Problem], "Expected loss {problem}")'
        )
        for number, problem in enumerate(_PROBLEMS, 1)
    )
    sheet.fields("Findings", *counts)
    sheet.note(
        "Base correlation is not one model of all strikes and dates, so a few small findings are usual. Distrust the "
        "price of a bespoke whose strikes map to large ones. Size is the loss at fault, per unit of the tranchelet."
    )
    sheet.chart(
        "Expected loss should fall with seniority", "tranchelets[Detach]", "tranchelets[Expected loss]",
        x_label="Tranchelet's detachment point",
    )  # fmt: skip
    sheet.beside()
    report = "=TL_ARBITRAGE(index_pool_handle, run_market, index_skew, index_maturity, tranchelet_width)"
    sheet.spill(
        "arbitrage", "Tranchelets at fault", report, room=200, formats={"Size": "0.0000%"}, widths={"Problem": 280}
    )
    # A note and no failure: on a real run nothing that the user can type will mend it.
    negative = "The skew gives some thin tranches of the index a negative expected loss. Arbitrage lists them."
    book.remark("Arbitrage", f'=IF(problems_1=0, "", "{negative}")')


def skew_workings(book: Book) -> None:
    sheet = book.sheet("Index prices", "Every field of the run.")
    formats = dict.fromkeys(["Base correlation", "Gap", "Bid", "Ask", "Outstanding"], "0.00%") | {"Delta": "0.00"}
    run = "=TL_RUN(index_pool_handle, run_market, tranche_quotes, index_maturity, run_options)"
    sheet.spill("run", "The run", run, formats=formats, room=MOST_QUOTES - 5)
    sheet = book.sheet("Index workings", "The quoted tranches and the lowest tranchelets, priced on the skew's handle.")
    quoted = {
        **{key: mirror(f"run[{key}]") for key in ("Attach", "Detach", "Running (bp)")},
        "Maturity": Column(mirror("run[Maturity]"), "yyyy-mm-dd"),
        "Trade": "=TL_TRANCHE(index_pool_handle, [@Attach], [@Detach], [@Maturity], [@Running (bp)])",
    }
    sheet.table("quoted", "Quoted tranches", quoted, room=MOST_QUOTES - 5)
    points = {"Number": Column(list(range(16)), fixed=True), "Strike": Column("=[@Number]*tranchelet_width", "0.0%")}
    sheet.beside()
    sheet.table("thin_points", "Tranchelets' strikes", points)
    sheet.beside()
    prices = "=TL_PRICE_ALL(quoted[Trade], run_market, index_skew)"
    sheet.spill("quoted_prices", "Their prices", prices, room=MOST_QUOTES - 5)
    thin = "=TL_CAPITAL_STRUCTURE(index_pool_handle, run_market, index_skew, thin_points[Strike], index_maturity)"
    sheet.spill("tranchelets", "Tranchelets", thin)
