"""Checks of the options that `boxlap run` and a bundle's own command share."""

from controller.errors import InputError
from controller.interactions.policy import POLICIES, Policy

FASTEST = 100.0


def check_speed(speed: float | None) -> None:
    if speed is not None and not 0.01 <= speed <= FASTEST:
        raise InputError("--speed", f"must be from 0.01 to {FASTEST:g}, not {speed:g}")


def policy_named(name: str) -> Policy:
    if name not in POLICIES:
        raise InputError("--policy", f"{name!r} is not a policy; choose from {', '.join(POLICIES)}")
    return POLICIES[name]
