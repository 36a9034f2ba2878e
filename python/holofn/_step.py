"""What encoders and `Centroids` share: files, and the protocol of a scikit-learn pipeline."""

import importlib
import inspect
from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from holofn._native import Error

Self = TypeVar("Self", bound="Step")


class Step:
    """A subclass keeps its constructor's arguments as attributes, and its value in `_value`."""

    _native: ClassVar[Any]
    _value: Any
    #: The methods that take a `sample_weight`.
    _weighted: ClassVar[tuple[str, ...]] = ()
    #: What a pipeline has set, and clones keep: the kind of output, and each method's request.
    _settings: Mapping[str, Any] = {}

    @classmethod
    def _from_native(cls: type[Self], value: Any) -> Self:
        raise NotImplementedError

    @classmethod
    def load(cls: type[Self], path: str | PathLike[str], *, budget: float = 1.0) -> Self:
        """Read the .hfn file at `path`. `budget` is as in `holofn.Function.load`."""
        return cls._from_native(cls._native.load(path, budget=budget))

    @classmethod
    def from_bytes(cls: type[Self], data: bytes, budget: float = 1.0) -> Self:
        """Read `data`, the bytes of a .hfn file. `budget` is as in `holofn.Function.load`."""
        return cls._from_native(cls._native.from_bytes(data, budget))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .hfn file to `path`, atomically."""
        self._value.save(path)

    def to_bytes(self) -> bytes:
        """Return the bytes that `save` would write."""
        return bytes(self._value.to_bytes())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments. None is an estimator, so `deep` changes nothing."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self: Self, **params: Any) -> Self:
        """Replace the constructor's arguments that `params` names, and forget any fit."""
        if unknown := params.keys() - self.get_params().keys():
            raise Error(f"{type(self).__name__} has no parameter {min(unknown)}")
        fresh = type(self)(**(self.get_params() | params))
        self.__dict__ = fresh._set(**self._settings).__dict__
        return self

    def _set(self: Self, **settings: Any) -> Self:
        self._settings = {**self._settings, **settings}
        return self

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn which methods ask for sample weights."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        for method in self._weighted:
            alias = self._settings.get(method)
            getattr(request, method).add_request(param="sample_weight", alias=alias)
        return request

    def __sklearn_clone__(self: Self) -> Self:
        return type(self)(**self.get_params())._set(**self._settings)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({arguments})"


class Transformer(Step):
    """A step that gives `dim` components for each item."""

    dim: int

    def fit(self: Self, X: Any, y: Any = None) -> Self:
        raise NotImplementedError

    def transform(self, X: Any) -> Any:
        raise NotImplementedError

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Run `fit` and then `transform` on `X`. `y` is not used."""
        items = list(X) if hasattr(X, "__next__") else X
        return self.fit(items).transform(items)

    def set_output(self: Self, *, transform: str | None = None) -> Self:
        """Choose what `transform` returns: a "pandas" or "polars" frame, or its "default"."""
        if transform not in (None, "default", "pandas", "polars"):
            raise Error(f"the output is default, pandas or polars, not {transform!r}")
        return self if transform is None else self._set(output=transform)

    def _gives_frames(self) -> bool:
        return bool(self._settings.get("output", "default") != "default")

    def _output(self, rows: NDArray[Any], X: Any) -> Any:
        if not self._gives_frames():
            return rows
        frames = importlib.import_module(self._settings["output"])
        names = self.get_feature_names_out().tolist()
        if self._settings["output"] == "polars":
            return frames.from_numpy(rows, names, orient="row")
        has_index = hasattr(X, "iloc") and len(X) == len(rows)
        return frames.DataFrame(rows, X.index if has_index else None, names)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Return the names of the `dim` components. `input_features` is not used."""
        prefix = type(self).__name__.lower()
        return np.array([f"{prefix}{index}" for index in range(self.dim)], object)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags, TransformerTags

        return Tags(None, TargetTags(False), TransformerTags([]))
