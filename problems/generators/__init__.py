"""Builds an instance from a spec such as `qubo:n=200,seed=1`."""

import inspect
from collections.abc import Callable

from pns_dist.problems.generators.palubeckis import palubeckis_qubo
from pns_dist.problems.generators.paper import paper_knapsack, paper_qubo
from pns_dist.problems.generators.regular import regular_max_cut
from pns_dist.problems.generators.xorsat import planted_3r3xor
from pns_dist.problems.models.base import Problem

RANDOM: dict[str, Callable[..., Problem]] = {
    "qubo": paper_qubo,
    "maxcut": regular_max_cut,
    "3r3xor": planted_3r3xor,
    "knapsack": paper_knapsack,
}
KINDS = (*RANDOM, "palubeckis")


def is_spec(text: str) -> bool:
    """Whether the text starts with a generator's name and a colon."""
    kind, colon, _ = text.partition(":")
    return bool(colon) and kind.lower() in KINDS


def generate(spec: str) -> Problem:
    """The instance that a spec describes. The seed is 0 unless given."""
    if not is_spec(spec):
        raise ValueError(f"{spec}: a generator spec starts with one of {', '.join(f'{k}:' for k in KINDS)}")
    kind, _, settings = spec.partition(":")
    try:
        if kind.lower() == "palubeckis":
            return palubeckis_qubo(settings.strip())
        generator = RANDOM[kind.lower()]
        return generator(**_parameters(settings, list(inspect.signature(generator).parameters)))
    except ValueError as error:
        raise ValueError(f"{spec}: {error}") from None


def _parameters(settings: str, names: list[str]) -> dict[str, int]:
    parameters: dict[str, int] = {}
    for setting in filter(str.strip, settings.split(",")):
        name, _, value = (part.strip() for part in setting.partition("="))
        if name not in names:
            raise ValueError(f"{name!r} is not a parameter; write name=value for any of {', '.join(names)}")
        if name in parameters:
            raise ValueError(f"{name} is given twice")
        if not value.replace("_", "").isdecimal():
            raise ValueError(f"{name} must be a whole number from 0, in digits, not {value!r}")
        parameters[name] = int(value.replace("_", ""))
    if parameters.get("n", 0) < 1:
        raise ValueError("give a number of variables of at least 1, such as n=100")
    return parameters
