"""The licence of all that is linked into, or shipped beside, libboxlap. Each text comes from its package."""

import re
from importlib.metadata import distribution
from pathlib import Path

from controller.errors import BoxlapError

_INDEX = """\
lib/libboxlap.so          boxlap.txt; its generated parts: acados.txt, casadi.txt, cvxpygen.txt, qocogen.txt
lib/libacados.so          acados.txt
lib/libhpipm.so           hpipm.txt
lib/libblasfeo.so         blasfeo.txt
lib/libqpOASES_e.so.3.1   qpoases.txt
controller/, c/, include/ boxlap.txt

qpOASES is under the LGPL. Boxlap calls none of it, but libacados.so links to it. It is the unmodified shared
library of the Python package {acados}; whoever passes this bundle on must offer its source.
Each wheel in wheels/ holds its own licence.
"""


def licences(acados_package: str, acados_install: Path, generated: Path) -> dict[str, str]:
    """File names and their texts."""
    include, plan = acados_install / "include", generated / "plan"
    # acados ships only the notice of qpOASES. CasADi ships qpOASES too, with the text that it refers to.
    lgpl = _packaged("casadi", "licenses/qpOASES/LICENSE.txt")
    parts = {
        "README": [_INDEX.format(acados=acados_package)],
        "boxlap": [_packaged("boxlap", "licenses/LICENSE")],
        "acados": [_notice(include / "acados/utils/types.h")],
        "hpipm": [_notice(include / "hpipm/include/hpipm_common.h")],
        "blasfeo": [_notice(include / "blasfeo/include/blasfeo_common.h")],
        "qpoases": [_notice(include / "qpOASES_e/Types.h"), lgpl],
        "casadi": [_notice(generated / "vehicle/vehicle.c")],
        "cvxpygen": [_notice(plan / "c/src/cpg_solve.c"), _packaged("cvxpygen", "licenses/LICENSE")],
        "qocogen": [_packaged("qocogen", "licenses/LICENSE")],
    }
    return {f"{name}.txt": "\n\n".join(texts) for name, texts in parts.items()}


def _notice(source: Path) -> str:
    """The comment that opens a C file."""
    comment = re.match(r"\s*/\*.*?\*/", source.read_text(encoding="utf-8", errors="replace"), re.DOTALL)
    if comment is None:
        raise BoxlapError(f"{source} does not open with its licence")
    return comment[0].strip() + "\n"


def _packaged(package: str, ending: str) -> str:
    for file in distribution(package).files or ():
        if file.as_posix().endswith(ending):
            return Path(file.locate()).read_text(encoding="utf-8", errors="replace")
    raise BoxlapError(f"the installed {package} lacks its {ending}, which a bundle must carry; reinstall it")
