"""What `as_published` implies: the paper's method, with none of our additions."""

from controller.config.cautions import Cautions
from controller.config.race import Feed, RaceFile
from controller.config.rules import Charging, Finish, Rules

AS_PUBLISHED = "As published: plans are the paper's Problem 1, by branch and bound on its cone program"

# The paper's method sets the first two, and the others ask nothing of Problem 1. Any other rule is refused.
_COMPATIBLE = ("finish", "charge", "blue_flags", "charger_kw", "margin_s")


def unstatable_rules(rules: Rules) -> list[str]:
    """The keys of the rules in force that Problem 1 cannot state."""
    fields = Rules.model_fields
    keys = [key for key, value in rules if key not in _COMPATIBLE and value != fields[key].default]
    return keys if rules.plugs_in else ["charge", *keys]


def unstatable_keys(file: RaceFile) -> list[str]:
    crew = [key for key in ("drivers", "tyres") if getattr(file, key)]
    return [*(f"rules.{key}" for key in unstatable_rules(file.rules)), *crew]


def published_rules(rules: Rules) -> Rules:
    """Full charges, and the distance at the time limit. Rules that Problem 1 cannot state are left out."""
    kept = {key: getattr(rules, key) for key in _COMPATIBLE}
    return Rules.model_validate(kept | {"finish": Finish.TIME_LIMIT, "charge": Charging.FULL})


def published_cautions(cautions: Cautions) -> Cautions:
    """The paper has no cautions, so the car obeys them and plans as if the race were green."""
    return cautions.model_copy(update={"react": False})


def published_race(file: RaceFile) -> RaceFile:
    implied = {
        "as_published": True,
        "rules": published_rules(file.rules),
        "cautions": published_cautions(file.cautions),
        "field": file.field.model_copy(update={"feed": Feed.IDEAL}),
    }
    return file.model_copy(update=implied)
