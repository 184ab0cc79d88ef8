"""What desks call the fields of a price. A name is taken only where its meaning, unit and sign are the field's."""

from collections.abc import Sequence
from functools import lru_cache

from tranchelet import checks
from tranchelet.errors import TrancheletError

_BP = " (bp)"
# A name under two fields is for whichever a result has: a swap's par spread, or a note's par coupon.
FIELD_ALIASES: dict[str, tuple[str, ...]] = {
    field: tuple(names.split(", "))
    for field, names in {
        "PV": "MTM, NPV, Mark to market, Present value, Net present value, Clean PV, Clean MTM, Clean NPV, Clean value",
        "Dirty PV": "Dirty MTM, Dirty NPV, Dirty value, Full PV, Full MTM, Full value",
        "Par spread": "Fair spread, Breakeven spread, Par premium, Fair premium, Breakeven premium, Par coupon, "
        "Fair coupon, Breakeven coupon",
        "Upfront": "Fair upfront, Clean upfront, Model upfront",
        "Accrued": "Accrued premium, Accrued interest, Accrued coupon",
        "Protection leg": "Default leg, Contingent leg, Loss leg",
        "Risky annuity": "RPV01, Risky PV01, Clean RPV01, Risky duration, Annuity",
        "Expected loss": "EL, ETL, Expected tranche loss",
        "Standard error": "SE, Std error, Std err, MC error, Monte Carlo error",
        "Method": "Pricing method",
        "Cash amount": "Cash settlement amount, Settlement amount",
        "Maturity": "Maturity date, End date, Scheduled termination date",
        "Clean price": "Flat price",
        "Dirty price": "Full price",
        "Par coupon": "Fair coupon, Breakeven coupon",
        "Factor": "Pool factor, Note factor",
        "Settlement": "Settlement date",
        "Copula": "CDF",
        "Density": "PDF",
    }.items()
}
_VALUES = "PV, Dirty PV, Clean price, Dirty price"
_MEANINGS = {
    "PV": "clean, in currency",
    "Dirty PV": "with the accrued, in currency",
    "Par spread": "the coupon at which no upfront is due",
    "Par coupon": "a floater's margin, or else the whole fixed coupon",
    "Upfront": "clean, a fraction of notional that the buyer pays",
    "Cash amount": "in currency, with the accrued",
    "Protection leg": "per unit of notional",
    "Risky annuity": "in years",
    "Clean price": "per 100",
    "Dirty price": "per 100, with the accrued",
    "Settlement": "a date",
}
# Names that could be misread: the fields that they may mean, and what else they may.
_DOUBTFUL = (
    ("DV01, PV01, RDV01, Risky DV01, PVBP, BPV, Duration", "Risky annuity",
     "the CS01 or Rate sensitivity of TL_TRADE_RISK (in currency per bp)"),
    ("Spread, Running, Running spread, Premium, Coupon, Rate, Margin", "Par spread, Par coupon",
     "the trade's own coupon, which TL_SHOW gives"),
    ("Quoted spread, Conventional spread, Flat spread", "Par spread, Par coupon",
     "the spread on a flat hazard, from TL_QUOTED_SPREAD"),
    ("Price, Clean, Dirty, Value, Market value, Fair value, Mark", f"{_VALUES}, Upfront, Cash amount", ""),
    ("Clean price, Dirty price", "PV, Dirty PV, Upfront", "a price per 100, from TL_RUN or TL_FUNDED_NOTE"),
    ("Points, Points upfront, Upfront points, PUF, Upfront %, Upfront (%)", "Upfront", "100 times that"),
    ("Upfront amount, Upfront fee, Upfront payment, Principal", "Upfront, Cash amount, PV", ""),
    ("Cash, Cash settlement", "Cash amount, Settlement", "a P&L's Cash, from TL_EXPLAIN"),
    ("Premium leg, Fee leg, Coupon leg, Fixed leg", "Risky annuity", "that times the coupon"),
    ("Protection leg PV, Default leg PV, Protection PV", "Protection leg", "that times the notional"),
    ("Loss", "Expected loss, Protection leg", "the loss already paid, from TL_REMAINING"),
    # What a swap's field is called, asked of a note.
    (", ".join(["PV", "Dirty PV", *FIELD_ALIASES["PV"], *FIELD_ALIASES["Dirty PV"]]), f"{_VALUES}, Cash amount", ""),
    ("Par spread, Fair spread, Breakeven spread, Par margin", "Par coupon", "the swap's par spread, from TL_PRICE"),
)  # fmt: skip
_ELSEWHERE = {
    "TL_TRADE_RISK": "CS01, CR01, SDV01, Spread DV01, Credit DV01, IR01, IR DV01, Gamma, Theta, Carry, Rho, Corr01",
    "TL_RISK, by name, and TL_TRADE_RISK": "Delta",
    "TL_RISK": "JTD, Jump to default, Rec01, Recovery sensitivity",
    "TL_EXPLAIN": "P&L, PnL",
}


def field_named(name: object, fields: Sequence[str]) -> str:
    """Which of a result's `fields` a name stands for. One that ends in (bp) may be named without."""
    return _field_named(name, tuple(fields)) if isinstance(name, str) else checks.choice(name, "Field", fields)


@lru_cache(maxsize=256)
def _field_named(name: str, fields: tuple[str, ...]) -> str:
    key, by_bare = _key(name), {field.removesuffix(_BP): field for field in fields}
    spellings = {alias: field for bare, field in by_bare.items() for alias in (bare, *FIELD_ALIASES.get(bare, ()))}
    for alias, field in spellings.items():
        if key == _key(alias) or (field.endswith(_BP) and key in (_key(f"{alias} bp"), _key(f"{alias} bps"))):
            return field
    for names, candidates, other in _DOUBTFUL:
        own = [bare for bare in candidates.split(", ") if bare in by_bare]
        if own and _is_among(key.removesuffix("bp"), key, names=names):
            said = [f"'{by_bare[bare]}'" + (f" ({_MEANINGS[bare]})" if bare in _MEANINGS else "") for bare in own]
            choices = ", or ".join(filter(None, [*said, other]))
            raise TrancheletError(f"Field: {name!r} is ambiguous. It may mean {choices}. Name the field that you want.")
    for function, names in _ELSEWHERE.items():
        if _is_among(key, names=names):
            raise TrancheletError(f"Field: {name!r} is not part of a price. It is in {function}.")
    close = checks.nearest(name, spellings, cutoff=0.6)
    hint = f"The nearest is '{spellings[close]}'; choose" if close else "Choose"
    raise TrancheletError(f"Field: {name!r} is not known. {hint} from {', '.join(fields)}.")


def _key(name: str) -> str:
    return checks.squeezed(name).translate({ord(mark): None for mark in "()."})


def _is_among(*keys: str, names: str) -> bool:
    return any(_key(name) in keys for name in names.split(", "))
