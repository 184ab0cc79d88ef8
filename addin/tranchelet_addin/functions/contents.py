"""The functions by task, in the order that TL_HELP and the reference list them."""

from tranchelet_addin.functions.registry import FUNCTIONS, Function

_FIRST_TASK = "The desk's dozen"
# The task of each category.
_DESK = {
    "Markets": "Read curves and convert quotes",
    "Trades": "Make and inspect trades",
    "Models": "Choose a model",
    "Correlation": "Calibrate to the index and its tranches",
    "Prices": "Price and structure",
    "Risk": "Measure risk and hedge",
    "CDO-squared": "Take a CDO-squared or a basket apart",
    "Help": "Look inside, and get help",
}
_PAPERS = {  # by module, since their categories are shared with the desk's
    "dependence": "Papers: copulas and dependence",
    "fits": "Papers: copulas and dependence",
    "student_sectors": "Papers: copulas and dependence",
    "diversity": "Papers: diversity scores",
    "default_law": "Papers: default times and intensities",
    "intensities": "Papers: default times and intensities",
    "approaches": "Papers: default times and intensities",
    "contagion": "Papers: contagion",
    "firms": "Papers: firm value and first passage",
    "first_passage": "Papers: firm value and first passage",
    "shocks": "Papers: Marshall-Olkin",
    "shock_methods": "Papers: Marshall-Olkin",
    "term_structure": "Papers: term structure",
}
_DOZEN = "MARKET CDS NTD TRANCHE MODEL BASE_CORRELATION PRICE RUN RISK TRADE_RISK HEDGE_TICKET EXPLAIN"
_ORDER = f"""{_DOZEN}
    FTD INDEX CDO_SQUARED BASKET_OF_BASKETS  MODEL_KINDS SIMULATION  IMPLIED_FACTOR BESPOKE_MODEL INDEX_MARKET
    RUN_MARKET  PRICE_ALL CAPITAL_STRUCTURE BASKET_LADDER SOLVE FUNDED_NOTE  SCENARIOS QUOTE_RISK  HELP WHY
"""


def is_a_papers(function: Function) -> bool:
    return ".functions.papers." in function.run.__module__


def task_of(function: Function) -> str:
    """A function that a program of your own has registered may bring a new one: its category."""
    if function.name.removeprefix("TL_") in _DOZEN.split():
        return _FIRST_TASK
    if is_a_papers(function):
        return _PAPERS.get(_module(function), f"Papers: {function.category}")
    return _DESK.get(function.category, function.category)


def by_task() -> dict[str, list[Function]]:
    """Every function once. Those that `_ORDER` leaves out follow it, as they stand in their files."""
    first, modules = [f"TL_{name}" for name in _ORDER.split()], list(_PAPERS)

    def place(function: Function) -> tuple[int, int, str]:
        module = _module(function)
        return _position(function.name, first), _position(module, modules), module

    tasks: dict[str, list[Function]] = {task: [] for task in (_FIRST_TASK, *_DESK.values(), *_PAPERS.values())}
    for function in sorted(FUNCTIONS.values(), key=place):
        tasks.setdefault(task_of(function), []).append(function)
    return tasks


def in_order() -> list[Function]:
    return [function for functions in by_task().values() for function in functions]


def _module(function: Function) -> str:
    return function.run.__module__.rpartition(".")[2]


def _position(name: str, names: list[str]) -> int:
    return names.index(name) if name in names else len(names)
