"""Describes all that a user's program can rely on, and finds what a later version has broken.

To pin a release, run this file with that release's Python: it prints the description as JSON.
"""

import dataclasses
import inspect
import json
import re
from inspect import Parameter

import typer

import ramplab
from ramplab.authoring.reference import options_of, run_options
from ramplab.cases.clock import Clock
from ramplab.cases.model import Network, Reserves, Units
from ramplab.cli import build_app
from ramplab.plugins.hookspecs import Hooks
from ramplab.plugins.registry import Registry

# The manual leaves these out, and says that what it leaves out may change.
NOT_SHOWN = {
    "Case": {"issued_forecasts"},
    "Network": {"given"},
    "Window": {"is_plain", "barred", "regulates", "intertie_limits", "products", "violation_limits_mw"},
}
FORMULATION = {
    *("case", "minutes", "variable", "parameter", "constrain", "require", "add_cost", "output_mw"),
    *("headroom_mw", "footroom_mw", "interval_ramp_mw", "forecast_mw"),
}
# Only ramplab makes these, so their constructors are its own.
HANDED_OVER = {
    *("Clearing", "Formulation", "Inquiry", "Ledger", "Market", "Table", "Window"),
    *("Units", "Clock", "Reserves", "Network", "Hooks"),
}
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def describe():
    """A fact for each key: text, a `signature`, or the names that a user is `required` to supply."""
    things = {name: getattr(ramplab, name) for name in ramplab.__all__}
    things |= {cls.__name__: cls for cls in (Units, Clock, Reserves, Network, Hooks)}
    facts = {}
    for name, thing in things.items():
        if inspect.isfunction(thing):
            facts[name] = signature(thing)
        elif type(thing) is not type(ramplab.Floats) and inspect.isclass(thing):
            facts |= _class(name, thing)
        else:
            facts[name] = repr(thing) if isinstance(thing, int | float) else "present"
    return facts | dict(_command("ramplab", typer.main.get_command(build_app()))) | dict(_built_ins())


def signature(function):
    def default(parameter):
        if parameter.default is Parameter.empty:
            return None
        return re.sub(r" at 0x\w+", "", repr(parameter.default))

    parameters = inspect.signature(function).parameters.values()
    return {"signature": [[each.name, each.kind.name, default(each)] for each in parameters]}


def _class(name, cls):
    own = [each for each in cls.__mro__ if each.__module__.startswith("ramplab")]
    facts = {f"{name} is a {base.__name__}": "yes" for base in cls.__mro__[1:] if _is_public_base(base)}
    if hasattr(cls, "model_fields"):
        facts[f"{name}, to subclass"] = {"required": sorted(cls.__abstractmethods__)}
    elif name not in HANDED_OVER and any({"__init__", "__new__"} & vars(c).keys() for c in own):
        facts[name] = signature(cls)
    members = {member for each in own for member in (*vars(each), *inspect.get_annotations(each))}
    members |= {found for each in own for found in re.findall(r"\bself\.(\w+)\b(?!\()", _source(each))}
    fields = (
        [each.name for each in dataclasses.fields(cls) if each.init] if dataclasses.is_dataclass(cls) else []
    )
    for member in sorted(members):
        hidden = member in NOT_SHOWN.get(name, ()) or (name == "Formulation" and member not in FORMULATION)
        if hidden or (member.startswith(("_", "model_")) and member not in ("__len__", "__enter__")):
            continue
        found = getattr(cls, member, None)
        facts[f"{name}.{member}"] = signature(found) if _is_method(found) else "attribute"
        if member in fields:
            facts[f"dataclasses.replace({name}, {member}=...)"] = "works"
    return facts


def _is_public_base(base):
    return base is tuple or issubclass(base, Exception)


def _is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def _source(cls):
    try:
        return inspect.getsource(cls)
    except OSError:
        return ""


def _command(path, command):
    yield path, {"required": sorted(each.opts[0] for each in command.params if _is_required_flag(each))}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield (
        f"{path}, its arguments",
        {"required": [str(at) for at, each in enumerate(arguments) if each.required]},
    )
    for position, argument in enumerate(arguments):
        yield f"{path}, argument {position}", "present"
        if argument.nargs == -1:
            yield f"{path}, argument {position}, repeated", "works"
    for option in (each for each in command.params if each not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{path} {flag}", "a switch" if option.is_flag else "takes a value"
            if option.multiple:
                yield f"{path} {flag}, repeated", "works"
    for name, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{path} {name}", inner)


def _is_required_flag(parameter):
    return parameter.required and parameter.param_type_name == "option"


def _built_ins():
    options = [("option", option) for option in run_options()]
    for entry in (entry for plugin in Registry().plugins if plugin.built_in for entry in plugin.entries):
        yield f"{entry.kind} {entry.name}", "default" if getattr(entry.item, "default", False) else "present"
        prefix = f"ramplab import {entry.name}" if entry.kind == "importer" else f"{entry.kind} option"
        options += [(prefix, option) for option in options_of(entry)]
    for prefix, option in options:
        yield f"{prefix} {option.key}", f"default: {option.default}"
        if not re.match(r"(above|below|at least|at most) |$", option.allowed):
            yield from ((f"{prefix} {option.key} = {each}", "works") for each in option.allowed.split(", "))


def breaks(released, present):
    """A line for each released fact that has gone, or changed in a way that a user's program could meet."""
    for key, was in released.items():
        if key not in present:
            yield f"{key} has gone"
        elif not _keeps(was, present[key]):
            yield f"{key} was {was}, and is {present[key]}"


def _keeps(was, now):
    if isinstance(was, str) or isinstance(now, str) or was.keys() != now.keys():
        return was == now
    if "required" in was:
        return set(now["required"]) <= set(was["required"])
    return _accepts_old_calls(was["signature"], now["signature"])


def _accepts_old_calls(old, new):
    places = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each for _, each, _ in new]:
                return False
            continue
        at, now_kind, now_default = places.get(name, (None, "", None))
        moved = kind in _POSITIONAL and (at != position or now_kind not in _POSITIONAL)
        unnamed = kind != "POSITIONAL_ONLY" and now_kind not in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
        if moved or unnamed or default not in (None, now_default):
            return False
    known = {name for name, _, _ in old}
    return all(name in known or default is not None or kind.startswith("VAR_") for name, kind, default in new)


if __name__ == "__main__":
    rows = (f" {json.dumps(key)}: {json.dumps(fact)}" for key, fact in describe().items())
    print("{\n" + ",\n".join(rows) + "\n}")
