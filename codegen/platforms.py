"""The computers that the solvers run on."""

import platform
import sys

from controller.errors import BoxlapError
from controller.runtime.bundle.verify import Processor

# What the BLASFEO in acados' wheel is built for. Every aarch64 processor has its NEON.
CPU_FEATURES = {"x86_64": ["avx2", "fma"], "aarch64": []}


def check_platform() -> None:
    """Refuses a computer on which a build would fail, or a solve would crash."""
    here = Processor.here()
    if sys.platform != "linux" or here.machine not in CPU_FEATURES:
        raise BoxlapError(
            f"the solvers need 64-bit Linux on x86_64 or aarch64, and this is {sys.platform} on "
            f"{here.machine}; on Windows use WSL, and on macOS a Linux container"
        )
    if platform.libc_ver()[0] != "glibc":
        raise BoxlapError("the solvers need a Linux with glibc, which Alpine lacks; use Debian or Ubuntu")
    if here.features is not None and (lacking := set(CPU_FEATURES[here.machine]) - here.features):
        raise BoxlapError(
            f"the solvers need {' and '.join(sorted(lacking)).upper()}, which this processor lacks; "
            "use another computer, or in a virtual machine pass the host's processor through"
        )
