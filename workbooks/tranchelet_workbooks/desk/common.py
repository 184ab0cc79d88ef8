"""What the desk's workbooks share: the market's sheets, pools, and a trade's terms."""

from collections.abc import Sequence
from datetime import date

from tranchelet_addin.excel.calls import excel_value
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.layout import PASTE_HERE
from tranchelet_addin.tables.quote_columns import QUOTE_TYPES
from tranchelet_addin.tables.quotes import MARKET_OPTIONS
from tranchelet_addin.tables.settings import keyword
from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.kit import Book, Column, Field, Sheet, mirror

GENERATED = (
    "The names and quotes here are generated. They are not market data. Press Clear samples on the Tranchelet tab, "
    "before or after you paste yours: it leaves whatever you typed or pasted."
)
PASTE = f"{PASTE_HERE}. Messages count that as row 1"
ROWS, COLUMNS = 700, 16  # of an area for names
TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
SIDES, SWITCH = ("Buy", "Sell"), (True, False)
MARKET = Field("market", "Market", "=TL_MARKET(valuation_date, zero_rates, quotes, market_options)")
CORRELATION = Field("correlation", "Correlation", 0.3)
DRIVERS: Rows = [["Driver", "Intensity", "Share"], ["World", 0.002, 0.1], ["Economy", 0.04, 0.5]]
QUOTE_COLUMNS, _COLUMNS_SHOWN, _MOST_DEFAULTS = 56, 8, 15  # Markit's files have 52 columns
_CHOICES: dict[str, Sequence[Cell]] = {
    "Quote type": QUOTE_TYPES,
    "Spread unit": ("bp", "%", "decimal"),
    "Default recovery": (),
    "Recovery unit": ("%", "decimal"),
    "Missing quotes": ("Refuse", "Skip"),
    "Repeated names": ("Refuse", "First", "Last"),
    "Bad names": ("Refuse", "Set aside"),
    "Strict": SWITCH,
    "Decimal mark": ("Point", "Comma"),
    "Date order": ("DMY", "MDY", "YMD"),
    "Rate type": ("Zero rate", "Discount factor", "Par rate"),
}
OPTIONS = [
    Field(f"option_{keyword(key)}", key, None, "General", _CHOICES.get(key, ()))
    for key in {**_CHOICES, **MARKET_OPTIONS}
]


def quotes_sheet(
    book: Book, names: int, most: int = ROWS, *, held_by: Sequence[str] = (), sectors: bool = False
) -> None:
    """Defines `quotes`, `valuation_date`, `zero_rates` and `market_options`, for `MARKET`.

    Given the pools that a default may be `held_by`, as read, it also defines `defaults`.
    """
    sheet = book.sheet("Market", "The date, the rates, and the options that settle how tables are read.")
    sheet.fields("Date", Field("valuation_date", "Valuation date", samples.TODAY))
    sheet.fields("Options; a blank is the default", *OPTIONS, name="market_options")
    sheet.beside()
    read = {
        "Years": Column([1, 3, 5, 7, 10], fixed=True),
        "Discount factor": Column('=TL_DISCOUNT_FACTOR(market, [@Years]&"Y")', "0.0000"),
        "Zero rate": Column("=-LN([@Discount factor])/[@Years]", "0.000%"),
    }
    sheet.table("rates_read", "Rates as read, continuously compounded", read)
    if held_by:
        _defaults(sheet, held_by)
    sheet.beside()
    needs = "rates"
    sheet.paste("zero_rates", "Paste rates here, or type one", samples.rates(), rows=60, columns=6, needs=needs)
    sheet = book.sheet("Quotes", "Paste CDS quotes on the right, in any column order. The left shows what was read.")
    sample = samples.quotes(names, sectors=sectors)
    quotes_area(sheet, "quotes", "=TL_QUOTES(market, {})", sample, most, needs="CDS quotes")
    book.remark("Quotes", "=market")
    book.remark("Market", stale_date(samples.TODAY))


def stale_date(sample: date, name: str = "valuation_date", when: str = "TRUE") -> str:
    """A note, and no failure, since it may be right."""
    is_stale = f"AND(own_name_count>0, {name}={excel_value(sample, 0):.0f}, {when})"
    return f'=IF({is_stale}, "The {name.replace("_", " ")} is still the sample\'s.", "")'


def quotes_area(sheet: Sheet, name: str, read: str, sample: Rows, most: int = ROWS, needs: str = "") -> None:
    formats = dict.fromkeys(["6M", *(f"{years}Y" for years in range(1, 31))], "#,##0.00") | {"Recovery": "0.0%"}
    rows = max(most, ROWS)
    sheet.spill(
        f"{name}_read", "As read: spreads in bp", read.format(_COLUMNS_SHOWN), formats=formats,
        room=rows + 1 - len(sample), wider=_COLUMNS_SHOWN + 2 - len(sample[0]), widths=dict.fromkeys(["", *TENORS], 88),
    )  # fmt: skip
    sheet.beside()
    sheet.paste(name, PASTE, sample, rows=rows, columns=QUOTE_COLUMNS, of_names=True, needs=needs)


def _defaults(sheet: Sheet, held_by: Sequence[str]) -> None:
    held = ", ".join(f"ISNUMBER(MATCH([@Name], {pool}[Name], 0))" for pool in held_by)
    columns = {
        "Name": Column([]),
        "Realised recovery": Column([], "0.00%"),
        "Event date": Column([], "yyyy-mm-dd"),
        "Auction date": Column([], "yyyy-mm-dd"),
        "In a pool": f'=IF(OR({held}), "Yes", "No")',
    }
    sheet.table(
        "defaulted", "Defaulted names. They stay in their pools, and need no quotes", columns, room=_MOST_DEFAULTS
    )
    sheet.note(
        "The dates matter only to a P&L explain, where a default is new if its auction is after the earlier day."
    )
    sheet.book.hidden.beside()
    sheet.book.hidden.table("defaults", "Defaults", {key: mirror(f"defaulted[{key}]") for key in list(columns)[:2]})
    name = 'INDEX(defaulted[Name], MATCH("No", defaulted[In a pool], 0))'
    sheet.book.remark("Defaults", f'="No pool holds "&{name}&", so its default is ignored. Check its spelling."')


def pool_sheet(book: Book, title: str, purpose: str, name: str, sample: Rows, needs: str = "") -> None:
    """Defines the area `name`, and shows the handle `name_handle` as `name_read`."""
    sheet = book.sheet(title, purpose)
    formats = dict.fromkeys(["Weight", "Realised recovery", "Fixed recovery"], "0.00%")
    sheet.spill(f"{name}_read", "As read", f"=TL_SHOW({name}_handle)", formats=formats, room=ROWS + 1 - len(sample))
    sheet.beside()
    sheet.paste(name, PASTE, sample, rows=ROWS, columns=COLUMNS, of_names=True, needs=needs)
    book.remark(title, f"={name}_handle")


def pool(area: str, defaults: str = "defaults") -> str:
    return f"TL_POOL({area}, {defaults}, market_options)"


def terms(sheet: Sheet, *own: Field, correlation: bool = False) -> None:
    """Defines `maturity`, `coupon` and `terms`, under the product's `own` fields; and if asked, `correlation`."""
    usual = Field("maturity", "Maturity", "5Y", "yyyy-mm-dd", TENORS), Field("coupon", "Coupon (bp)", 100)
    sheet.fields("Trade", *own, *usual, *([CORRELATION] if correlation else []))
    sheet.fields(
        "Terms",
        Field("notional", "Notional", 1e7),
        Field("side", "Side", "Sell", choices=SIDES),
        Field("agreed_upfront", "Upfront", None, "0.00%"),
        Field("trade_date", "Trade date", None, "yyyy-mm-dd"),
        Field("fixed_recovery", "Fixed recovery", None, "0%"),
        name="terms",
    )


def looked_up(table: str, label: str, name: str = "") -> Field:
    """A row of a table of fields and values."""
    return Field(name, label, f'=VLOOKUP("{label}", {table}, 2, FALSE)')


def price_fields(*more: Field) -> list[Field]:
    """The chief fields of the TL_PRICE table named `price`."""
    labels = {"par_spread": "Par spread (bp)", "upfront": "Upfront", "expected_loss": "Expected loss", "trade_pv": "PV"}
    return [*(looked_up("price", label, name) for name, label in labels.items()), *more]


def warning(method: str) -> str:
    """A formula for a price's method if it is extrapolated or has a warning, which alone has a colon."""
    return f'=IF(OR(ISNUMBER(FIND(": ", {method})), ISNUMBER(FIND("extrapolated", {method}))), {method}, "")'
