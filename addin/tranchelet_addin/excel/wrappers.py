"""The VBA that is generated from the registry: a wrapper for each function, and its Function Wizard text."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from tranchelet_addin.functions.registry import Argument, Function

_LONGEST_HELP = 255
_MOST_ARGUMENTS = 22  # each takes a line of the wizard's statement, and VBA continues one over 25 lines at most
# The reserved identifiers of the VBA language specification (MS-VBAL 3.3.5.2), and two more that the editor refuses.
_RESERVED = """
    abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur cdate cdbl cdec cdecl
    cint circle clng clnglng clngptr close const csng cstr currency cvar cverr date debug decimal declare defbool
    defbyte defcur defdate defdbl defdec defint deflng deflnglng deflngptr defobj defsng defstr defvar dim do doevents
    double each else elseif empty end endif enum eqv erase event exit false fix for friend function get global gosub
    goto if imp implements in input inputb int integer is lbound len lenb let like lineinput lock long longlong longptr
    loop lset me mod new next not nothing null on open option optional or paramarray preserve print private pset public
    put raiseevent redim rem resume return rset scale seek select set sgn shared single spc static stop string sub tab
    then to true type typeof ubound unlock until variant wend while with withevents write xor go local
"""


def vba_name(argument: Argument) -> str:
    return f"{argument.name}_" if argument.name.lower() in _RESERVED.split() else argument.name


def function_module(functions: Sequence[Function]) -> str:
    """Every argument is optional to VBA, so that a missing one gets a message and not a bare #VALUE!."""
    lines = ["' Generated from Tranchelet's registry of functions.", "Option Explicit"]
    for function in functions:
        _check(function)
        name, names = function.name, [vba_name(argument) for argument in function.arguments]
        values = ", ".join(f"TlValue({each})" for each in names) or "Empty"
        # TL_WHY alone needs the cell itself, and not just its value.
        work = f"TlWhy({names[0]})" if name == "TL_WHY" else f'TlCall("{name}", Array({values}))'
        lines += [
            "",
            f"Public Function {name}({', '.join(f'Optional {each} As Variant' for each in names)}) As Variant",
            f"Attribute {name}.VB_Description = {_literal(function.summary)}",
            f"    {name} = {work}",
            "End Function",
        ]
    return "\n".join(lines) + "\n"


def wizard_module(functions: Sequence[Function]) -> str:
    """A procedure for each function, since VBA limits the size of one."""
    lines = ["' Generated from Tranchelet's registry of functions.", "Option Explicit", "Option Private Module", ""]
    lines += ["Public Sub TlDescribeFunctions()", *(f"    Describe{each.name}" for each in functions), "End Sub"]
    for function in functions:
        helps = [_literal(("Optional. " if each.optional else "") + each.help) for each in function.arguments]
        listing = "Array( _\n        " + ", _\n        ".join(helps) + ")" if helps else "Empty"
        texts = ", ".join(map(_literal, (function.name, f"Tranchelet {function.category}", function.summary)))
        lines += ["", f"Private Sub Describe{function.name}()", f"    TlDescribe {texts}, {listing}", "End Sub"]
    return "\n".join(lines) + "\n"


def _check(function: Function) -> None:
    """One bad name would stop the whole module from compiling. With TL_ before it, no name looks like a cell."""
    names = [function.name.lower(), *(vba_name(argument).lower() for argument in function.arguments)]
    if not re.fullmatch(r"TL_[A-Z0-9_]+", function.name):
        raise ValueError(f"{function.name}: a worksheet function is named TL_ and then letters, digits or underscores")
    if len(set(names)) < len(names) or not all(re.fullmatch(r"[a-z][a-z0-9_]*", name) for name in names):
        raise ValueError(f"{function.name}: VBA needs ASCII argument names that differ by more than case")
    if len(function.arguments) > _MOST_ARGUMENTS:
        raise ValueError(f"{function.name}: over {_MOST_ARGUMENTS} arguments are too many; gather some into a table")


def _literal(text: str) -> str:
    """Short enough for the wizard, and in ASCII, which reads the same in every Windows code page."""
    text = "".join("-" if unicodedata.category(letter) == "Pd" else letter for letter in text)
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return '"' + textwrap.shorten(plain, _LONGEST_HELP, placeholder=" ...").replace('"', '""') + '"'
