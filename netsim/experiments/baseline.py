"""Checks the user's choice of a baseline for paired differences: a controller, or one value of a varied key."""

from collections.abc import Mapping, Sequence
from typing import Any

from netsim.experiments.grid import matching_label
from netsim.plots.text.estimates import Baseline
from netsim.scenarios.errors import InputError, printable, suggest


def checked_baseline(given: Any, controllers: Sequence[str], varied: Mapping[str, Sequence[Any]]) -> Baseline:
    """The baseline that `given` names. Raises InputError.

    It is a dict of one key and its value, a key alone for its first value, or a value that only one key has.
    """
    choices = {"controller": controllers, **varied}
    if isinstance(given, Mapping) and len(given) == 1:
        ((key, value),) = given.items()
        baseline = _value_of("controller" if key == "controller.name" else key, value, choices)
    elif isinstance(given, str):
        baseline = _named("controller" if given == "controller.name" else given, choices)
    else:
        raise InputError(
            f"baseline: {given!r:.60} is not a name or a dict of one key. Give a controller, a varied key, "
            'or a key and its value, like {"devices.meters.count": 100}.'
        )
    if len(choices[baseline.key]) == 1:
        raise InputError(
            f"baseline: {baseline.key} has one value, so there is nothing to set against it. Give it another."
        )
    return baseline


def _value_of(key: Any, value: Any, choices: Mapping[str, Sequence[Any]]) -> Baseline:
    if key not in choices:
        raise InputError(printable(f'baseline: "{key}" is not varied. {suggest(key, choices)}'))
    if (label := matching_label(value, choices[key])) is None:
        remedy = suggest(value, map(str, choices[key]))
        raise InputError(printable(f'baseline: "{value}" is not among the values of {key}. {remedy}'))
    return Baseline(key, label)


def _named(name: str, choices: Mapping[str, Sequence[Any]]) -> Baseline:
    if name in choices:
        return Baseline(name, choices[name][0])
    found = [Baseline(key, one) for key, labels in choices.items() for one in labels if str(one) == name]
    if len(found) > 1:
        keys = " and of ".join(one.key for one in found)
        raise InputError(f'baseline: "{name}" is a value of {keys}. Give the key with it.')
    if not found:
        remedy = suggest(name, [*choices, *(str(one) for labels in choices.values() for one in labels)])
        raise InputError(
            printable(f'baseline: "{name}" is not a controller, a varied key or a value. {remedy}')
        )
    return found[0]
