"""The command line, as a user runs it."""

import json
import subprocess
import sys


def boxlap(*arguments, cwd=None):
    command = [sys.executable, "-m", "boxlap", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)


def document(*arguments):
    done = boxlap(*arguments, "--json")
    assert done.returncode == 0, done.stderr + done.stdout[-2000:]
    return json.loads(done.stdout)
