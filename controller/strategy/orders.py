"""Takes the crew's orders. The crew has the last word, unless an order would strand the car."""

import math
from dataclasses import replace

from controller.config.rules import LONGEST_RACE_S
from controller.estimation.belief import Belief
from controller.model.orders import Order, OrderKind, Reply, StandingOrders
from controller.model.setup import Setup
from controller.strategy.strategist import Strategist
from controller.strategy.targets import LapTarget
from controller.units import J_PER_KWH

_USUAL_SHARE, _MOST_SHARE = 0.05, 0.5  # of a lap's energy, to push or to save


class _RefusalError(Exception):
    """Its text is the reason."""


def under_orders(belief: Belief, orders: StandingOrders) -> Belief:
    return replace(belief, context=replace(belief.context, orders=orders))


class OrderDesk:
    def __init__(self, setup: Setup, strategist: Strategist) -> None:
        self._setup, self._strategist = setup, strategist

    def take(
        self, belief: Belief, orders: StandingOrders, last: LapTarget | None
    ) -> tuple[Belief, StandingOrders, tuple[Reply, ...]]:
        """The belief under the orders that now stand, those orders, and a reply to each new one."""
        orders, replies = _still_standing(belief, orders), []
        for order in belief.observation.orders:
            try:
                wanted = self._with(belief, orders, last, order)
                reason = self._consequence(belief, orders, wanted, last, order.kind)
            except _RefusalError as refusal:
                replies.append(Reply(order.number, False, str(refusal)))
                continue
            orders, belief = wanted, replace(belief, new_orders=True)
            replies.append(Reply(order.number, True, reason))
        return under_orders(belief, orders), orders, tuple(replies)

    def _with(
        self, belief: Belief, orders: StandingOrders, last: LapTarget | None, order: Order
    ) -> StandingOrders:
        setup, value, pack = self._setup, order.value, self._setup.pack
        match order.kind:
            case OrderKind.BOX:
                return replace(orders, box_lap=self._next_entry(belief, last, True), stay_out_lap=None)
            case OrderKind.STAY_OUT:
                return replace(orders, box_lap=None, stay_out_lap=self._next_entry(belief, last, False))
            case OrderKind.CHARGE_TO:
                if not setup.rules.plugs_in:
                    raise _RefusalError("the car is not charged in this race")
                window = pack.min_j / pack.capacity_j, pack.max_j / pack.capacity_j
                return replace(orders, charge_to_soc=_within(value, *window, "the state of charge"))
            case OrderKind.RESERVE:
                most_kwh = (pack.max_j - pack.min_j) / J_PER_KWH
                return replace(
                    orders, reserve_j=J_PER_KWH * _within(value, 0, most_kwh, "the reserve in kWh")
                )
            case OrderKind.PUSH | OrderKind.SAVE:
                share = _within(
                    _USUAL_SHARE if value is None else value, 0, _MOST_SHARE, "the share of energy"
                )
                return replace(orders, energy_share=share if order.kind is OrderKind.PUSH else -share)
            case OrderKind.NO_OVERTAKING:
                return replace(orders, no_overtaking=value != 0)
            case OrderKind.CHARGER_OUT:
                out_s = _within(
                    LONGEST_RACE_S if value is None else value, 0, LONGEST_RACE_S, "the time in seconds"
                )
                return replace(
                    orders, charger_out_until_s=belief.observation.time_s + out_s if out_s else None
                )
            case OrderKind.NEXT_DRIVER:
                if value not in range(len(setup.drivers)):
                    raise _RefusalError("the race file has no such driver")
                if belief.context.ledger.arrival:
                    raise _RefusalError(
                        "the work of this stop is under way; give the order once the car has left"
                    )
                return replace(orders, next_driver=int(value or 0))
            case OrderKind.AUTO:
                return StandingOrders(stops_made=orders.stops_made)
        raise _RefusalError(f"{order.kind} is an order for the supervisor")

    def _next_entry(self, belief: Belief, last: LapTarget | None, to_box: bool) -> int:
        """The first lap at whose end the car can still be called in, or left out."""
        observation = belief.observation
        if belief.context.ledger.arrival:  # a call that was meant for this stop must not bring another
            raise _RefusalError("the car is in its box; give the order once it has left")
        if observation.sector <= self._setup.last_call:
            return observation.lap
        boxes = last is not None and last.kind.to_box and not belief.new_lap
        if boxes and not to_box:
            raise _RefusalError("too late: the car is already braking for the pit entry")
        return observation.lap + (not boxes)

    def _consequence(
        self,
        belief: Belief,
        before: StandingOrders,
        after: StandingOrders,
        last: LapTarget | None,
        kind: OrderKind,
    ) -> str:
        """What the crew should know. It refuses an order that would strand a car which is safe without it."""
        if kind in (OrderKind.AUTO, OrderKind.NO_OVERTAKING):
            return ""
        without, with_it = (
            self._strategist.prospect(under_orders(belief, each), last) for each in (before, after)
        )
        notes = []
        if with_it.strands and not without.strands:
            reason = "the battery would not last until the car could next charge or finish"
            if kind is not OrderKind.CHARGER_OUT:  # which is news, and not a wish
                raise _RefusalError(f"it would strand the car: {reason}")
            notes.append(reason)
        if broken := [rule for rule in with_it.broken if rule not in without.broken]:
            notes.append(f"it breaks a rule: {', '.join(broken)}")
        if kind is OrderKind.BOX and after.box_lap != belief.observation.lap:
            notes.append("too late for this lap, so the car comes in on the next")
        return "; ".join(notes)


def _still_standing(belief: Belief, orders: StandingOrders) -> StandingOrders:
    """A stop ends the orders that were for it, and the end of a lap those for that lap."""
    lap, now_s, stops_made = belief.observation.lap, belief.observation.time_s, belief.context.stops_made
    if stops_made != orders.stops_made:
        orders = replace(
            orders, charge_to_soc=None, energy_share=0.0, next_driver=None, stops_made=stops_made
        )
    if min(orders.box_lap or lap, orders.stay_out_lap or lap) < lap:
        orders = replace(orders, box_lap=None, stay_out_lap=None)
    if (orders.charger_out_until_s or math.inf) <= now_s:
        orders = replace(orders, charger_out_until_s=None)
    return orders


def _within(value: float | None, low: float, high: float, what: str) -> float:
    if value is None or not low <= value <= high:
        raise _RefusalError(f"{what} must be from {low:.3g} to {high:.6g}")
    return value
