"""An index, and a dealer's run of its tranches."""

from tranchelet_addin.tables.cells import Rows
from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.desk.common import COLUMNS, SWITCH, TENORS, pool, pool_sheet
from tranchelet_workbooks.kit import Book, Column, Field, Sheet

MOST_QUOTES = 30
_RUN_ROWS = 60


def index_sheet(book: Book, names: int) -> None:
    purpose = "Paste the index's names, with any weights. If there are none, it is every quoted name."
    pool_sheet(book, "Index", purpose, "index_pool", [["Name"], *([name] for name in samples.names(names))])


def index_pool(defaults: str = "defaults") -> str:
    return f"IF(COUNTA(index_pool)=0, {pool('quotes', defaults)}, {pool('index_pool', defaults)})"


def run_options(sheet: Sheet, *own: Field) -> None:
    """Defines `index_maturity` and `run_options`."""
    maturity = Field("index_maturity", "Maturity or series", "5Y", "yyyy-mm-dd", TENORS)
    sheet.fields("Where the run gives none", maturity)
    sheet.fields(
        "Options; a blank is the default",
        Field("index_coupon", "Index coupon", 100, choices=(100, 500)),
        Field("", "Quote type", None, choices=("Upfront", "Price", "Spread")),
        Field("", "Coupon", None, choices=(100, 500)),
        Field("", "Reference spread", None),
        Field("", "Reference price", None),
        Field("", "Upfront on", None, choices=("Outstanding", "Inception")),
        Field("stochastic_recovery", "Stochastic recovery", None, choices=SWITCH),
        *own,
        name="run_options",
    )


def run_area(sheet: Sheet, name: str, sample: Rows, needs: str = "") -> None:
    sheet.beside()
    sheet.paste(name, "Paste the dealer's run here, as it comes", sample, rows=_RUN_ROWS, columns=COLUMNS, needs=needs)
    sheet.purpose += " If quotes like 5/6 become dates, paste into cells formatted as Text."


def coupon_remark(book: Book, coupons: str) -> None:
    """The sample's index pays 100 bp, which would be wrong for a high-yield run."""
    text = '"It is "&index_coupon&" bp, and every tranche pays 500. Check it on Run."'
    book.remark("Index coupon", f'=IF(AND(index_coupon=100, MIN({coupons})=500, MAX({coupons})=500), {text}, "")')


def level_table(sheet: Sheet, name: str, title: str) -> None:
    columns = {
        "Maturity": Column(["=index_maturity"], "yyyy-mm-dd"),
        "Spread (bp)": [None],
        "Coupon (bp)": [None],
        "Upfront": [None],
    }
    sheet.table(name, title, columns)


def markets(day: str, level: str, run: str) -> list[Field]:
    """The run is fitted at its reference, and trades are priced at the index's `level`. Either may serve for both."""
    has_level, index, when = f"COUNT({level}[Spread (bp)], {level}[Upfront])>0", f"{day}index_pool_handle", day[:-1]
    at_level = f"IF({has_level}, TL_INDEX_MARKET({index}, {day}market, {level}), {day}market)"
    given = f"{index}, {{}}, {run}, index_maturity, run_options".format
    handles = {
        "level_market": ("curves at the index level", at_level),
        "run_market": ("run", f"TL_RUN_MARKET({given(f'{day}level_market')})"),
        "index_market": ("curves for pricing", f"IF({has_level}, {day}level_market, {day}run_market)"),
        "index_skew": ("skew", f"TL_BASE_CORRELATION({given(f'{day}run_market')})"),
        "skew": ("skew, mapped", f"TL_BESPOKE_MODEL({day}index_skew, skew_options)"),
    }
    return [
        Field(f"{day}{name}", f"{when} {label}".strip().capitalize(), f"={formula}")
        for name, (label, formula) in handles.items()
    ]
