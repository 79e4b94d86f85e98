"""`wall`, and the `--wall` of `hil` and `replay`."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boxlap.commands.options import (
    CarOption,
    ColumnOption,
    DurationOption,
    LinksOption,
    PublishedOption,
    RaceArgument,
    TimingOption,
    TrackOption,
    open_race,
    policy_named,
)
from controller.errors import InputError

if TYPE_CHECKING:
    from boxlap.race import Race
    from boxlap.wall.address import Address
    from controller.links.radio.broker import Broker

LOG_NAME = "wall.jsonl"
WallOption = Annotated[
    str | None, typer.Option("--wall", metavar="[HOST:]PORT", help="Serve the pit wall there, to practise.")
]


def wall(
    race: RaceArgument = None,
    listen: Annotated[
        str,
        typer.Option("--listen", "--wall", "--port", metavar="[HOST:]PORT", help="Where to serve the page."),
    ] = "8000",
    broker: Annotated[
        str | None,
        typer.Option(metavar="[HOST:]PORT", help="The team's broker, in place of links.mqtt.host."),
    ] = None,
    serve_broker: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT", help="Start the embedded broker there. Without a broker, on 1883."
        ),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(help="Append orders, replies and refusals to this file.")
    ] = None,
    links: LinksOption = None,
    as_published: PublishedOption = False,
    car: CarOption = None,
    track: TrackOption = None,
    timing: TimingOption = None,
    column: ColumnOption = None,
    duration: DurationOption = None,
) -> None:
    """The pit wall: a live page, orders to the car, and what-ifs."""
    from codegen.platforms import check_platform

    check_platform()
    if broker is not None and serve_broker is not None:
        raise InputError("--broker", "clashes with --serve-broker: use the team's broker or the embedded one")
    page = address("--listen", listen)
    theirs = None if broker is None else address("--broker", broker)
    embedded = None if serve_broker is None else address("--serve-broker", serve_broker)
    if theirs and not theirs.port:
        raise InputError("--broker", "0 is not a broker's port")
    from dataclasses import replace

    from boxlap.wall import opening
    from boxlap.wall.address import LOOPBACK, Address
    from boxlap.wall.serve import serve
    from controller.links.radio.broker import Broker

    loaded = open_race(race, car, track, timing, duration, as_published, columns=column)
    runtime = loaded.runtime_config(policy_named(loaded.policy_name()), links)
    link = Broker.of(runtime.links.mqtt, runtime.links_file)
    if theirs:
        link = replace(
            link, settings=link.settings.model_copy(update={"host": theirs.host, "port": theirs.port})
        )
    if link.settings.host is None:
        embedded = embedded or Address(LOOPBACK, link.settings.port)
    config = opening.wall_config(loaded.file, runtime, link)
    with opening.station(config, page, "--listen", embedded, log) as station:
        opening.announce(station)
        serve(station)


def address(option: str, text: str) -> "Address":
    from boxlap.wall.address import Address

    try:
        return Address.parse(text)
    except ValueError as error:
        raise InputError(option, str(error)) from None


def rehearsal(page: "Address | None", race: "Race", folder: Path) -> "AbstractContextManager[Broker | None]":
    """Serves the wall, if `--wall` has asked for it, and gives the broker for the car."""
    if page is None:
        return nullcontext()
    from boxlap.wall import opening

    runtime = race.runtime_config(policy_named(race.policy_name()))
    return opening.rehearsal(race.file, runtime, page, folder / LOG_NAME)
