"""Curves and baskets: quotes in; hazards, upfronts, the nth-to-default ladder, its hedges and its P&L out."""

from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.common import (
    GENERATED,
    MARKET,
    ROWS,
    TENORS,
    pool,
    pool_sheet,
    price_fields,
    quotes_sheet,
    terms,
)
from tranchelet_workbooks.desk.explain import explain_sheets, explain_workings
from tranchelet_workbooks.desk.solver import solver
from tranchelet_workbooks.desk.summary import pool_fields, summary_sheet
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, template

_NAMES, _MEMBERS, _MOST_PILLARS = 10, 5, 12
_ROOM = ROWS - _MEMBERS


@template(6, "baskets", "Curves and baskets", "Hazard curves and upfronts, the nth-to-default ladder, and its hedges.")
def baskets(book: Book) -> None:
    book.about(
        "Set the date on Market, paste your quotes on Quotes and the basket's names on Names, and give its terms on "
        "Basket. Summary is the page to print. Contracts are ISDA standard, and the basket is priced under the "
        "one-factor Gaussian copula.",
        GENERATED,
    )
    own = Field("", "Rank", "=basket_rank"), *pool_fields("basket_read")
    model = Field("", "Copula", '="Gaussian"'), Field("", "Correlation", "=correlation")
    summary_sheet(book, "Nth-to-default basket", own, model, "ticket[Jump to default before]")
    quotes_sheet(book, _NAMES, held_by=["basket_read"])
    _curves(book)
    members = [["Name"], *([name] for name in samples.names(_MEMBERS))]
    pool_sheet(
        book, "Names", "Paste or type the basket's names, under a header.", "basket", members, "the basket's names"
    )
    sheet = _basket(book)
    _hedges(book)
    explain_sheets(book, _NAMES, Field("earlier_correlation", "Correlation, if not today's", None, "0.00%"))
    workings = _workings(book)
    solver(sheet, workings, "market, correlation", lambda coupon: _trade(coupon=coupon), ["Coupon"], "Upfront")
    then = 'IF(earlier_correlation="", correlation, earlier_correlation)'
    explain_workings(workings, "basket", _trade, f"earlier_market, market, {then}, correlation")
    book.remark("Trade", "=trade")
    _results(book, sheet)
    book.probe("quotes[5Y]", 32, "par_spread")
    book.probe("correlation", 0.5, "par_spread")


def _trade(names: str = "basket_handle", maturity: str = "maturity", coupon: str = "coupon") -> str:
    return f"TL_NTD({names}, basket_rank, {maturity}, {coupon}, terms)"


def _curves(book: Book) -> None:
    sheet = book.sheet("Curves", "Each name's standard contract, and one name's curve.")
    title, contracts = "The contract on each name. A buyer pays a positive upfront", "market, cds_tenor, cds_coupon"
    sheet.spill("contracts", title, f"=TL_CONTRACTS({contracts})", room=ROWS - _NAMES)
    sheet.beside()
    sheet.fields(
        "Contract",
        Field("cds_tenor", "Tenor", "5Y", choices=TENORS),
        Field("cds_coupon", "Coupon (bp)", 100, choices=(25, 100, 500)),
        Field("cds_maturity", "Maturity", "=TL_MATURITY(valuation_date, cds_tenor)"),
    )
    sheet.fields(
        "One name; the first if blank",
        Field("curve_name", "Name", None, choices="quotes_read[Name]"),
        Field("shown_name", "Shown", '=IF(curve_name="", INDEX(quotes_read, 2, 1), curve_name)'),
    )
    survival = {
        "Years": [1, 2, 3, 4, 5, 7, 10],
        "Default probability": Column('=1-TL_SURVIVAL(market, shown_name, [@Years]&"Y")', "0.00%"),
    }
    sheet.table("chances", "Its chance of default", survival)
    sheet.spill("curve", "Its hazard rate a year, up to each date", "=TL_CURVE(market, shown_name)", room=ROWS)
    sheet.beside()
    sheet.steps(
        "Hazard rate", "curve[Date]", "curve[Hazard]", start="valuation_date", most=_MOST_PILLARS,
        format="0.00%", y_label="Hazard a year", y_axis={"min": 0},
    )  # fmt: skip
    sheet.chart("Chance of default", "chances[Years]", "chances[Default probability]")
    row = "MATCH(shown_name, quotes_read[Name], 0)"
    quoted = f"INDEX(quotes_read, 1+{row}, MATCH(cds_tenor, INDEX(quotes_read, 1, 0), 0))"
    # The table's contracts are standard, which the quoted ones need not be.
    standard = "&".join(f"option_{key}" for key in ("schedule", "frequency", "calendar", "roll", "stub"))
    gap = f'=IF(AND(ISNUMBER({quoted}), {standard}=""), INDEX(contracts[Par spread (bp)], {row})-{quoted}, 0)'
    book.check("The chosen name's curve reprices its quote at the contract's tenor (bp)", gap, 1e-6)


def _basket(book: Book) -> Sheet:
    sheet = book.sheet("Basket", "The basket, its price, and the ladder of every rank.")
    terms(sheet, Field("basket_rank", "Rank", 1, choices=range(1, 13)), correlation=True)
    return sheet


def _results(book: Book, sheet: Sheet) -> None:
    sheet.beside()
    share = Field("", "Share of summed spreads", "=par_spread/SUM(singles[Par spread (bp)])", "0.0%")
    sheet.fields("Price", *price_fields(share))
    sweep = {
        "Correlation": Column([0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9], "0%"),
        "Par spread (bp)": "=TL_PRICE(trade, market, [@Correlation], [#])",
    }
    sheet.table("sweep", "The trade at other correlations", sweep)
    sheet.view("ranks", "Ladder", "ladder", ("Rank", "Par spread (bp)", "Upfront", "Expected loss", "PV"), room=_ROOM)
    sheet.beside()
    sheet.bars("The first five ranks", "ranks[Rank]", "ranks[Par spread (bp)]", first=5, format="0.00")
    sheet.chart("Par spread against correlation", "sweep[Correlation]", "sweep[Par spread (bp)]")
    book.check("The first rank pays the most", "=INDEX(ranks[Par spread (bp)], 1)=MAX(ranks[Par spread (bp)])")
    on_ladder = "INDEX(ranks[Par spread (bp)], MATCH(basket_rank, ranks[Rank], 0))"
    book.check("The trade has its rank's spread on the ladder (bp)", f"=par_spread-{on_ladder}", 1e-3)
    # A fixed recovery changes the basket's losses and not the names', and a trade date its maturity.
    is_plain = "COUNT(fixed_recovery, trade_date, basket_read[Fixed recovery])=0"
    gap = f"=IF({is_plain}, SUM(ranks[Expected loss])-SUM(singles[Expected loss]), 0)"
    book.check("The ranks' expected losses add up to the names'", gap, 1e-6)


def _hedges(book: Book) -> None:
    sheet = book.sheet("Hedges", "The single-name CDS, at par, that offset the basket's CS01. Amounts are in currency.")
    sheet.bars(
        "The first names' hedges", "ticket[Name]", "ticket[Notional]", first=8, format="#,##0", y_axis={"min": 0}
    )
    sheet.spill("ticket", "Hedge ticket", "=TL_HEDGE_TICKET(trade, market, correlation)", room=_ROOM)
    book.check("The hedges leave no CS01", "=MAX(ABS(ticket[CS01 after]))", 1e-6)


def _workings(book: Book) -> Sheet:
    sheet = book.sheet("Workings", "Handles, and the full tables that the other sheets read.")
    names = Field("basket_handle", "Names", f"={pool('basket')}")
    sheet.fields("Handles", MARKET, names, Field("trade", "Trade", f"={_trade()}"))
    sheet.price("price", "Price", "trade, market, correlation")
    sheet.spill("risk", "Risk", "=TL_TRADE_RISK(trade, market, correlation)", headers=("Field", "Value"))
    ladder = book.sheet("Ladder", "Every field of every rank, and the basket's names alone.")
    formula = "=TL_BASKET_LADDER(basket_handle, market, correlation, maturity, coupon, terms)"
    ladder.spill("ladder", "Ladder", formula, room=_ROOM)
    ladder.beside()
    ladder.spill("singles", "The names alone", "=TL_CONTRACTS(market, maturity, coupon, basket_handle)", room=_ROOM)
    return sheet
