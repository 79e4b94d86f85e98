"""Running other programs, and building C against a bundle as a team would."""

import subprocess
import sys


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, check=False, **options)
    assert done.returncode == 0, (done.stdout[-3000:] + done.stderr[-3000:]).decode(errors="replace")
    return done.stdout


def in_the_car(bundle, *arguments):
    command = [sys.executable, "-m", "controller", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=bundle, timeout=120, check=False)


def compiled(bundle, source, compiler="cc"):
    program = bundle / source.stem
    flags = ["-Wall", "-Wextra", "-Werror", "-Iinclude", "-Llib", "-lboxlap"]
    flags += ["-Wl,-rpath,$ORIGIN/lib", "-Wl,-rpath-link,lib"]
    output(compiler, source, "c/race_data.c", *flags, "-o", program, cwd=bundle)
    return program
