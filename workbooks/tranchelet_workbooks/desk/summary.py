"""The page to print: a trade's terms, price, risk, model, market and notes."""

from collections.abc import Sequence

from tranchelet_workbooks.desk.common import looked_up, warning
from tranchelet_workbooks.kit import Book, Field

_NOTES = 5
_METHOD = 'VLOOKUP("Method", {}, 2, FALSE)'.format
_PRICE = ("Par spread (bp)", "Upfront", "Expected loss", "Risky annuity", "PV", "Accrued", "Dirty PV")
_RISK = {
    "CS01": "CS01, per bp",
    "Spread gamma": "Spread gamma, per bp",
    "Index delta": "Delta, as a notional of the pool",
    "Correlation sensitivity": "Correlation, per 1%",
    "Rate sensitivity": "Rates, per bp",
    "Theta": "Theta, a day",
    "Carry": "Carry, a day",
}


def summary_sheet(
    book: Book, product: str, own: Sequence[Field], model: Sequence[Field], jumps: str, *, more: Sequence[Field] = (),
    more_risk: Sequence[str] = (), when: str = "",
) -> None:  # fmt: skip
    """It reads the tables `price` and `risk`, and the column `jumps`. There is risk only `when` that formula holds."""

    def at_risk(formula: str) -> str:
        return f'=IF({when}, {formula}, "Off")' if when else f"={formula}"

    def optional(name: str, label: str, format: str) -> Field:
        return Field("", label, f'=IF({name}="", "None", {name})', format)

    sheet = book.sheet("Summary", f"{product}. Amounts are in currency, for our side.")
    sheet.fields(
        "Terms",
        Field("", "Protection", "=side"),
        Field("", "Notional", "=notional"),
        *own,
        looked_up("price", "Maturity", "maturity_date"),
        Field("", "Coupon (bp)", "=coupon"),
        optional("agreed_upfront", "Agreed upfront", "0.00%"),
        optional("trade_date", "Trade date", "yyyy-mm-dd"),
        optional("fixed_recovery", "Fixed recovery", "0%"),
    )
    sheet.fields(
        "Market",
        Field("", "Valuation date", "=valuation_date"),
        Field("", "Data", '=IF(own_name_count=0, "Generated samples", "Pasted names")'),
        Field("", "Names quoted", "=ROWS(quotes_read)-1"),
        Field("", "Zero rate, 5Y", "=INDEX(rates_read[Zero rate], 3)", "0.000%"),
    )
    sheet.fields("Model", *model)
    sheet.beside()
    sheet.fields("Price", *(looked_up("price", label) for label in _PRICE), *more)
    labels = _RISK | {key: key for key in more_risk}
    risk = (Field("", label, at_risk(f'VLOOKUP("{key}", risk, 2, FALSE)'), "#,##0") for key, label in labels.items())
    extremes = (
        Field("", f"Jump to default, {word}", at_risk(f"{function}({jumps})"), "#,##0")
        for word, function in (("worst", "MIN"), ("best", "MAX"))
    )
    sheet.fields("Risk", *risk, *extremes)
    sheet.paragraphs("Method", f'="Price: "&{_METHOD("price")}', at_risk(f'"Risk: "&{_METHOD("risk")}'), lines=3)
    line = 'IFERROR(INDEX(all_notes, {0}, 1)&": "&INDEX(all_notes, {0}, 2), "{1}")'.format
    rest = f'=IF(ROWS(all_notes)>{_NOTES + 1}, "And "&ROWS(all_notes)-{_NOTES + 1}&" more, on the sheet Notes.", "")'
    sheet.paragraphs("Notes", *(f"={line(k + 2, '' if k else 'None.')}" for k in range(_NOTES)), rest, lines=3)
    book.remark("Price", warning(_METHOD("price")))


def pool_fields(read: str) -> list[Field]:
    """From a pool as read."""
    return [Field("", "Names", f"=ROWS({read})-1"), Field("", "Defaulted", f"=COUNT({read}[Realised recovery])")]
