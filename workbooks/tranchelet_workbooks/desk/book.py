"""A book for the ribbon's batch buttons: the demo's, with every product and several models."""

from tranchelet_addin.books.book import FORMAT_VERSION
from tranchelet_addin.books.sample import RATE, VALUATION_DATE
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.layout import PASTE_HERE
from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.common import (
    COLUMNS,
    CORRELATION,
    DRIVERS,
    GENERATED,
    OPTIONS,
    QUOTE_COLUMNS,
    ROWS,
    SIDES,
    SWITCH,
    TENORS,
    stale_date,
)
from tranchelet_workbooks.kit import Book, Column, Field, template

_PRODUCTS = ("CDS", "Index", "FtD", "NtD", "Tranche", "CDO-squared", "Basket of baskets")
_KINDS = ("Gaussian", "Student t", "Double t", "Clayton", "Gumbel", "Marshall-Olkin", "Simulation", "Bespoke")
_CHECKED = (
    "Market", "Rates", "Quotes", "Trades", "Pools", "Inner", "Models", "Drivers", "Defaults", "Index", "Index quotes",
    "Tranche quotes",
)  # fmt: skip
_TOP_ROW = 6  # of every sheet's table
_DEFAULTED = "Sample 126"
_TRADE_COLUMNS = (
    "Trade", "Product", "Name", "Pool", "Inner", "Rank", "Attach", "Detach", "Maturity", "Coupon (bp)", "Notional",
    "Side", "Model",
)  # fmt: skip
_TRADES: tuple[tuple[Cell, ...], ...] = (
    ("Single name", "CDS", "Sample 001", None, None, None, None, None, "5Y", 100, "10MM", "Buy", None),
    ("Index", "Index", None, "Quotes", None, None, None, None, "5Y", 100, "50MM", "Buy", None),
    ("Equity", "Tranche", None, "Quotes", None, None, 0, 0.03, "5Y", 500, "5MM", "Sell", "Skew"),
    ("Mezzanine", "Tranche", None, "Quotes", None, None, 0.03, 0.07, "5Y", 100, "10MM", "Buy", "Skew"),
    ("Senior", "Tranche", None, "Quotes", None, None, 0.15, 0.3, "5Y", 100, "25MM", "Sell", "Flat"),
    ("Bespoke", "Tranche", None, "Sample north", None, None, 0.04, 0.1, "5Y", 100, "10MM", "Sell", "Mapped"),
    ("Seasoned", "Tranche", None, "Sample seasoned", None, None, 0.1, 0.3, "3Y", 100, "10MM", "Buy", "Shocks"),
    ("First of 5", "FtD", None, "Sample basket", None, None, None, None, "5Y", 100, "10MM", "Sell", "Flat"),
    ("Second of 5", "NtD", None, "Sample basket", None, 2, None, None, "5Y", 100, "10MM", "Buy", "Fat tails"),
    ("Third of 5", "NtD", None, "Sample basket", None, 3, None, None, "5Y", 25, "10MM", "Sell", "Clayton"),
    ("Squared", "CDO-squared", None, None, "Mezzanines", None, 0.25, 0.75, "5Y", 500, "10MM", "Sell", "Simulated"),
    ("Nested", "Basket of baskets", None, None, "Firsts", 2, None, None, "5Y", 100, "10MM", "Buy", "Simulated"),
)
_MODELS: Rows = [
    ["Model", "Kind", "Correlation", "Degrees of freedom", "Theta", "Base model", "Paths", "Seed", "Mapping", "Table"],
    ["Flat", "Gaussian", 0.3, None, None, None, None, None, None, None],
    ["Fat tails", "Student t", 0.3, 6, None, None, None, None, None, None],
    ["Clayton", "Clayton", None, None, 0.2, None, None, None, None, None],
    ["Shocks", "Marshall-Olkin", None, None, None, None, None, None, None, "Drivers"],
    ["Simulated", "Simulation", None, None, None, "Flat", 20_000, 1, None, None],
    ["Mapped", "Bespoke", None, None, None, "Skew", None, None, "At the money", None],
]
_INNER: Rows = [
    ["Inner", "Pool", "Attach", "Detach", "Rank"],
    ["Mezzanines", "Sample north", 0.06, 0.12, None],
    ["Mezzanines", "Sample south", 0.06, 0.12, None],
    ["Firsts", "Sample basket", None, None, 1],
    ["Firsts", "Sample other basket", None, None, 1],
]


@template(9, "book", "Sample book", "Quotes, pools, models and trades for the ribbon's buttons.")
def book(book: Book) -> None:
    book.about(
        "Put your own market and trades in these tables, then press Price book on the Tranchelet tab, or the buttons "
        "for base correlation and hedges. Results come on new sheets whose names start with TL. The tranchelet "
        "command reads the same file.",
        "Row 3 prices the shaded cells as Price book would, and Notes lists the trades that fail. Keep remarks and "
        "totals off the tables' sheets.",
        GENERATED,
    )
    _trades(book)
    _market(book)
    _index(book)
    _faults(book)
    _formulas(book)


def _table(
    book: Book, name: str, purpose: str, sample: Rows, rows: int, needs: str = "", **choices: tuple[str, ...]
) -> None:
    columns = {"Quotes": QUOTE_COLUMNS, "Trades": 30}.get(name, COLUMNS)
    headers = ", ".join(str(header) for header in sample[0] if header not in (None, "Comment"))
    title = PASTE_HERE + f", such as {headers}" * (name in ("Trades", "Inner", "Drivers"))
    book.sheet(name, purpose).paste(
        _area(name), title, sample, rows=rows, columns=columns, of_names=name in ("Quotes", "Pools"), needs=needs,
        choices=choices,
    )  # fmt: skip


def _area(table: str) -> str:
    return f"{table.lower().replace(' ', '_')}_table"


def _marked(rows: Rows) -> Rows:
    """A last column by which Clear samples knows these rows, and knows a paste that stops short of it."""
    return [[*row, "Sample" if at else "Comment"] for at, row in enumerate(rows)]


def _trades(book: Book) -> None:
    names = samples.names(30)
    trades: Rows = [list(_TRADE_COLUMNS), *map(list, _TRADES)]
    purpose = "A trade a row. Model is a row of Models, a Gaussian correlation, or Skew for the index's own."
    _table(book, "Trades", purpose, _marked(trades), 500, "your trades", Product=_PRODUCTS, Maturity=TENORS, Side=SIDES)
    purpose = "A model a row; fill only its own parameters."
    book.sheet("Models", purpose).inputs(
        _area("Models"), "Inputs", _MODELS, room=20, formats={"Theta": "0.00"}, choices={"Kind": _KINDS}
    )
    members = {
        "Sample basket": names[:5],
        "Sample other basket": names[3:8],
        "Sample north": names[:20],
        "Sample south": names[10:],
        "Sample seasoned": [*names[20:29], _DEFAULTED],
    }
    pools: Rows = [["Pool", "Name"], *([pool, name] for pool in members for name in members[pool])]
    _table(
        book,
        "Pools",
        "Pool, Name and any Notional, in a row for each name of each pool. Quotes is a pool too.",
        pools,
        3 * ROWS,
    )
    _table(book, "Inner", "The inner tranches or baskets of nested trades.", _marked(_INNER), 100)
    _table(book, "Drivers", "The Marshall-Olkin model's shocks, a year.", _marked(DRIVERS), ROWS)


def _market(book: Book) -> None:
    book.sheet("Market", "The date and the rate, which is continuously compounded, and how tables are read.").fields(
        "Inputs",
        Field("", "Format version", FORMAT_VERSION),
        Field("valuation_date", "Valuation date", VALUATION_DATE),
        Field("interest_rate", "Rate", RATE, "0.000%"),
        Field("", "Risk", False, choices=SWITCH),
        Field("", "Earlier book", None),
        *OPTIONS,
        name=_area("Market"),
        header=True,
    )
    _table(
        book, "Rates", "A curve, if wanted, such as Tenor and Zero rate. Then empty the Rate on Market.", [[None]], 60
    )
    purpose = "Paste CDS quotes here, in any column order. Formulas shows what was read."
    _table(book, "Quotes", purpose, samples.quotes(125), ROWS, "CDS quotes")
    defaults: Rows = [["Name", "Realised recovery"], [_DEFAULTED, 0.255]]
    _table(
        book, "Defaults", "The Name and Realised recovery of each settled default. It needs no quotes.", defaults, 100
    )


def _index(book: Book) -> None:
    book.sheet("Index", "The index from whose tranches the skew is implied.").fields(
        "Inputs",
        Field("", "Pool", "Quotes"),
        Field("index_maturity", "Maturity", "5Y", choices=TENORS),
        Field("", "Interpolation", "Correlation", choices=("Correlation", "Expected loss")),
        Field("", "Stochastic recovery", None, choices=SWITCH),
        Field("", "Index coupon", None, choices=(100, 500)),
        name=_area("Index"),
        header=True,
    )
    _table(book, "Index quotes", "The index's level, if wanted: Maturity, and a Spread or an Upfront.", [[None]], 20)
    purpose = "Paste a dealer's run, or Attach, Detach, Upfront and Running, from 0% up without gaps."
    _table(book, "Tranche quotes", purpose, samples.run(samples.INDEX_RUN), 60)
    book.sheet("Hedging", "The CDS on the hedge ticket.").fields(
        "Inputs",
        Field("", "Maturity", "5Y", choices=TENORS),
        Field("", "Coupon (bp)", 100, choices=(25, 100, 500)),
        Field("", "Lot", 50_000),
        header=True,
    )


def _faults(book: Book) -> None:
    sheet = book.sheet("Notes", "The trades that Price book would fail, and what it would leave unread or assume.")
    sheet.fields(
        "Every edit prices the book",
        Field("check_on", "Check", True, choices=SWITCH),
        Field("date_note", "Date", stale_date(VALUATION_DATE)),
    )
    sheet.note(
        "Turn it off for a large book. If you add a sheet that the book needs, such as a matrix, add its "
        "name and its range to the formula below."
    )
    names, areas = '{{"{}"}}'.format('","'.join(_CHECKED)), ", ".join(map(_area, _CHECKED))
    off = '{"Kind","Message";"Note","The trades are not checked, since Check is FALSE."}'
    formula = f"=IF(check_on, TL_CHECK_BOOK({names}, {_TOP_ROW}, {areas}), {off})"
    sheet.spill("book_check", "Faults and notes", formula, room=40, widths={"Message": 900}, lines=2)
    kinds = "INDEX(book_check, 0, 1)"
    faults = f'COUNTIF({kinds}, "Fault")'
    because = f'=INDEX(book_check, 2, 2)&IF({faults}>1, " Notes lists all "&{faults}&" trades that fail.", "")'
    book.check("Every trade can be priced", f"={faults}=0", because=because)
    book.note_count = f'=COUNTIF({kinds}, "Note")+IF(date_note="", 0, 1)'


def _formulas(book: Book) -> None:
    sheet = book.sheet(
        "Formulas", "The quotes as read, and some worksheet functions. The buttons do not read this sheet."
    )
    tenors = dict.fromkeys(TENORS, "#,##0.00")
    sheet.spill(
        "quotes_read",
        "Quotes as read: spreads in bp",
        "=TL_QUOTES(market, 8)",
        formats=tenors,
        room=ROWS - 125,
        wider=3,
    )
    sheet.beside()
    points = [0, 0.03, 0.07, 0.15, 0.3, 1]
    price = "=TL_PRICE(TL_TRANCHE(quoted_pool, [@Attach], [@Detach], index_maturity), market, correlation, [#])"
    sheet.fields("Model", CORRELATION)
    tranches = {
        "Attach": Column(points[:-1]),
        "Detach": Column(points[1:]),
        "Par spread (bp)": price,
        "Expected loss": price,
    }
    sheet.table("tranches", "Tranches of all the quoted names", tranches)
    sheet.chart("Par spread by seniority", "tranches[Attach]", "tranches[Par spread (bp)]", kind="column")
    sheet.beside()
    market = "TL_MARKET(valuation_date, {}, quotes_table, market_options)".format
    sheet.fields(
        "Handles",
        Field("market", "Market", f"=IF(COUNTA(rates_table)=0, {market('interest_rate')}, {market('rates_table')})"),
        Field("quoted_pool", "Quoted names", "=TL_POOL(INDEX(quotes_read, 0, 1))"),
    )
    book.hidden.beside()
    copied = {each.label: f'=IF({each.name}="", "", {each.name})' for each in OPTIONS}
    book.hidden.options("market_options", "The market's options", copied)
    pool = 'TL_PRICE(TL_INDEX(quoted_pool, index_maturity), market, , "Expected loss")'
    summed = "SUMPRODUCT(tranches[Detach]-tranches[Attach], tranches[Expected loss])"
    book.check("On Formulas, the tranches' expected losses add up to the pool's", f"={summed}-{pool}", 1e-6)
    book.probe("quotes_table[5Y]", 30, "tranches[Par spread (bp)]")
