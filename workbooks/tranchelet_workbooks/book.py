"""A book for the ribbon's batch buttons."""

from tranchelet_addin.books.sample import sample_book
from tranchelet_workbooks.kit import Book, Field, template


@template(9, "book", "Sample book", "Quotes, pools, models and trades for the ribbon's buttons.")
def book(book: Book) -> None:
    tables = sample_book()
    book.about("The names and quotes here are generated. They are not market data.")
    for name in ("Market", "Quotes", "Pools", "Models", "Trades", "Index", "Tranche quotes"):
        book.sheet(name, "Generated sample.").inputs(name.lower().replace(" ", "_"), "Inputs", tables[name])
    book.sheet("Live", "One trade as formulas.").fields(
        "First trade",
        Field("curves", "Curves", "=TL_MARKET(INDEX(market[Value], 2), INDEX(market[Value], 3), quotes)"),
        Field(
            "spread", "Par spread (bp)", '=TL_PRICE(TL_CDS(INDEX(quotes[Name], 1), "5Y"), curves, , "Par spread (bp)")'
        ),
    )
    book.check("The first name's CDS reprices its quote", "=spread-INDEX(quotes[5Y], 1)", 1e-6)
    book.probe("quotes[5Y]", 30, "spread")
