"""The keys of each product's terms."""

from tranchelet_addin.tables import cells
from tranchelet_addin.tables.fixed_recovery import FIXED_RECOVERY, fixed_recovery
from tranchelet_addin.tables.settings import Keys

CONVENTIONS: Keys = {
    "Schedule": cells.text,
    "Frequency": cells.frequency,
    "Calendar": cells.text,
    "Roll": cells.text,
    "Stub": cells.text,
}
TRADE_TERMS: Keys = {
    "Notional": cells.number,
    "Side": cells.side,
    "Upfront": cells.number,
    "Trade date": cells.day,
    "Start": cells.horizon,
    **CONVENTIONS,
    FIXED_RECOVERY: fixed_recovery,
}
BASKET_TERMS: Keys = {**TRADE_TERMS, "Early defaults": cells.text}
TRANCHE_TERMS: Keys = {**BASKET_TERMS, "Recovery amortisation": cells.flag}
