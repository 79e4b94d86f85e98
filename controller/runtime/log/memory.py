"""The controller's memory, as a `state` record holds it."""

from collections.abc import Mapping
from enum import Enum
from typing import Any

from pydantic import TypeAdapter

from controller.config.rules import LONGEST_RACE_S
from controller.core import Memory

Content = dict[str, Any]

_LEDGER = (
    "driver drivers spell_s changed_in_window tyre_set tyre_changes tyres_from_lap pack garage stint_began_j "
    "used_j served_s arrival"
)
# The schema: each object's keys, by the key that holds the object. Whatever is not named here is not stored.
_KEYS = {
    "memory": "history expected target held orders",
    "history": "parameters samples charging cautions end stops_made stint_lap stint_began_s temperatures "
    "ledger last_stop",
    "parameters": "consumption lap_time charging consumption_sd scatter_j late_s cooling gauge",
    "samples": "clear_air in_traffic exit_mps top_j has_rivals metered_j unmetered_j grip near_zone",
    "grip": "runs dry times",
    "in_traffic": "laps lost_j modelled_j allowed_j squares_j2 unexplained_j",
    "charging": "lap plugged_in_s time_s to_full_s real_s modelled_s energy_j",
    "cautions": "caution pit_closed since_s told_s totals passed",
    "totals": "caution ended lasted_s driven_m driving_s queues",
    "end": "limit_s laps due_s flag_delay_s",
    "expected": "lap lap_began_s lap_ends_s race_laps drive contact heating charging_w work penalty_s",
    "drive": "checkpoint time_s speed_mps energy_j kind pace traffic added_s added_j gauge_j crew",
    "traffic": "is_clear added_s wake eases",
    "contact": "checkpoint started_s commanded_s ahead contest shifts_s",
    "contest": "rival checkpoint all_failed",
    "target": "plan state kind pace ends_s reserve_j",
    "plan": "status laps gap_laps stints stops finish_s base_lap_j in_lap_j price_s_per_j nodes solve_ms "
    "broken runs_dry method cone_solves heat_price",
    "stints": "laps charge_s leave_j end_j lap_j lap_time_s standing_s charge_w peak_battery_c "
    "peak_motor_c phases driver work lost_s",
    "phases": "laps lap_j",
    "state": "time_left_s energy_j kinetic_j flag_delay_s elapsed_s laps_done stops_made stint_s "
    "closed_for_s stood_s race_laps temperature_c ledger penalty_s stint_laps",
    "heating": "checkpoint elapsed_s battery_j motor_j",
    "temperatures": "time_s energy_j parts",
    "parts": "temperature_c cooling temperature_var covariance cooling_var",
    "held": "rival lost_s due_s",
    "work": "driver tyres swap",
    "ledger": _LEDGER,
    "last_stop": _LEDGER,
    "arrival": "time_s energy_j laps battery_c work idle_s",
    "drivers": "driven_s got_out_s",
    "garage": "number energy_j since_s battery_c",
    "orders": "box_lap stay_out_lap charge_to_soc reserve_j energy_share no_overtaking charger_out_until_s "
    "next_driver stops_made",
}
_MEMORY = TypeAdapter(Memory)


def stored(memory: Memory) -> Content:
    """In the current format."""
    content: Content = _plain(memory, "memory")
    return content


def restored(content: Content, format: int) -> Memory:
    """From a record of that format. Raises ValueError or KeyError if the content is not a memory."""
    return _MEMORY.validate_python(_from_format_1(content) if format == 1 else content)


def _plain(value: Any, key: str) -> Any:
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {name: _plain(each, "") for name, each in value.items()}
    if type(value) is tuple or (isinstance(value, tuple) and key not in _KEYS):
        return [_plain(each, key) for each in value]
    return {name: _plain(getattr(value, name), name) for name in _KEYS[key].split()}


def _from_format_1(old: Content) -> Content:
    """Format 1 lacks when the lap should end, and the speed at which its last mini-sector began.

    So that lap shows no delay, and that mini-sector gives no sample.
    """
    learned, evidence, flags, orders = old["learned"], old["evidence"], old["flags"], old["orders"]
    history = old | {
        "parameters": learned | {"consumption": learned["energy"], "consumption_sd": learned["energy_doubt"]},
        "samples": evidence | {"clear_air": evidence["samples"], "in_traffic": evidence["tally"]},
        "charging": old["charger"],
        "cautions": flags | {"totals": flags["records"]},
    }
    if orders is None:
        return {"history": history}
    following = old["following"]
    expected = {
        "lap": old["lap"],
        "lap_began_s": orders["state"]["elapsed_s"],
        "lap_ends_s": LONGEST_RACE_S,
        "race_laps": old["lap"] - 1 + orders["plan"]["laps"],
        "contact": following and following["contact"] | {"contest": following["contact"]["tried"]},
    }
    return {
        "history": history,
        "expected": expected,
        "target": orders | {"ends_s": LONGEST_RACE_S, "reserve_j": orders["footing"]["reserve_j"]},
        "held": following if following and following["rival"] else None,
    }
