"""The docstrings name every parameter, and their examples run."""

import doctest
import importlib
import inspect
import pkgutil
import re

import holofn
import holofn.dask
import holofn.estimators
import pytest


def callables():
    for module in [holofn, holofn.dask, holofn.estimators]:
        for name, item in vars(module).items():
            if name[0] != "_" and str(getattr(item, "__module__", "")).startswith("holofn"):
                yield name, item
                for base in getattr(item, "__mro__", []):
                    if base.__module__.startswith("holofn"):
                        public_keys = [
                            key
                            for key in vars(base)
                            if key[0] != "_" and not key.startswith("set_")
                        ]
                        yield from ((f"{name}.{key}", getattr(item, key)) for key in public_keys)


def test_every_parameter_is_explained():
    gaps, count = [], 0
    for name, item in callables():
        try:
            parameters = set(inspect.signature(item).parameters) - {"self", "cls"}
        except (TypeError, ValueError):
            continue
        count += len(parameters)
        words = set(re.findall(r"\w+", inspect.getdoc(item) or ""))
        gaps += [f"{name}({parameter})" for parameter in sorted(parameters - words)]
    assert count > 200 and not gaps, " ".join(gaps)


@pytest.mark.filterwarnings("ignore")
def test_the_examples_run():
    names = [f"holofn.{module.name}" for module in pkgutil.iter_modules(holofn.__path__)]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["holofn", *names]]
    assert sum(result.attempted for result in results) > 20 and not any(
        result.failed for result in results
    )
