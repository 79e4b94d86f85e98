"""Lists what a program can reach from `import boxlap`. Run on a release, it prints python_names.json."""

import dataclasses
import inspect
import json
import typing
from enum import Enum
from functools import cached_property

import boxlap

PACKAGES = ("boxlap", "controller", "codegen", "hil")


def package(kind):
    return kind.__module__.partition(".")[0]


def members(kind):
    """The public properties and methods that Boxlap gave a class, as functions."""
    found = {}
    for base in reversed([each for each in kind.__mro__ if package(each) in PACKAGES]):
        for name, member in vars(base).items():
            if isinstance(member, property):
                found[name] = member.fget
            elif isinstance(member, cached_property):
                found[name] = member.func
            elif inspect.isfunction(member) or isinstance(member, classmethod):
                found[name] = getattr(kind, name)
    return {name: each for name, each in found.items() if not name.startswith("_")}


def annotations(thing):
    hints = [hint for name, hint in typing.get_type_hints(thing).items() if not name.startswith("_")]
    if inspect.isclass(thing):
        hints += thing.__bases__
        for function in filter(inspect.isroutine, [thing.__init__, *members(thing).values()]):
            hints += annotations(function)
    return hints


def reachable(roots):
    """Boxlap's classes among these, and in their annotations, however deep."""
    found, waiting = set(), list(roots)
    while waiting:
        hint = waiting.pop()
        if isinstance(hint, list):  # the arguments of a Callable
            waiting += hint
        elif origin := typing.get_origin(hint):
            waiting += [origin, *typing.get_args(hint)]
        elif inspect.isfunction(hint):
            waiting += annotations(hint)
        elif inspect.isclass(hint) and package(hint) in PACKAGES and hint not in found:
            found.add(hint)
            waiting += annotations(hint)
    return found


def parameters(function):
    """As `name`, `*name` for a keyword only, and `name=default`."""
    listed = []
    for each in inspect.signature(function).parameters.values():
        plain = isinstance(each.default, str | float | int | tuple | None)
        default = "" if each.default is each.empty else f"={json.dumps(each.default) if plain else '...'}"
        listed.append(("*" if each.kind is each.KEYWORD_ONLY else "") + each.name + default)
    return listed


def describe(thing):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    if issubclass(thing, Enum):
        return {"members": [f"{each.name}={each.value}" for each in thing]}
    found = [f"{name}({', '.join(parameters(each))})" for name, each in members(thing).items()]
    if dataclasses.is_dataclass(thing):
        found += [trait for trait in ("frozen", "eq") if getattr(thing.__dataclass_params__, trait)]
    return {"parameters": [] if thing is boxlap.BoxlapError else parameters(thing), "members": found}


def offered():
    return {name: getattr(boxlap, name) for name in boxlap.__all__}


if __name__ == "__main__":
    values = reachable([boxlap.Result, boxlap.Comparison, boxlap.Plan])
    named = {each.__name__: each for each in values} | offered()
    lines = (f"{json.dumps(name)}: {json.dumps(describe(named[name]))}" for name in sorted(named))
    print("{\n" + ",\n".join(lines) + "\n}")
