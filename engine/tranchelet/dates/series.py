"""The names of index series, like `CDX IG 45` or `iTraxx Europe 44 10Y`, and the maturities that they mean."""

import re
from datetime import date

# The series whose 5Y contract ends in December 2030, and the first that kept to June and December.
_CDX, _ITRAXX = (45, 4), (44, 3)
_GAP = r"[\s._-]*"
SERIES = re.compile(
    rf"(?:(?P<cdx>(?:cdx{_GAP})?(?:na{_GAP})?(?:ig|hy))"
    rf"|(?:itraxx|itrx){_GAP}(?:eur(?:ope)?{_GAP})?(?:main|crossover|x-?over|xo)?|crossover|x-?over|xo|main)"
    rf"{_GAP}(?:cdsi{_GAP})?(?:series|s)?{_GAP}(?P<number>\d{{1,3}})(?![\dy])"
    rf"(?:{_GAP}v(?:ersion)?{_GAP}\d\d?(?![\dy]))?(?:{_GAP}(?P<years>10|[1-9]) ?y(?:(?:ea)?rs?)?)?",
    re.IGNORECASE | re.ASCII,
)


def series_maturity(name: str, years: int = 5) -> date | None:
    """Each series ends six months after the last. `years` serves a name with no tenor. None for any other text."""
    if len(name) > 60 or not (match := SERIES.fullmatch(" ".join(name.split()))):
        return None
    anchor, first = _CDX if match["cdx"] else _ITRAXX
    if not first <= (number := int(match["number"])) <= 200:
        return None
    later, in_december = divmod(number - anchor + 1, 2)
    return date(2025 + int(match["years"] or years) + later, 12 if in_december else 6, 20)
