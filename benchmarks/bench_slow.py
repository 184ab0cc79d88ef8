"""No formula should hold Excel for over 10 s on one thread: four that did, beside the last release, and then all.

The survey is long. FULL_SWEEP=1 gives each function every product, and not one in turn; SURVEY is a
pattern that picks cases by name.
"""

import os
from collections.abc import Iterator
from typing import Any

from harness import Row, duration
from processes import LAST_RELEASE, current, release

_MOST_SECONDS, _CUT_OFF, _FEWEST_SHOWN = 10, 12, 5
_KNOWN = {
    "first_passage": "TL_TRADE_RISK: First passage, tranche of 125 names",
    "scenarios": "TL_SCENARIOS, 11 by 5: simulated Gaussian, tranche of 125 names",
    "contagion": "TL_TRADE_RISK: Contagion, first-to-default of 10 names",
    "refinement": "TL_TRADE_RISK: Refinement, first-to-default of 6 names",
}


def rows() -> Iterator[Row]:
    for job, case in _KNOWN.items():
        ours, theirs = (side(f"slow.{job}") for side in (current, release))
        times = duration(ours.seconds), f"{LAST_RELEASE}: {duration(theirs.seconds)}"
        note = (_scenarios if job == "scenarios" else _risks)(ours.value, theirs.value)
        yield Row(case, *times, ours.seconds, "s", at_most=_MOST_SECONDS, note=note)
    yield from _survey()


def _survey() -> Iterator[Row]:
    """In seconds on the processor."""
    choice = {"is_full": bool(os.environ.get("FULL_SWEEP")), "matching": os.environ.get("SURVEY", "")}
    results = sorted(current("survey.run", cut_off=_CUT_OFF, **choice).value, key=lambda result: -result[1])
    slow, refused = sum(each[1] > _MOST_SECONDS for each in results), sum(each[2] == "refused" for each in results)
    case = f"Of {len(results):,} calls, those over {_MOST_SECONDS} s"
    yield Row(
        case, "", "", slow, "calls", at_most=0, note=f"{refused:,} were refused, as pairings that make no sense are"
    )
    for case, seconds, ending in results[: max(slow, _FEWEST_SHOWN)]:
        yield Row(case, duration(seconds), "", seconds, "s", at_most=_MOST_SECONDS, note=ending)


def _risks(ours: list[list[Any]], theirs: list[list[Any]]) -> str:
    def shown(fields: dict[str, Any], field: str) -> str:
        error = fields.get(f"{field} standard error")
        return f"{fields[field]:,.6g}" + (f" ± {error:.3g}" if error else "")

    fields = "CS01", "Spread gamma"
    return "; ".join(f"{each} {shown(dict(ours), each)} against {shown(dict(theirs), each)}" for each in fields)


def _scenarios(ours: list[list[Any]], theirs: list[list[Any]]) -> str:
    cells = [
        (a, b)
        for mine, other in zip(ours[1:], theirs[1:], strict=True)
        for a, b in zip(mine[1:6], other[1:6], strict=True)
    ]
    mine, other = (max(row[6] for row in table[1:]) for table in (ours, theirs))
    return f"cells differ by {max(abs(a - b) for a, b in cells):.1g}; largest error {mine:,.0f} against {other:,.0f}"
