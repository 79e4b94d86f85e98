"""Why an action won, in words."""

from controller.model.decision import Source
from controller.runtime.log.reader import Record
from hil.report.words import spoken

LEAST_SHOWN_S = 0.005
_NOT_FACTS = ("penalty_s", "terms_s", "ruled_out")


def facts_of(option: Record) -> Record:
    return {name: value for name, value in option.items() if name not in _NOT_FACTS}


def why(decision: Record, policy: str) -> str:
    options, action = decision["options"], decision["action"]
    others = [name for name, each in options.items() if name != action and not each["ruled_out"]]
    if others:
        best = min(others, key=lambda name: options[name]["penalty_s"])
        sentences = [_against(action, options[action], best, options[best], policy)]
    else:
        sentences = [f"{spoken(action).capitalize()} was the only option open."]
    sentences += [
        f"{spoken(name).capitalize()} was ruled out ({each['ruled_out']})."
        for name, each in options.items()
        if each["ruled_out"]
    ]
    if decision["source"] == Source.FALLBACK:
        sentences.append("The costs came from the fallback tables, not from the solver.")
    return " ".join(sentences)


def _against(action: str, chosen: Record, other_action: str, other: Record, policy: str) -> str:
    name, other_name = spoken(action), spoken(other_action)
    margin_s = other["penalty_s"] - chosen["penalty_s"]
    if abs(margin_s) < LEAST_SHOWN_S:
        return f"{name.capitalize()} and {other_name} cost the same, to a hundredth of a second."
    if margin_s < 0:
        return f"The {policy} policy chose {name}, although {other_name} cost {-margin_s:.2f} s less."
    differences_s = {
        term: other["terms_s"].get(term, 0.0) - chosen["terms_s"].get(term, 0.0)
        for term in {**other["terms_s"], **chosen["terms_s"]}
    }
    term = max(differences_s, key=differences_s.__getitem__)
    return (
        f"{name.capitalize()} cost {margin_s:.2f} s less than {other_name}. "
        f"The term most in its favour was “{spoken(term)}”, by {differences_s[term]:.2f} s."
    )
