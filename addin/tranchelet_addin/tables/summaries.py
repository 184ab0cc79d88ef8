"""Rows of totals and averages, which would count as one more name."""

import math
import re
from bisect import bisect_left
from functools import cached_property, lru_cache
from typing import Any

from tranchelet_addin.tables import cells
from tranchelet_addin.tables.table import Table

_SUMMARY = re.compile(
    r"(?:.*[ -])?(?:average|mean|median|sub-?total|totals)|.+[ -]total|grandtotal|(?:total|average|avg|sum)[ :(].*"
    r"|(?:wtd|weighted|simple)\.? ?avg\.?|gesamt|summe|moyenne|mittelwert|durchschnitt",
    re.IGNORECASE,
)
# Each of these is also a company or a ticker.
_PERHAPS = re.compile(r"total|sum|avg\.?|min|max|count|index|portfolio|all", re.IGNORECASE)
_COMPANY = re.compile(r"total (?!of\b|for\b|notional|portfolio|index|pool|all\b|\d|\()", re.IGNORECASE)
_HINT = re.compile(r"total|av|sum|me[ad]|min|max|count|index|portf|all|ges|mitt|moy|durch", re.IGNORECASE)


def check_summaries(table: Table) -> None:
    """Call it once the names and the figures have been read."""
    labels, last = table.labels, len(table.rows) - 1
    suspects = set(filter(_is_suspect, filter(None, set(labels))))
    columns = [_Figures(values) for values in table.values_read.values()]
    for index, name in enumerate(labels) if suspects else enumerate(labels[last:], last):
        if not (name in suspects or index == last) or not name:
            continue
        sums_up, is_doubtful = _sums_up(columns, index), _PERHAPS.fullmatch(name.rstrip(":"))
        has_figures = is_doubtful and any(map(cells.is_number, table.rows[index]))
        is_total = has_figures and index == last and name.rstrip(":").lower() == "total"
        if is_total or (is_doubtful and sums_up) or (_SUMMARY.fullmatch(name) and not _COMPANY.match(name)):
            company = " If it is a company, give its full name." if is_doubtful else ""
            table.fault(index, None, f"this looks like a summary row, which would count as a name. Remove it.{company}")
        elif (has_figures and (index == last or name.lower() == "total")) or (sums_up > 1 and last > 2):
            table.note([index], None, "it is read as a name. If it is a summary of the others, remove it.")


@lru_cache(maxsize=16_384)
def _is_suspect(name: str) -> bool:
    return bool(_HINT.search(name))


class _Figures:
    """A column, sorted once for all the rows that are compared with the rest of it."""

    def __init__(self, values: list[Any]) -> None:
        self.values = values

    @cached_property
    def _sorted(self) -> tuple[list[float], float]:
        ordered = sorted(value for value in self.values if value is not None)
        try:
            return ordered, math.fsum(ordered)
        except OverflowError:
            return ordered, math.inf

    def summaries_without(self, own: float) -> tuple[float, ...]:
        """The sum, mean and median of the others, if they vary."""
        ordered, total = self._sorted
        gap, count = bisect_left(ordered, own), len(ordered) - 1
        if count < 2:
            return ()
        least, low, high, most = (ordered[at + (at >= gap)] for at in (0, (count - 1) // 2, count // 2, count - 1))
        return (total - own, (total - own) / count, (low + high) / 2) if least < most else ()


def _sums_up(columns: list[_Figures], index: int) -> int:
    """In how many columns that vary the row is the sum, mean or median of the others, if it is in most."""
    verdicts = []
    for column in columns:
        if isinstance(own := column.values[index], float) and (summaries := column.summaries_without(own)):
            verdicts.append(any(math.isclose(own, each, rel_tol=2e-3) for each in summaries))
            if not verdicts[0]:  # most tables end here
                break
    return sum(verdicts) if 2 * sum(verdicts) > len(verdicts) else 0
