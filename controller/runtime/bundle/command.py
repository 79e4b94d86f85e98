"""The command line in the car. It imports no more than the standard library until the bundle is verified."""

import compileall
import gc
import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from controller.errors import BoxlapError
from controller.runtime.bundle.verify import PACKAGES, verify
from controller.startup import trim_imports


def parser() -> ArgumentParser:
    made = ArgumentParser(
        prog="python BUNDLE", description="The supervisor on live links, until a signal stops it."
    )
    add = made.add_argument
    add("--log", type=Path, default=Path("boxlap.jsonl"), help="the log to append to, and to resume from")
    add("--fresh", action="store_true", help="do not resume from the log")
    add("--view", action="store_true", help="show the live view")
    add("--links", type=Path, help="a file with a [links] table, in place of the bundle's")
    add("--speed", type=float, default=1.0, help="how much faster than real time a bench runs the race")
    add("--policy", help="which policy decides, in place of the default")
    add("--json", action="store_true", help="print one JSON document")
    add("--check", action="store_true", help="check the bundle and its links file, open no link, and exit")
    return made


def main() -> int:
    try:
        return _run(parser().parse_args())
    except BoxlapError as error:
        return error.report()


def _run(options: Namespace) -> int:
    manifest = verify(PACKAGES, wheels=options.check)
    trim_imports()
    gc.disable()  # until the control loop starts

    from controller.links.inputs import InputDecoder
    from controller.runtime.bundle.stored import load_config
    from controller.runtime.console import run_in_console
    from controller.runtime.options import check_speed

    check_speed(options.speed)
    config = load_config(PACKAGES, options.policy, options.links)
    if not options.check:
        return run_in_console(config, options.log, options.speed, options.fresh, options.view, options.json)
    from controller.links.radio.broker import Broker

    InputDecoder(config.links.can, config.links_file, config.extra_frames)  # reads the team's DBC
    if config.links.mqtt.host:
        Broker.of(config.links.mqtt, config.links_file)  # and the key
    # The service may not write here, and would compile the controller anew on every restart.
    compileall.compile_dir(PACKAGES / "controller", quiet=2)
    warnings = (
        []
        if config.links.can.interface
        else [f"{config.links_file}: links.can.interface must be set to race"]
    )
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if options.json:
        facts = {"boxlap": manifest.boxlap, "machine": manifest.machine, "sound": True, "warnings": warnings}
        print(json.dumps(facts | {"as_published": config.setup.as_published}))
    else:
        mode = ", as published" if config.setup.as_published else ""
        print(f"The bundle is sound: Boxlap {manifest.boxlap} for {manifest.machine}{mode}")
    return 0
