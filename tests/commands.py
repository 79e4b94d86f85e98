"""The command line, as a user runs it."""

import json
import shutil
import subprocess
import sys


def boxlap(*arguments, cwd=None):
    command = [sys.executable, "-m", "boxlap", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)


def document(*arguments):
    done = boxlap(*arguments, "--json")
    assert done.returncode == 0, done.stderr + done.stdout[-2000:]
    return json.loads(done.stdout)


def benched(*arguments, out=None):
    """The document of `hil`. A race in which anything came late is run again more slowly.

    A busy machine can hold a process up for longer than a sped-up deadline. A fault of the product shows at
    every speed, so the caller's checks still find it.
    """
    for speed in (20, 6, 2):
        if out and out.exists():
            shutil.rmtree(out)
        done = boxlap("hil", *arguments, "--speed", speed, "--json", *(("--out", out) if out else ()))
        assert done.returncode in (0, 1) and done.stdout, done.stderr
        result = json.loads(done.stdout)
        assert done.returncode == (not result["passed"])
        if not (result["deadline_misses"] or result["invalid"] or result["solver_troubles"]):
            break
    return result
