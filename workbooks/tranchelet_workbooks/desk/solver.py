"""The term at which a trade meets a target."""

from collections.abc import Callable, Sequence

from tranchelet_workbooks.desk.common import warning
from tranchelet_workbooks.kit import Field, Sheet

_FIELDS = ("Par spread (bp)", "Upfront", "PV", "Expected loss")


def solver(sheet: Sheet, workings: Sheet, on: str, trade: Callable[..., str], terms: Sequence[str], field: str) -> None:
    """`on` is the market and the model. `trade` makes its formula from the `terms`, in order."""
    sheet.fields(
        "Solver: give it a target",
        Field("solve_term", "Solve for", terms[0], choices=terms),
        Field("solve_field", "So that", field, choices=_FIELDS),
        Field("solve_target", "Is", None, "General"),
        Field("solve_lower", "From, if several do", None, "General"),
        Field("solve_upper", "Up to", None, "General"),
    )
    if_on = '=IF(solve_target="", "", {})'.format
    found = f"TL_SOLVE(trade, {on}, solve_term, solve_field, solve_target, solve_lower, solve_upper)"
    workings.spill("solution", "Solver", if_on(found), headers=("Answer", "Method"), formats="0.0000")
    value = "INDEX(solution, 1, 1)"
    strikes = {
        "Attach": f'IF(solve_term="Attach", {value}, attach)',
        "Detach": f'IF(solve_term="Attach", {value}+detach-attach, IF(solve_term="Detach", {value}, detach))',
    }
    solved = [
        Field(f"solved_{key.lower()}", key, if_on(each), "0.000%") for key, each in strikes.items() if key in terms
    ]
    solved.append(Field("solved_coupon", "Coupon (bp)", if_on(f'IF(solve_term="Coupon", {value}, coupon)'), "#,##0.00"))
    repriced = f"TL_PRICE({trade(*(each.name for each in solved))}, {on}, solve_field)"
    sheet.fields("The trade that does", *solved, Field("solved_value", "Repriced", if_on(repriced), "#,##0.0000"))
    gap = '=IF(solve_target="", 0, (solved_value-solve_target)/IF(solve_field="PV", notional, MAX(1, solve_target)))'
    sheet.book.check("The solved trade reprices to its target", gap, 1e-6)
    sheet.book.remark("Solver", warning("INDEX(solution, 1, 2)"))
