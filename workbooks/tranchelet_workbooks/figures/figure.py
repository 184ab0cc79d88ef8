"""One figure of a paper beside ours, and the one rule that gives it an outcome."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

OUTCOMES = MATCHES, NEAR, DIFFERS, NOT_PRINTED = "matches print", "near", "differs", "not printed"
OMITTED, AT_FAULT, UNKNOWN = "omitted inputs", "paper at fault", "we do not know"  # why a figure is near, or differs
NEAR_SHARE = 0.01
MEANINGS = {
    MATCHES: "Within half a unit of the last printed digit, or a standard error. A count must be exact.",
    NEAR: f"Not so, but within {NEAR_SHARE:.0%} of the printed value, and the paper omits inputs, which we name.",
    DIFFERS: "Any other printed figure. We give the evidence against the paper, or say that we do not know.",
    NOT_PRINTED: "The paper has only a plot, a formula or words, so ours is checked another way.",
}
_ROUND_OFF = 1e-9


class Print(NamedTuple):
    """What a paper prints: `digits` as they stand, like "4.880" or "400 to 450", or an int for what is exact.

    `omitted` names the inputs that the paper leaves out, and `evidence` shows that it is wrong. `standard_error` is
    for a figure that either side simulates.
    """

    digits: str | int
    omitted: str = ""
    evidence: str = ""
    standard_error: float = 0.0

    @property
    def _ends(self) -> list[Decimal]:
        return [Decimal(end) for end in str(self.digits).split(" to ")]

    @property
    def value(self) -> float:
        return float(self._ends[0] + self._ends[-1]) / 2

    @property
    def decimals(self) -> int:
        return len(str(self._ends[0]).partition(".")[2])

    @property
    def precision(self) -> float:
        """How far from `value` a number may be, and still match."""
        width = float(self._ends[-1] - self._ends[0]) or (0 if isinstance(self.digits, int) else 10.0**-self.decimals)
        return max(width / 2, self.standard_error, _ROUND_OFF)

    def outcome(self, ours: float) -> str:
        if (miss := abs(ours - self.value)) <= self.precision:
            return MATCHES
        return NEAR if self.omitted and miss <= NEAR_SHARE * abs(self.value) else DIFFERS


def explained(printed: Print | None, reason: str) -> str:
    """All that is said of a figure."""
    said = [printed.omitted and f"The paper omits {printed.omitted}.", printed.evidence] if printed else []
    return " ".join(filter(None, [*said, reason]))


@dataclass(frozen=True)
class Figure:
    """Values are in the unit that `what` names. `expected` is found independently, in the way that `reason` says.

    The regression guard holds ours within `tolerance` of `expected`, or of print where there is none. It has no say in
    the outcome.
    """

    paper: str
    where: str
    what: str
    printed: Print | None
    ours: float
    tolerance: float
    expected: float | None = None
    reason: str = ""

    def __post_init__(self) -> None:
        if self.expected is None and (self.printed is None or self.printed.evidence):
            raise ValueError(f"{self.paper}, {self.where}: a figure unprinted, or wrong, needs an independent value")

    @property
    def guarded(self) -> float:
        """What the guard holds ours to."""
        return self.printed.value if self.printed and self.expected is None else float(self.expected or 0)

    @property
    def is_met(self) -> bool:
        return bool(abs(self.ours - self.guarded) <= self.tolerance)

    @property
    def outcome(self) -> str:
        return self.printed.outcome(self.ours) if self.printed else NOT_PRINTED

    @property
    def cause(self) -> str:
        """Evidence against a paper counts only while the independent value bears ours out."""
        if self.printed and self.outcome == DIFFERS:
            return AT_FAULT if self.printed.evidence and self.is_met else UNKNOWN
        return OMITTED if self.outcome == NEAR else ""


class Target(NamedTuple):
    """A `Figure` without ours, which `reproduce` and a template's sheet share. If `percent`, so are its numbers."""

    printed: Print | None
    tolerance: float
    expected: float | None = None
    reason: str = ""
    percent: bool = False

    def figure(self, paper: str, where: str, what: str, ours: float, expected: float | None = None) -> Figure:
        """Give `expected` where it has to be calculated."""
        expected = self.expected if expected is None else float(expected)
        return Figure(paper, where, what, self.printed, float(ours), self.tolerance, expected, self.reason)
