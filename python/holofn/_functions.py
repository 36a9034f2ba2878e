"""Many functions of one space."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn import _boundary, _cells, _signals
from holofn._cells import Floats
from holofn._native import Error, Function, FunctionList, Space


class Functions:
    """Many functions of one space, which are evaluated and compared together.

    `functions` is a list of `Function` or `Distribution`. `from_samples`, `from_table` and
    `empirical` start from numbers instead. An integer index gives a `Function`, and a slice, a list
    or a mask gives `Functions`. Calling it is `evaluate`.

    >>> space = holofn.Space([holofn.Variable.interval("t", (0, 4))])
    >>> levels = holofn.Functions.from_samples(space, [0, 4], [[1, 1], [4, 4]])
    >>> levels.distances().round(2).tolist()
    [[0.0, 6.0], [6.0, 0.0]]
    """

    ids: NDArray[Any] | None = None
    """The id of each function if they come from `from_table`, and otherwise None."""

    def __init__(self, functions: Iterable[Any]) -> None:
        found = [_boundary.function(item) for item in _cells.in_order(functions)]
        if any(function is None for function in found):
            raise Error("these must be functions or distributions; from_samples takes numbers")
        self._list = FunctionList([function for function in found if function is not None])

    @classmethod
    def _from_native(cls, native: FunctionList, ids: NDArray[Any] | None = None) -> "Functions":
        functions = cls.__new__(cls)
        functions._list = native
        functions.ids = ids
        return functions

    @classmethod
    def from_samples(cls, space: Space, points: Any, values: Any) -> "Functions":
        """Transform many curves on a `space`, each as `Function.from_samples` does.

        `values` has shape `(curves, samples)`, in which NaN is missing, and all curves share the
        `points`. Or both arguments are lists, with an array of any length for each curve.
        """
        variables = space.variables
        if _has_points_per_curve(points, values, len(variables)):
            if len(points) != len(values):
                raise Error(f"there are points for {len(points)} curves, but {len(values)} curves")
            pairs = zip(_rows(points), _rows(values), strict=True)
            curves = [_boundary.samples(at, curve_values, variables) for at, curve_values in pairs]
            return cls._from_native(FunctionList.from_curves(space, curves))
        at, shape, missing = _boundary.points(points, variables)
        matrix = _signals.floats_with_nan(values, "the values")
        if matrix.shape[1:] != shape or len(shape) != 1:
            raise Error(f"points of shape {shape} do not suit rows of shape {matrix.shape[1:]}")
        kept = matrix if missing is None else matrix[:, ~missing]
        return cls._from_native(FunctionList.from_samples(space, at, _boundary.flat(kept)))

    @classmethod
    def from_table(cls, space: Space, table: Any, id: str, value: str | None = None) -> "Functions":
        """Make a function on a `space` for each group of rows of a long `table`.

        The table has a column for each variable. `id` names the column that groups the rows, and
        the functions come in the sorted order of `ids`. `value` names the column of the functions'
        values. Without it, each function is the density of its rows.
        """
        columns = _boundary.columns_of(table, None)
        names = [variable.name for variable in space.variables]
        by_name = {name: _boundary.column_named(columns, name, "the table has") for name in names}
        at, _, missing = _boundary.points(by_name, space.variables)
        labels = _boundary.ids(_boundary.column_named(columns, id, "the table has"))
        groups = np.asarray(_boundary.groups(labels))
        first_rows = np.unique(groups, return_index=True)[1]
        ids = np.asarray(labels, None if isinstance(labels, np.ndarray) else object)[first_rows]

        kept = slice(None) if missing is None else ~missing
        if len(groups[kept]) * len(names) != len(at):
            raise Error("the columns differ in length")
        order = np.argsort(groups[kept], kind="stable")
        ends = np.cumsum(np.bincount(groups[kept], minlength=len(ids)))

        def by_id(rows: Floats) -> list[Floats]:
            return [_boundary.flat(part) for part in np.split(rows[order], ends)[:-1]]

        points = by_id(at.reshape(-1, len(names)))
        if value is None:
            return cls._from_native(FunctionList.empirical(space, points), ids)
        curve_values = _signals.floats_with_nan(
            _boundary.column_named(columns, value, "the table has"), value
        )
        if curve_values.shape != groups.shape:
            raise Error("the columns differ in length")
        curves = list(zip(points, by_id(curve_values[kept]), strict=True))
        return cls._from_native(FunctionList.from_curves(space, curves), ids)

    @classmethod
    def empirical(cls, space: Space, samples: Any) -> "Functions":
        """Estimate a density on a `space` for each of the `samples`, which are arrays of points of
        any sizes. Missing points are left out.
        """
        points = [_boundary.points(sample, space.variables)[0] for sample in _rows(samples)]
        rows = [flat.reshape(-1, len(space.variables)) for flat in points]
        present = [_boundary.flat(matrix[~np.isnan(matrix).any(axis=1)]) for matrix in rows]
        return cls._from_native(FunctionList.empirical(space, present))

    @property
    def encoding(self) -> Space:
        """The `Space` that the functions share."""
        return self._list.encoding

    @property
    def vectors(self) -> Floats:
        """A new matrix with a row for each function, whose Euclidean distances are the functions'
        L² distances. So PCA, k-means and regressions work on it.

        It has `dim` columns. If a fit is among the functions, or a variable has a scale, it has one
        for each node of a quadrature instead.
        """
        return self._list.vectors()

    def mean(self) -> Function:
        """Return the pointwise mean of the functions."""
        return self._list.mean()

    def evaluate(self, points: Any) -> Floats:
        """Return the values at `points`, with shape `(len(self), ...)`. `points` and the other axes
        are as in `Function.evaluate`.
        """
        return self.derivative(points, [0] * len(self.encoding.variables))

    __call__ = evaluate

    def derivative(self, points: Any, orders: Sequence[int]) -> Floats:
        """Return a derivative at `points`, with the shape of `evaluate`. `orders` is as in
        `Function.derivative`.
        """
        at, shape, missing = _boundary.points(points, self.encoding.variables)
        values = self._list.derivative(at, orders)
        if missing is None:
            return values.reshape(len(self), *shape)
        answers = np.full((len(self), missing.size), np.nan)
        answers[:, ~missing.ravel()] = values
        return answers.reshape(len(self), *shape)

    def integral(self, over: Mapping[str, Any] | None = None) -> Floats:
        """Return the integrals, with shape `(len(self),)`. `over` is as in `Function.integral`."""
        return self._list.integral(over)

    def inner(self, others: "Functions | Iterable[Function] | None" = None) -> Floats:
        """Return `Function.inner` for each pair, with shape `(len(self), len(others))`. `others`
        defaults to these functions.
        """
        return self._list.inner(self._others(others))

    def distances(self, others: "Functions | Iterable[Function] | None" = None) -> Floats:
        """Return the L² distance of each pair, with shape `(len(self), len(others))`.

        `others` defaults to these functions. The distance is that of `inner`, so detail finer than
        the length scale counts for less.
        """
        return self._list.distances(self._others(others))

    def _others(self, others: Any) -> FunctionList:
        if others is None:
            return self._list
        if isinstance(others, Functions):
            return others._list
        return Functions(others if isinstance(others, Iterable) else [others])._list

    @property
    def shape(self) -> tuple[int]:
        """The tuple `(len(self),)`, which scikit-learn's splitters ask for."""
        return (len(self),)

    def __len__(self) -> int:
        return len(self._list)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Integral):
            return self._list.get(int(_boundary.indices([key], len(self))[0]))
        rows = _boundary.indices(key, len(self))
        return self._from_native(
            self._list.select(rows), None if self.ids is None else self.ids[rows]
        )

    def __iter__(self) -> Iterator[Function]:
        return map(self._list.get, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        if not len(self):
            return Functions.empirical, (self.encoding, []), {"ids": self.ids}
        return Functions, (list(self),), {"ids": self.ids}

    def __repr__(self) -> str:
        names = ", ".join(variable.name for variable in self.encoding.variables)
        return f"Functions({len(self)} of {names}; dim={self.encoding.dim})"


def _rows(source: Any) -> list[Any]:
    """The items of a list, or the rows of a matrix or a frame."""
    if _cells.named(source) is not None:
        return list(_signals.floats_with_nan(source, "a row"))
    return list(_cells.in_order(source))


def _has_points_per_curve(points: Any, values: Any, arity: int) -> bool:
    """Whether `points` holds the points of each curve, and not those that all share."""
    if _cells.named(points) is not None or not isinstance(points, Iterable):
        return False
    first: Any = next(iter(points), None) if hasattr(points, "__len__") else None
    if _cells.named(first) is not None or np.ndim(first) > 1:
        return True
    is_column = np.size(first) == 1 and np.size(next(iter(_rows(values[:1])), ())) > 1
    return arity == 1 and np.ndim(first) == 1 and not is_column
