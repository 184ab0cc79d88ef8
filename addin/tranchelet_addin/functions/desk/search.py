"""Finding functions from a few words: by the desk's jargon first, then by their names, then by their help."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from tranchelet.host import FIELD_ALIASES
from tranchelet_addin.functions.contents import in_order, is_a_papers, task_of
from tranchelet_addin.functions.desk.jargon import JARGON
from tranchelet_addin.functions.desk.prices import FIELDS
from tranchelet_addin.functions.models import KINDS
from tranchelet_addin.functions.registry import FUNCTIONS, Function

_Words = tuple[str, ...]
_MOST_FOUND, _MOST_WORDS, _LONGEST_QUERY = 12, 12, 255
_IDLE = re.compile(
    "a|an|and|are|at|by|calculate|can|compute|do|does|find|for|from|function|get|how|i|in|is|it|me|my|of|on|or|s|the|"
    "this|tl|to|want|which|with"
)
# What a word counts for, by where it is found.
_WHOLE_NAME, _IN_JARGON, _IN_NAME, _IN_SUMMARY, _IN_HELP = 40.0, 30.0, 8.0, 4.0, 1.0
_FOR_A_PAPER = 0.5  # so that the desk's functions come first
_NEXT_BEST = 0.9  # of the function before it, under one phrase
_ALIKE = 0.78  # a slip of one letter in five
_SHORTEST_GUESS = 4  # letters: shorter words are too like each other


class _Index(NamedTuple):
    phrases: dict[_Words, dict[str, float]]  # the weight of each function; a word of the help is a phrase of one
    spellings: dict[str, _Words]  # of the words worth guessing at, and of phrases run together


def search(query: str) -> list[Function]:
    """The best dozen at most: those that answer every word, and those that are known by one of them."""
    index = _index(len(FUNCTIONS), len(KINDS))
    typed = _split(query[:_LONGEST_QUERY])[:_MOST_WORDS]
    words = tuple(word for each in typed for word in _understood(each, index))
    scores = _scores(words, index)
    if 2 * len({word for own in scores.values() for word in own}) <= len(set(words)):
        return []  # what is asked for is mostly unknown, so the rest would mislead
    if len(words) > 1 and words in index.phrases:  # a term of art, whose words mean other things apart
        scores = {name: dict.fromkeys(words, weight) for name, weight in index.phrases[words].items()}
    known = {name for name, own in scores.items() if max(own.values()) > _IN_NAME}
    least = _IN_HELP if known else 0.0  # beside those, a passing mention is only noise
    answering = {name for name, own in scores.items() if len(own) == len(set(words)) and min(own.values()) > least}
    found = [function for function in in_order() if function.name in known | answering]
    totals = {name: len(own) * sum(own.values()) for name, own in scores.items()}
    return sorted(found, key=lambda function: -totals[function.name])[:_MOST_FOUND]


def _scores(words: _Words, index: _Index) -> dict[str, dict[str, float]]:
    """By function and word. A word counts for more as part of a phrase."""
    scores: dict[str, dict[str, float]] = defaultdict(dict)
    asked = set(words)
    for phrase in (each for each in index.phrases if len(each) <= len(words) and asked.issuperset(each)):
        for (name, weight), word in product(index.phrases[phrase].items(), phrase):
            scores[name][word] = max(scores[name].get(word, 0.0), weight * (1 + (len(phrase) - 1) / 4))
    return scores


def _split(text: str) -> list[str]:
    text = re.sub(r"\bp ?(&|/|and|n) ?l\b", "pnl", text.casefold()).replace("²", "2").replace("^", "")
    text = re.sub(r"o1\b", "01", text)  # as CS01 is spoken
    return [word for word in re.findall(r"[^\W_]+", text) if not _IDLE.fullmatch(word)]


def _stem(word: str) -> str:
    """Enough for hedge, hedges, hedged and hedging to meet, and both spellings of amortise."""
    word = re.sub(r"(?<=\w{3})iz(?=e|ing|ation)", "is", re.sub(r"(?<=\w{3})ies$", "y", word))
    return re.sub(r"(?<=\w{3})(\w)\1$", r"\1", re.sub(r"(?<=\w{4})ing$|(?<=\w{3})(ed|es|e|(?<!s)s)$", "", word))


def _words(text: str) -> _Words:
    return tuple(map(_stem, _split(text)))


def _understood(word: str, index: _Index) -> _Words:
    """A word as it stands; failing that, one that it starts or nearly spells."""
    if (stem := _stem(word),) in index.phrases:
        return (stem,)
    if word in index.spellings or len(word) < _SHORTEST_GUESS:
        return index.spellings.get(word, (stem,))
    if longer := [each for each in index.spellings if each.startswith(word)]:
        return index.spellings[min(longer, key=len)]
    # Slips are rare in the first letter, and two letters swapped are the commonest.
    alike = [each for each in index.spellings if each[0] == word[0]]
    swapped = (word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(len(word) - 1))
    close = [each for each in swapped if each in index.spellings] or difflib.get_close_matches(word, alike, 1, _ALIKE)
    return index.spellings[close[0]] if close else (stem,)


@lru_cache(maxsize=1)
def _index(*counts: int) -> _Index:
    """Made again if the `counts` show that more has been registered."""
    index = _Index(defaultdict(dict), {})
    for text, name, weight in _entries():
        if phrase := _words(text):
            index.phrases[phrase][name] = max(index.phrases[phrase].get(name, 0.0), weight)
        if phrase and weight > _IN_HELP:
            index.spellings.update({word: (_stem(word),) for word in _split(text)})
            index.spellings.setdefault(re.sub(r"[\W_]", "", text.casefold()), phrase)
    return index


def _entries() -> Iterator[tuple[str, str, float]]:
    for phrases, names in JARGON.items():
        for rank, name in enumerate(names.split()):
            yield from ((phrase, f"TL_{name}", _IN_JARGON * _NEXT_BEST**rank) for phrase in phrases.split(", "))
    for field in (each.removesuffix(" (bp)") for each in FIELDS):
        yield from ((phrase, "TL_PRICE", _IN_JARGON * _NEXT_BEST) for phrase in (field, *FIELD_ALIASES[field]))
    for rank, name in enumerate(("TL_MODEL", "TL_MODEL_KINDS"), 1):
        yield from ((kind, name, _IN_JARGON * _NEXT_BEST**rank) for kind in KINDS)
    for name, function in FUNCTIONS.items():
        bare, share = name.removeprefix("TL_"), _FOR_A_PAPER if is_a_papers(function) else 1.0
        yield bare, name, share * _WHOLE_NAME
        about = f"{function.summary} {function.details} {task_of(function)}"
        yield from ((kind, name, _IN_JARGON / 2) for kind in KINDS if kind in about)
        rest = [function.details, task_of(function), *(f"{each.name} {each.help}" for each in function.arguments)]
        for text, weight in ((bare, _IN_NAME), (function.summary, _IN_SUMMARY), (" ".join(rest), _IN_HELP)):
            # Another function's name in this one's help says nothing of this one.
            yield from ((word, name, share * weight) for word in _split(re.sub(r"TL_\w+", "", text)))
