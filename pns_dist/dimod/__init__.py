"""The engine as a dimod sampler."""

from importlib.util import find_spec

if find_spec("dimod") is None:
    raise ModuleNotFoundError(
        "PNSSampler needs dimod: run `pip install dimod`, or install pns-dist with its dimod extra",
        name="dimod",
    )

from pns_dist.dimod._sampler import PNSSampler

__all__ = ["PNSSampler"]
