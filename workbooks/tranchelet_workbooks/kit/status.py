"""The formulas behind row 3 of every sheet: what fails, the first cause in words, and how many notes there are."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tranchelet_workbooks.kit.blocks import FAILED, PASSED, Column, Field, Header, verdict
from tranchelet_workbooks.kit.precedence import Result

STATUS, STATUS_LINE, OWN_NAMES = "check_status", "check_line", "own_name_count"
_UNEXPLAINED = "A cell shows an error. If it is #NAME?, press Repair links on the Tranchelet tab."


class Check(NamedTuple):
    """`because` is a formula for what to say when it fails."""

    label: str
    formula: str
    tolerance: float | None = None
    because: str = ""


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""'))


def checks_table(checks: Sequence[Check]) -> dict[Header, Column]:
    within = verdict("ABS([@Difference])<=[@Tolerance]")
    return {
        "What must hold": Column([each.label for each in checks], fixed=True),
        "Difference": Column(
            [None if each.tolerance is None else each.formula for each in checks], "0.0E+00", (), True
        ),
        "Tolerance": Column([each.tolerance for each in checks], "0.0E+00", fixed=True),
        "Result": Column([verdict(each.formula) if each.tolerance is None else within for each in checks]),
    }


def errors_table(results: Sequence[Result]) -> dict[Header, Column]:
    """Only the first result in error is asked why: the others would only point at it."""
    why = '=IF(first_error={}, IFERROR(TL_WHY({}), {}), "")'.format
    return {
        "Result": Column([each.place for each in results], fixed=True),
        "Errors": Column([f"=SUM(IF(ISERROR({each.reference}), 1, 0))" for each in results]),
        "Why": Column([why(at, each.reference, _quoted(_UNEXPLAINED)) for at, each in enumerate(results, 1)]),
    }


ERROR_FIELDS = (
    Field("first_error", "First", "=IFERROR(MATCH(1, SIGN(result_errors[Errors]), 0), 0)"),
    Field("error_message", "Message", '=IF(first_error=0, "", INDEX(result_errors[Why], first_error))'),
)
NO_ERRORS = Check(
    "No result is an error",
    "=first_error=0",
    because='=LEFT(error_message, FIND(CHAR(10), error_message&CHAR(10))-1)&" (Found in "&'
    'INDEX(result_errors[Result], first_error)&".)"',
)


def no_mix(left: Mapping[str, str]) -> Check:
    """`left` has, for each input area's place, the name of its TL_SAMPLES_LEFT."""
    texts = {place: f"INDEX({name}, 2, 1)" for place, name in left.items()}
    found = "&".join(f'IF({text}="", "", {_quoted(f"{place} has ")}&{text}&". ")' for place, text in texts.items())
    return Check(
        "No sample is left beside your own names",
        f'=OR({OWN_NAMES}=0, {"&".join(texts.values())}="")',
        because=f'="Your names are mixed with samples. Press Clear samples on the Tranchelet tab. "&{found}',
    )


def summary_fields(note_count: str) -> list[Field]:
    failures = f'ROWS(checks[Result])-COUNTIF(checks[Result], "{PASSED}")'
    return [
        Field("check_failures", "Checks that fail", f"={failures}", "0"),
        Field(STATUS, "Status", '=IF(check_failures=0, "All checks pass", "Failing checks: "&check_failures)'),
        Field("note_count", "Notes", f"=IFERROR({note_count.removeprefix('=')}, 0)", "0"),
    ]


def line_fields(checks: Sequence[Check]) -> list[Field]:
    cause = plain = '"This does not hold: "&INDEX(checks[What must hold], first_failure)&"."'
    for number, check in enumerate(checks, 1):
        if check.because:
            cause = f"IF(first_failure={number}, {check.because.removeprefix('=')}, {cause})"
    notes = 'IF(note_count=0, "", ". "&note_count&IF(note_count=1, " note", " notes")&": see Notes")'
    return [
        Field("first_failure", "First failure", f'=IFERROR(MATCH("{FAILED}", checks[Result], 0), 0)'),
        Field("first_cause", "First cause", f'=IF(first_failure=0, "", IFERROR({cause}, {plain}))'),
        Field(STATUS_LINE, "Row 3", f'={STATUS}&{notes}&IF(first_failure=0, "", ". First cause: "&first_cause)'),
    ]
