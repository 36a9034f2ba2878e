"""Every public name has a docstring that names its parameters, and the examples run."""

import doctest
import inspect
import re

import holofn
import holofn.dask
import holofn.estimators
import numpy as np
import pytest

MODULES = [holofn, holofn.dask, holofn.estimators]


def public_items():
    """Yields the name and the object of each class, function, method and property."""
    for module in MODULES:
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item):
                yield f"{module.__name__}.{name}", item
            bases = getattr(item, "__mro__", [])
            own_bases = [base for base in bases if base.__module__.startswith("holofn")]
            for key in sorted({key for base in own_bases for key in vars(base) if key[0] != "_"}):
                member = getattr(item, key)
                if callable(member) or inspect.isdatadescriptor(member):
                    yield f"{module.__name__}.{name}.{key}", member


def examples():
    # `doctest.testmod` would skip native functions and static methods, because their `__module__`
    # is not the module that exports them.
    items = [*((module.__name__, module) for module in MODULES), *public_items()]
    return {name: item.__doc__ for name, item in items if ">>>" in (item.__doc__ or "")}


def test_every_public_name_has_a_docstring():
    assert [name for name, item in public_items() if not item.__doc__] == []


def test_every_parameter_is_explained():
    gaps = []
    count = 0
    for name, item in public_items():
        # scikit-learn generates some of these methods, with their docstrings.
        if re.match(r"holofn\.estimators\.\w+\.set_", name):
            continue
        try:
            parameters = set(inspect.signature(item).parameters) - {"self", "cls"}
        except (TypeError, ValueError):
            continue
        count += len(parameters)
        words = set(re.findall(r"\w+", inspect.getdoc(item) or ""))
        gaps += [f"{name}({parameter})" for parameter in sorted(parameters - words)]
    assert count > 200 and not gaps, " ".join(gaps)


def test_native_examples_are_found():
    assert {"holofn.Index", "holofn.bundle", "holofn.Function.from_samples"} <= examples().keys()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", list(examples()))
def test_the_example_runs(name):
    # An example may rely only on the two imports that the package's docstring shows.
    imports = {"holofn": holofn, "np": np}
    example = doctest.DocTestParser().get_doctest(examples()[name], imports, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
