import pytest

from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.kit import Book
from tranchelet_workbooks.kit.functions import cells_of
from tranchelet_workbooks.kit.values import Values
from tranchelet_workbooks.papers.outcomes import Row, compare, outcomes_sheet

# Print, ours, the independent value, and the outcome and cause that the rule gives them.
CASES = [
    (Print("4.880"), 4.8804, None, "matches print", ""),
    (Print("4.880"), 4.8806, None, "differs", "we do not know"),
    (Print("4.88"), 4.8806, None, "matches print", ""),
    (Print("4.880", standard_error=0.001), 4.8806, None, "matches print", ""),
    (Print("4.880", "the rate"), 4.8806, None, "near", "omitted inputs"),
    (Print("-100.0", "the rate"), -100.99, None, "near", "omitted inputs"),
    (Print("100.0", "the rate"), 101.01, None, "differs", "we do not know"),
    (Print("4"), 4.4, None, "matches print", ""),
    (Print(4), 4.0001, None, "differs", "we do not know"),
    (Print("400 to 450"), 401, None, "matches print", ""),
    (Print("400 to 450"), 399, None, "differs", "we do not know"),
    (Print("0.497", evidence="A misprint."), 0.41, 0.41, "differs", "paper at fault"),
    (Print("0.497", evidence="A misprint."), 0.45, 0.41, "differs", "we do not know"),
    (Print("0.497", evidence="A misprint."), 0.497, 0.41, "matches print", ""),
    (None, 1.0, 1.0, "not printed", ""),
]


@pytest.mark.parametrize(("printed", "ours", "expected", "outcome", "cause"), CASES)
def test_the_rule(printed, ours, expected, outcome, cause):
    figure = Figure("Paper", "1", "What", printed, ours, 1e-6, expected)
    assert (figure.outcome, figure.cause) == (outcome, cause)
    assert Figure("Paper", "1", "What", printed, ours, 1e6, expected).outcome == outcome, "a wide guard moved it"


@pytest.mark.parametrize("printed", [None, Print("1", evidence="It is wrong.")])
def test_a_figure_needs_something_to_be_held_to(printed):
    with pytest.raises(ValueError, match="independent value"):
        Figure("Paper", "1", "What", printed, 1.0, 0.1)


def test_a_sheets_formulas_follow_the_rule():
    book = Book("Title", "Description.")
    rows = [
        Row("What", Target(printed, 1e-6, expected, percent=percent), f"={ours}/{100 if percent else 1}")
        for percent in (False, True)
        for printed, ours, expected, _, _ in CASES
    ]
    compare(book.sheet("Figures", "Purpose."), "figures", "Cases", rows, "0.0")
    outcomes_sheet(book.sheet("Outcomes", "Purpose."), "luciano")
    book.finish()
    values = Values(book)
    found = zip(cells_of(values["figures[Outcome]"]), cells_of(values["figures[Cause]"]), strict=True)
    assert [(outcome, cause or "") for outcome, cause in found] == 2 * [case[3:] for case in CASES]
    assert list(cells_of(values["outcomes[Figures]"])) == [12, 4, 12, 2]
    assert (values["guards_held"], values["guards"], values["check_failures"]) == (4, 30, 1)
