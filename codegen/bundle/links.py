"""A bundle's links file, and the team's DBC if the links name one."""

import shutil
from collections.abc import Collection
from pathlib import Path

import tomlkit

from controller.config.links import Links
from controller.links.inputs import InputDecoder
from controller.runtime.bundle.manifest import LINKS

TEAM_DBC = "team.dbc"
_HEAD = """\
# The car's links. The manifest does not guard this file, so edit it on the car.
format = 1

# For example:
#   [links.can]
#   interface = "socketcan"
#   channel = "can0"
#   [links.gps]
#   port = "/dev/ttyUSB0"
#   [links.mqtt]
#   host = "10.0.0.2"
#   key_file = "order.key"  # no file that [links.mqtt] names is bundled, so copy each here

"""


def write_links(folder: Path, links: Links, links_file: Path, extra_frames: Collection[str] = ()) -> None:
    InputDecoder(links.can, links_file, extra_frames)  # a fault in the DBC should show here, not in the car
    content = links.model_dump(exclude_unset=True, exclude_none=True)
    if links.can.dbc:
        shutil.copyfile(links_file.parent / links.can.dbc.replace("\\", "/"), folder / TEAM_DBC)
        content["can"]["dbc"] = TEAM_DBC
    document = {"links": content} if content else {}
    (folder / LINKS).write_text(_HEAD + tomlkit.dumps(document), encoding="utf-8")
