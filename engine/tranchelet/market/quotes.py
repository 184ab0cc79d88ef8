"""Single-name CDS quotes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Flags, Floats, frozen
from tranchelet._pandas import in_order_of, is_pandas
from tranchelet.dates.tenor import Horizon, Tenor, as_horizon
from tranchelet.errors import QuoteError, QuoteFault, TrancheletError
from tranchelet.market.quote_frames import by_name_and_tenor, quote_arguments

# A number, or a list or array of them, in which None or NaN is a gap.
Numbers = float | Sequence[Any] | Floats


@dataclass(frozen=True, eq=False, init=False)
class Quotes:
    """Quotes for many names, in decimals: a row for each name and a column for each tenor, in any order.

    A name is quoted by par `spreads`, by clean `upfronts` against its running coupon, by a mix of the two at different
    tenors, or by one flat hazard rate. None or NaN is a gap. A single number stands for every name.

    A DataFrame in the place of `names` is the whole table. Elsewhere, a DataFrame or Series is matched by its labels.
    """

    names: tuple[str, ...]
    tenors: tuple[date | Tenor, ...]
    spreads: Floats
    recoveries: Floats
    upfronts: Floats
    coupons: Floats
    hazards: Floats
    sectors: tuple[str | None, ...]

    def __init__(
        self,
        names: Iterable[str],
        tenors: Iterable[Horizon] = (),
        spreads: Numbers | None = None,
        *,
        recoveries: Numbers | None = None,
        upfronts: Numbers | None = None,
        coupons: Numbers | None = None,
        hazards: Numbers | None = None,
        sectors: Iterable[str | None] | None = None,
    ) -> None:
        if is_pandas(names) and not (tenors := tuple(tenors)) and hazards is None:
            given: dict[str, Any] = {"spreads": spreads, "recoveries": recoveries, "upfronts": upfronts}
            given |= {"coupons": coupons, "sectors": sectors}
            whole, more = quote_arguments(names), {key: value for key, value in given.items() if value is not None}
            for key in more.keys() & whole.keys():
                raise TrancheletError(f"Quotes: the {key} are both in the DataFrame and an argument. Keep one.")
            checks.store(self, **vars(Quotes(**whole, **more)))
            return
        names = checks.names(names, "Quotes")
        columns = tuple(as_horizon(tenor, "Quotes, tenor") for tenor in tenors)
        table, column = (len(names), len(columns)), (len(names),)
        spreads = by_name_and_tenor(spreads, names, columns, "Quotes, spreads")
        upfronts = by_name_and_tenor(upfronts, names, columns, "Quotes, upfronts")
        by_name = {"recoveries": recoveries, "coupons": coupons, "hazards": hazards, "sectors": sectors}
        recoveries, coupons, hazards, sectors = (in_order_of(names, v, f"Quotes, {key}") for key, v in by_name.items())
        checks.store(
            self,
            names=names,
            tenors=columns,
            spreads=_array(spreads, table, "spreads"),
            recoveries=_array(recoveries, column, "recoveries"),
            upfronts=_array(upfronts, table, "upfronts"),
            coupons=_array(coupons, column, "coupons"),
            hazards=_array(hazards, column, "hazards"),
            sectors=(None,) * len(names) if sectors is None else tuple(sectors),
        )
        if len(self.sectors) != len(names):
            raise TrancheletError(f"Quotes: {len(self.sectors)} sectors for {len(names)} names. Give one for each.")
        if faults := list(self._faults()):
            raise QuoteError(faults)

    def replace(self, **changes: Any) -> "Quotes":
        """A copy with other `spreads`, `recoveries` or any other argument."""
        return Quotes(**(vars(self) | changes))

    def _select(self, rows: Sequence[int]) -> "Quotes":
        by_name = {key: values for key, values in vars(self).items() if key != "tenors"}
        return self.replace(**{key: [values[row] for row in rows] for key, values in by_name.items()})

    def _faults(self) -> Iterator[QuoteFault]:
        def each(wrong: Flags, column: str, cause: str) -> Iterator[QuoteFault]:
            for at in np.argwhere(wrong) if wrong.any() else ():
                yield QuoteFault(self.names[at[0]], column or str(self.tenors[at[1]]), cause)

        has_spread, has_upfront, is_flat = ~np.isnan(self.spreads), ~np.isnan(self.upfronts), ~np.isnan(self.hazards)
        quoted = (has_spread | has_upfront).any(axis=1)
        for row in np.flatnonzero((self.recoveries < 0) | (self.recoveries > 1)):
            yield QuoteFault(self.names[row], "Recovery", checks.outside(self.recoveries[row], 0, 1))
        for row, at in np.argwhere(np.abs(self.upfronts) > 1):
            yield QuoteFault(self.names[row], str(self.tenors[at]), checks.outside(self.upfronts[row, at], -1, 1))
        yield from each(np.isnan(self.recoveries), "Recovery", "there is none. Give one, like 0.4.")
        yield from each(
            (self.recoveries == 1) & quoted, "Recovery", "at 100% a default costs nothing. Give a lower recovery."
        )
        yield from each(self.spreads < 0, "", "the spread is negative. Give zero or more.")
        yield from each(self.spreads > 1e12, "", "the spread is too large to be one. Check the quote.")
        yield from each(has_spread & has_upfront, "", "there is both a spread and an upfront. Keep one.")
        yield from each(
            has_upfront.any(axis=1) & ~((self.coupons >= 0) & (self.coupons <= 1e4)),
            "Coupon",
            "upfront quotes need the running coupon. Give one, zero or more.",
        )
        yield from each((self.hazards < 0) | (self.hazards > 1e12), "Hazard", "it is out of range. Give zero or more.")
        yield from each(is_flat & quoted, "Hazard", "there are both a flat hazard and quotes. Keep one.")
        yield from each(~is_flat & ~quoted, "every tenor", "there is no quote. Give one, or remove the name.")


def _array(values: Numbers | None, shape: tuple[int, ...], what: str) -> Floats:
    try:
        array = np.asarray(np.nan if values is None else values)
        if array.dtype.kind not in "fiuO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise TrancheletError(f"Quotes: the {what} are not all numbers, in rows of one length. Check them.") from None
    if len(shape) == 2 and shape[1] == 1 and array.shape == shape[:1]:
        array = array[:, None]
    if array.ndim and array.shape != shape:
        layout = "a row for each name and a column for each tenor" if len(shape) == 2 else "one for each name"
        raise TrancheletError(f"Quotes: the {what} have shape {array.shape}, not {shape}. Give {layout}.")
    return frozen(np.broadcast_to(array, shape))
