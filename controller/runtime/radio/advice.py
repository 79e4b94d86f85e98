"""What the car is doing and why, and what the crew should know, in words."""

from collections.abc import Iterator
from typing import Any

from controller.links.radio.messages import Alert
from controller.model.decision import Action, Decision
from controller.model.heat import TOLERATED_K
from controller.runtime.box import unserved_s
from controller.runtime.supervisor import Supervisor


def advice(supervisor: Supervisor) -> dict[str, Any]:
    """As keys of a `Status`."""
    now, progress, command = supervisor.estimator.now, supervisor.progress, supervisor.command
    decision = supervisor.settled[1].reply.decision if supervisor.settled else None
    if now.in_box:
        return {"advice": "charge" if now.charging else "stand", "why": _work(supervisor)}
    if command is None:
        return {"why": "There is no plan yet."}
    if command.wait_for_flag:
        return {"advice": "wait_for_flag", "why": "The battery or a rule allows no further lap."}
    if decision and command.action is decision.action:
        costs_s = {str(action): round(each_s, 2) for action, each_s in decision.penalties_s.items()}
        return {
            "advice": decision.action,
            "rival": decision.rival or None,
            "why": _why(decision),
            "costs_s": costs_s,
        }
    if command.box:
        is_ordered = progress.memory.orders.box_lap == command.lap
        return {"advice": Action.BOX, "why": "As ordered." if is_ordered else "The plan stops on this lap."}
    if command.must_save:
        return {"advice": "save", "why": "The battery is short, so let the queue go."}
    return {"why": "No passing under this flag." if now.flags.caution else "No car is in the way."}


def alerts(supervisor: Supervisor, alarmed: bool) -> Iterator[Alert]:
    now, progress, beat = supervisor.estimator.now, supervisor.progress, supervisor.heartbeat
    target = progress.memory.target
    if not beat.valid and now.final_lap is None:
        yield Alert(name="invalid", text="The car's advice is not valid.")
    if beat.fallback:
        yield Alert(name="fallback", text="The advice comes from the fallback.")
    if target and target.plan.runs_dry:
        yield Alert(name="energy", text="No plan fits the energy.")
    for rule in target.plan.broken if target else ():
        yield Alert(name="rule", text=f"The plan breaks {rule}.")
    for name, part in supervisor.config.setup.thermal._asdict().items():
        if part and (now.temperature_c(name) or 0.0) > part.max_c + TOLERATED_K:
            yield Alert(name=f"{name}_hot", text=f"The {name} is above its limit of {part.max_c:g} °C.")
    if penalty_s := unserved_s(now, progress):
        yield Alert(name="penalty", text=f"A penalty of {penalty_s:.0f} s is still to serve.")
    if alarmed:
        yield Alert(name="refused", text="The car has refused an order that was late or not properly signed.")


def _why(decision: Decision) -> str:
    chosen = decision.chosen
    others = sorted(
        (each for each in decision.options if each is not chosen),
        key=lambda each: (bool(each.ruled_out), each.penalty_s),
    )
    odds = "" if chosen.success is None else f" The odds are {chosen.success:.0%}."
    if not others:
        return f"There is no other choice.{odds}"
    name = others[0].action.replace("_", " ").capitalize()
    if others[0].ruled_out:
        return f"{name} is ruled out: {others[0].ruled_out}.{odds}"
    more_s = others[0].penalty_s - chosen.penalty_s
    return f"{name} would cost {abs(more_s):.2f} s {'more' if more_s >= 0 else 'less'}.{odds}"


def _work(supervisor: Supervisor) -> str:
    work, drivers = supervisor.progress.stop.work, supervisor.config.setup.drivers
    jobs = ["Swap the battery."] * work.swap + ["Change tyres."] * work.tyres
    if work.driver is not None:
        jobs.append(f"{drivers[work.driver].name} takes over.")
    return " ".join(jobs) or "The car is in its box."
