"""Densities and transforms straight from data, with the space chosen for it."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from holofn import _boundary, _native
from holofn._cells import Floats
from holofn._native import Distribution, Error, Function, Space, Variable

_UNBOUNDED = (-math.inf, math.inf)
#: The fewest cells that `transform` gives a variable, however few samples there are.
_MIN_CELLS = 2


def density(
    data: Any,
    *,
    weights: Any = None,
    domain: Any = None,
    scale: str | Mapping[str, str] | None = None,
    length_scale: Any = None,
    drop_outside: bool = False,
    dim: int | None = None,
    seed: int = 0,
) -> Distribution:
    """Estimate the distribution of `data`, on a space that is chosen for it.

    - `data` is an array of shape `(rows,)` or `(rows, variables)`, a column, or a frame. The
      variables of an array are called x, or x0, x1 and so on. Rows with a missing value are left
      out.
    - `weights` says how often each row counts. It is an array, or the name of a column.
    - `domain` is a pair of ends. A row outside it is an error, unless `drop_outside` is set.
    - `scale` is "linear", "log" or "asinh".
    - `length_scale` is the width of the kernel, on that scale.
    - `dim` is the number of components, and `seed` draws them.

    Each of `domain`, `scale` and `length_scale` holds for all variables, or is a mapping by name.
    What is not given is chosen from the data. It warns if the estimate misses the quantiles of the
    data, or if a few rows hold all the weight.

    >>> sizes = np.random.default_rng(0).lognormal(0, 2, 5000)
    >>> found = holofn.density(sizes)
    >>> found.density.encoding.variables[0].scale, round(found.quantile(0.5))
    ('log', 1)
    """
    variables, points, row_weights = _read(data, weights)
    if row_weights is not None and (row_weights == 0).any() and row_weights.any():
        variables, points = _with_used_labels(variables, points[row_weights != 0])
        row_weights = row_weights[row_weights != 0]
    options = _IntervalOptions(variables, domain, scale, length_scale)
    variables = [options.apply(variable, _UNBOUNDED) for variable in variables]
    if domain is not None and drop_outside:
        low, high = np.array([variable.domain for variable in variables]).T
        inside = ((low <= points) & (points <= high)).all(axis=1)
        if not inside.all():
            warnings.warn(f"{(~inside).sum()} row(s) dropped: outside the domain", stacklevel=2)
        points = points[inside]
        row_weights = None if row_weights is None else row_weights[inside]
    return _native.estimate(variables, points.ravel(), row_weights, dim, seed)


def transform(
    data: Any,
    values: Any = None,
    *,
    domain: Any = None,
    scale: str | Mapping[str, str] | None = None,
    length_scale: Any = None,
    shape: Literal["step", "smooth"] = "step",
    method: Literal["integral", "least-squares"] = "integral",
    dim: int | None = None,
    seed: int = 0,
) -> Function:
    """Make a `Function` from samples or from a Python function, on a space that is chosen for it.

    - `data` holds the points, as for `density`. It may instead be a function of one array for each
      variable, which needs a `domain` and takes no `values` or `method`.
    - `values` has a number for each point, or is the name of a column of `data`.
    - `domain`, `scale` and `length_scale` are given as for `density`. By default the domain spans
      the points, the scale is linear, and the length scale suits the number of points.
    - `shape` is "step", or "smooth" for exact derivatives.
    - `method` is "integral", which blurs over the length scale, or "least-squares", which follows
      the values.
    - `dim` is the number of components, and `seed` draws them.

    To choose an accuracy instead of a length scale, use `approximate`.

    >>> x = np.linspace(0, 3, 500)
    >>> round(holofn.transform(x, np.sin(x))(1.0), 3)
    0.841
    """
    if method not in ("integral", "least-squares"):
        raise Error(f"the method is integral or least-squares, not {method!r}")
    if callable(data):
        if domain is None or values is not None or method != "integral":
            raise Error("a function needs a domain, and takes neither values nor a method")
        names = list(domain) if isinstance(domain, Mapping) else ["x"]
        variables = [Variable.interval(name, _UNBOUNDED) for name in names]
        options = _IntervalOptions(variables, domain, scale, length_scale, shape)
        return Function.transform(
            _space([options.apply(v, _UNBOUNDED) for v in variables], dim, seed), data
        )
    if values is None:
        raise Error("points need their values, as an array or as the name of a column")
    variables, points, sample_values = _read(data, values)
    options = _IntervalOptions(variables, domain, scale, length_scale, shape)
    spans = [(column.min(), column.max()) for column in points.T]
    default_space = _space(
        [options.apply(*pair) for pair in zip(variables, spans, strict=True)], dim, seed
    )
    chosen = []
    for variable, span in zip(default_space.variables, spans, strict=True):
        cells = variable.cells or 1
        length = variable.length_scale or 1
        supported = _native.cells_for_samples(
            len(points), len(variables), cells, method == "integral"
        )
        wanted = max(_MIN_CELLS, supported)
        chosen.append(options.apply(variable, span, length * cells / math.floor(wanted)))
    build: Callable[[Space, Any, Any], Function] = (
        Function.from_samples if method == "integral" else Function.least_squares
    )
    # A label has become its index, which must not be read as a label again.
    columns = {
        variable.name: column
        if variable.labels is None
        else np.array(variable.labels, object)[column.astype(np.intp)]
        for variable, column in zip(variables, points.T, strict=True)
    }
    return build(_space(chosen, dim, seed), columns, sample_values)


def _space(variables: Sequence[Variable], dim: int | None, seed: int) -> Space:
    return Space(
        variables, dim=dim, seed=seed, sampling="joint" if len(variables) > 1 else "orthogonal"
    )


def _read(data: Any, extra: Any) -> tuple[list[Variable], Floats, Floats | None]:
    """Return a variable for each column, the rows without a missing cell, and their values or
    weights. Those come from `extra`, which is a column or the name of one."""
    columns = _boundary.all_columns(_boundary.columns_or_column(data), extra)
    count = len(columns) - (extra is not None)
    if count == 0 or len({len(column[2]) for column in columns}) > 1:
        raise Error("the columns differ in length, or there are none")
    arrays = [column[2] for column in columns]
    if gaps := [np.isnan(array) for array in arrays if array.size and np.isnan(array.min())]:
        complete = ~np.logical_or.reduce(gaps)
        arrays = [array[complete] for array in arrays]
    if not arrays[0].size:
        raise Error("no row has all the values that are needed")
    variables = []
    for index, (name, kind, _, labels) in enumerate(columns[:count]):
        if kind == "labels":
            variables.append(Variable.set(name, sorted(labels)))
            arrays[index] = np.argsort(np.argsort(labels))[arrays[index].astype(np.intp)].astype(
                float
            )
        else:
            variables.append(Variable.interval(name, _UNBOUNDED, dates=kind == "dates"))
    points = arrays[0][:, None] if count == 1 else np.stack(arrays[:count], axis=1)
    return variables, points, None if extra is None else arrays[-1]


def _with_used_labels(variables: list[Variable], points: Floats) -> tuple[list[Variable], Floats]:
    """Drop the labels that no point has, and renumber the others in `points`."""
    for index, variable in enumerate(variables):
        if labels := variable.labels:
            used, points[:, index] = np.unique(points[:, index], return_inverse=True)
            variables[index] = Variable.set(variable.name, [labels[int(at)] for at in used])
    return variables, points


class _IntervalOptions:
    """The caller's domain, scale and length scale for each interval, by its name."""

    def __init__(
        self,
        variables: Sequence[Variable],
        domain: Any,
        scale: Any,
        length_scale: Any,
        shape: Literal["step", "smooth"] = "step",
    ) -> None:
        names = [variable.name for variable in variables if variable.labels is None]

        def by_name(given: Any) -> dict[str, Any]:
            if not isinstance(given, Mapping):
                return {} if given is None else dict.fromkeys(names, given)
            if unknown := [name for name in given if name not in names]:
                raise Error(f"there is no interval {unknown[0]}, only {', '.join(names)}")
            return dict(given)

        self.domains = by_name(domain)
        self.scales = by_name(scale)
        self.lengths = by_name(length_scale)
        self.shape = shape

    def apply(self, variable: Variable, domain: Any, length_scale: float | None = None) -> Variable:
        """Apply the caller's options to a variable. The other arguments are the defaults."""
        if variable.labels is not None:
            return variable
        name = variable.name
        return Variable.interval(
            name,
            self.domains.get(name, domain),
            self.lengths.get(name, length_scale),
            self.shape,
            dates=variable.dates,
            scale=self.scales.get(name),
        )
