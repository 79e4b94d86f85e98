"""A check of the options that `boxlap run` and a bundle's own command share."""

from controller.errors import InputError

FASTEST = 100.0


def check_speed(speed: float | None) -> None:
    if speed is not None and not 0.01 <= speed <= FASTEST:
        raise InputError("--speed", f"must be from 0.01 to {FASTEST:g}, not {speed:g}")
