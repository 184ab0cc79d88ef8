"""The keys of each product's terms."""

from tranchelet_addin.tables import cells
from tranchelet_addin.tables.quotes import CONVENTIONS
from tranchelet_addin.tables.settings import Keys

TRADE_TERMS: Keys = {
    "Notional": cells.number,
    "Side": cells.text,
    "Upfront": cells.number,
    "Trade date": cells.day,
    "Start": cells.horizon,
    **CONVENTIONS,
    "Stub": cells.text,
}
BASKET_TERMS: Keys = {**TRADE_TERMS, "Early defaults": cells.text}
TRANCHE_TERMS: Keys = {**BASKET_TERMS, "Recovery amortisation": cells.flag}
