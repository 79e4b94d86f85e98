"""Lets several cvxpygen programs link into one library.

Every program defines the same global names, and cvxpygen's own prefix does not reach QOCOGEN's files.
"""

import re
from pathlib import Path

# In the generated C, only a definition at file scope starts in the first column.
_DEFINITION = re.compile(r"^(?!static\b|typedef\b|return\b)(?:\w+[ *]+)+(\w+) ?[(\[=;]", re.MULTILINE)


def write_prefixes(program: Path) -> None:
    """Writes the header that CMakeLists.txt puts before the program's generated and hand-written C."""
    names = {name for source in program.glob("c/*/*.c") for name in _DEFINITION.findall(source.read_text())}
    lines = (f"#define {name} {program.name}_{name}\n" for name in sorted(names - {"main"}))
    (program / "c" / "prefixes.h").write_text("".join(lines))
