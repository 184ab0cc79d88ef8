"""Curves and baskets: quotes in; hazards, upfronts, the nth-to-default ladder and its hedges out."""

from tranchelet_addin.books.sample import RATE, VALUATION_DATE, sample_quotes
from tranchelet_workbooks.kit import Book, Column, Field, template

_NAMES, _MOST_NAMES = 10, 40
_MEMBERS, _MOST_MEMBERS = 5, 12
_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
_ROOM = _MOST_MEMBERS - _MEMBERS


@template(6, "baskets", "Curves and baskets", "Hazard curves and upfronts, the nth-to-default ladder, and its hedges.")
def baskets(book: Book) -> None:
    book.about(
        "Paste your quotes over those on Quotes, list the basket's names on Basket, and read its hedges on Hedges.",
        "The names and quotes here are generated. They are not market data.",
    )
    _quotes(book)
    _curves(book)
    _basket(book)
    _hedges(book)
    _workings(book)
    book.probe("quotes[5Y]", 32, "par_spread")
    book.probe("correlation", 0.5, "par_spread")


def _quotes(book: Book) -> None:
    sheet = book.sheet("Quotes", "The market. These names and quotes are generated: paste yours over them.")
    sheet.inputs("quotes", "Par spreads (bp)", sample_quotes(_NAMES), room=_MOST_NAMES - _NAMES)
    sheet.beside()
    sheet.fields(
        "Market",
        Field("valuation_date", "Valuation date", VALUATION_DATE),
        Field("interest_rate", "Interest rate (continuous)", RATE, "0.00%"),
    )


def _curves(book: Book) -> None:
    sheet = book.sheet("Curves", "Each name's standard contract, and one name's curve.")
    sheet.fields(
        "Standard contract",
        Field("cds_tenor", "Tenor", "5Y", choices=_TENORS),
        Field("cds_coupon", "Coupon (bp)", 100, choices=(25, 100, 500)),
        Field("cds_maturity", "Maturity", "=TL_MATURITY(valuation_date, cds_tenor)"),
    )
    price = "=TL_PRICE(TL_CDS([@Name], cds_tenor, cds_coupon), market, , [#])"
    sheet.table(
        "contracts",
        "Protection bought on each name",
        {
            "Name": '=IF(quotes[Name]="", "", quotes[Name])',
            "Par spread (bp)": price,
            "Upfront": price,
            "Risky annuity": price,
            "Survival": "=TL_SURVIVAL(market, [@Name], cds_maturity)",
        },
    )
    sheet.beside()
    sheet.fields("One name", Field("curve_name", "Name", "Sample 004", choices="quotes[Name]"))
    sheet.spill("curve", "Its hazard rate, which holds up to each date", "=TL_CURVE(market, curve_name)", room=6)
    sheet.chart("Hazard rate", "curve[Date]", "curve[Hazard]", kind="column", x_label="Up to", y_label="Hazard a year")


def _basket(book: Book) -> None:
    sheet = book.sheet("Basket", "The basket, its price, and the ladder of every rank.")
    sheet.fields(
        "Trade",
        Field("basket_rank", "Rank", 1, choices=range(1, _MOST_MEMBERS + 1)),
        Field("maturity", "Maturity", "5Y", choices=_TENORS),
        Field("coupon", "Coupon (bp)", 100),
        Field("correlation", "Correlation", 0.3),
    )
    sheet.fields("Terms", Field("", "Notional", 1e7), Field("", "Side", "Sell", choices=("Buy", "Sell")), name="terms")
    members = Column([row[0] for row in sample_quotes(_MEMBERS)[1:]], choices="quotes[Name]")
    spread = '=TL_PRICE(TL_CDS([@Name], maturity), market, , "Par spread (bp)")'
    sheet.table("basket", "Names", {"Name": members, "CDS (bp)": spread}, room=_ROOM)
    sheet.beside()
    sheet.fields(
        "Price",
        *(
            Field(name, label, f'=VLOOKUP("{label}", price, 2, FALSE)')
            for name, label in {"par_spread": "Par spread (bp)", "upfront": "Upfront", "basket_pv": "PV"}.items()
        ),
        Field("", "Share of summed spreads", "=par_spread/SUM(basket[CDS (bp)])", "0.0%"),
    )
    shown = ("Rank", "Par spread (bp)", "Upfront", "Expected loss", "PV")
    sheet.view("ranks", "Ladder", "ladder", shown, room=_ROOM)
    sweep = {
        "Correlation": Column([0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9], "0%"),
        "Par spread (bp)": "=TL_PRICE(trade, market, [@Correlation], [#])",
    }
    sheet.table("sweep", "The trade at other correlations", sweep)
    sheet.beside()
    sheet.chart("The first five ranks", "ranks[Rank]", "ranks[Par spread (bp)]", kind="column")
    sheet.chart("Par spread against correlation", "sweep[Correlation]", "sweep[Par spread (bp)]")
    book.check("Spreads fall with rank", "=INDEX(ranks[Par spread (bp)], 1)=MAX(ranks[Par spread (bp)])")


def _hedges(book: Book) -> None:
    sheet = book.sheet("Hedges", "The single-name CDS that offset the basket's spread risk. Amounts are in currency.")
    sheet.spill("ticket", "Hedge ticket", "=TL_HEDGE_TICKET(trade, market, correlation)", room=_ROOM)
    sheet.chart("Hedge notionals", "ticket[Name]", "ticket[Notional]", kind="column")
    book.check("The hedges leave no CS01", "=MAX(ABS(ticket[CS01 after]))", 1e-6)


def _workings(book: Book) -> None:
    sheet = book.sheet("Workings", "Handles, and the full tables that the other sheets read.")
    sheet.fields(
        "Handles",
        Field("market", "Market", "=TL_MARKET(valuation_date, interest_rate, quotes)"),
        Field("trade", "Trade", "=TL_NTD(basket, basket_rank, maturity, coupon, terms)"),
    )
    sheet.spill("price", "Price", "=TL_PRICE(trade, market, correlation)", headers=("Field", "Value"))
    sheet.beside()
    sheet.spill(
        "ladder", "Ladder", "=TL_BASKET_LADDER(basket, market, correlation, maturity, coupon, terms)", room=_ROOM
    )
