"""A trade's P&L since an earlier day."""

from collections.abc import Callable, Sequence

from tranchelet_addin.functions.desk.explain import ROWS
from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.common import SWITCH, pool, quotes_area, stale_date
from tranchelet_workbooks.kit import Book, Column, Field, Sheet

if_explained = '=IF(explain_off="", {}, "")'.format
_OFF = (
    '=IF(NOT(explain_on), "Off", IF(COUNTA(earlier_quotes)=0, "Off: no earlier quotes", '
    'IF(trade_date>earlier_date, "Off: a newer trade", "")))'
)


def explain_sheets(book: Book, names: int, *own: Field) -> None:
    """`own` are the product's inputs for the earlier day."""
    sheet = book.sheet(
        "Explain", "The trade's P&L since an earlier day, in currency, by repricing one cause at a time."
    )
    sheet.fields(
        "The earlier day",
        Field("explain_on", "Explain", True, choices=SWITCH),
        Field("earlier_date", "Date", samples.EARLIER),
        *own,
        Field("", "Rates", '=IF(COUNTA(earlier_rates)=0, "Today\'s", "As pasted")'),
        Field("", "Status", '=IF(explain_off="", "Explained on today\'s terms", explain_off)'),
    )
    amounts = Column(if_explained("VLOOKUP([@Cause], explained, 2, FALSE)"), "#,##0")
    sheet.fields("In all", Field("total_pnl", "Total", if_explained('VLOOKUP("Total", explained, 2, FALSE)')),
                 Field("", "Of which cash", if_explained('VLOOKUP("Cash", explained, 2, FALSE)'), "#,##0"))  # fmt: skip
    sheet.table("pnl", "By cause", {"Cause": Column(ROWS[2:], fixed=True), "P&L": amounts})
    sheet.beside()
    sheet.chart("P&L by cause", "pnl[Cause]", "pnl[P&L]", kind="column")
    sheet.beside()
    sheet.paste("earlier_rates", "That day's rates; if none, today's", samples.rates(-0.0002), rows=60, columns=6)
    sheet = book.sheet("Earlier quotes", "The earlier day's CDS quotes, for Explain. With none, it is off.")
    quotes_area(
        sheet, "earlier_quotes", if_explained("TL_QUOTES(earlier_market, {})"), samples.quotes(names, scale=0.98)
    )
    book.remark("Earlier date", stale_date(samples.EARLIER, "earlier_date", 'explain_off=""'))
    book.check("The causes add up to the P&L", '=IF(explain_off="", SUM(pnl[P&L])-total_pnl, 0)', 1e-4)


def explain_workings(
    sheet: Sheet, area: str, trade: Callable[[str, str], str], between: str, handles: Sequence[Field] = ()
) -> None:
    """`trade` makes its formula from a pool and a maturity. `between` is the two markets and then the two models."""
    market = "TL_MARKET(earlier_date, {}, earlier_quotes, market_options)".format
    sheet.beside()
    sheet.fields(
        "The earlier day",
        Field("explain_off", "Why there is no P&L", _OFF),
        Field(
            "earlier_market",
            "Earlier market",
            if_explained(f"IF(COUNTA(earlier_rates)=0, {market('zero_rates')}, {market('earlier_rates')})"),
        ),
        *handles,
        # To today's maturity date, which a tenor would not keep over a roll.
        Field("earlier_trade", "Trade then", if_explained(trade(pool(area, "old_defaults"), "maturity_date"))),
        Field("later_trade", "Trade now", if_explained(trade(f"{area}_handle", "maturity_date"))),
    )
    new = 'IF(COUNT(new_defaults[Realised recovery])=0, "", new_defaults)'
    explained = if_explained(f"TL_EXPLAIN(earlier_trade, {between}, later_trade, {new})")
    sheet.spill("explained", "P&L", explained, headers=("Field", "Value"), formats="#,##0", room=2)
    is_new = "(defaulted[Auction date]>earlier_date)"
    for name, test, headers in (("old", f"1-{is_new}", ()), ("new", is_new, ("Event date",))):
        chosen = '=IF(({0})*(defaulted[{1}]<>""), defaulted[{1}], "")'.format
        sheet.book.hidden.beside()
        columns = {key: chosen(test, key) for key in ("Name", "Realised recovery", *headers)}
        sheet.book.hidden.table(f"{name}_defaults", f"Defaults, {name}", columns)
    sheet.book.remark("Earlier quotes", "=earlier_market")
    sheet.book.remark("Explain", '=VLOOKUP("Method", explained, 2, FALSE)')
