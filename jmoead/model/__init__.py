"""The paths under which released pickles name their classes and functions."""

import sys

from jmoead import _tracing, problem, results

for _package in (_tracing, problem, results):
    for _name, _module in vars(_package).items():
        if not _name.startswith("_"):
            sys.modules[f"{__name__}.{_name}"] = globals()[_name] = _module
sys.modules[f"{__name__}.host"] = sys.modules["jmoead.problem.problem"]
