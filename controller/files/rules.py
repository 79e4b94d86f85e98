"""The race file's `[rules]`."""

from enum import StrEnum

from controller.files.schema import Table


class Finish(StrEnum):
    FLAG = "flag"  # the car must reach the line after the leader takes the flag
    TIME_LIMIT = "time_limit"  # the race stops dead at the time limit, as in the paper


class Rules(Table):
    finish: Finish = Finish.FLAG
    blue_flags: bool = True
