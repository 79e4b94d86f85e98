"""The planner's C files depend on each other in one direction only."""

import re
from graphlib import TopologicalSorter

from codegen.cache import PACKAGES

FOLDER = PACKAGES / "codegen" / "solvers" / "plan"
SOURCES = {
    path.name: re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.DOTALL) for path in FOLDER.glob("*.[ch]")
}


def functions_of(text):
    return set(re.findall(r"^(?!static|typedef)\w[\w *]*?\b(\w+)\(", text, flags=re.MULTILINE))


def test_includes_and_calls_have_no_cycle():
    needs = {name[:-2]: set() for name in SOURCES}
    for name, text in SOURCES.items():
        included = {each for each in re.findall(r'#include "(\w+)\.h"', text) if each in needs}
        words = set(re.findall(r"\w+", text))
        called = {other[:-2] for other, theirs in SOURCES.items() if functions_of(theirs) & words}
        needs[name[:-2]] |= (included | called) - {name[:-2]}
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("stint") < order.index("programme") < order.index("solve")


def test_each_file_declares_its_functions_in_its_own_header():
    for name, text in SOURCES.items():
        if name.endswith(".c") and name != "solve.c":  # whose header is boxlap.h
            assert functions_of(text) == functions_of(SOURCES[name[:-1] + "h"]) != set(), name
