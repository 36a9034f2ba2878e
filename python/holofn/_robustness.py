"""How a classifier does with fewer components and with faulty bits."""

from dataclasses import astuple, dataclass
from typing import Any, Literal

import numpy as np

from holofn import _boundary
from holofn._centroids import Centroids
from holofn._native import Error, draw_robustness

#: The shares of flipped bits that are tried if the caller gives no faults.
_DEFAULT_FLIPS = [0.0, 0.05, 0.1, 0.2, 0.3, 0.4]


@dataclass(frozen=True)
class Trial:
    """One measurement of `robustness`.

    `accuracy` is the share of the rows that were classified correctly with `dim` components.
    `flipped` and `stuck` are the shares of faulty bits. All shares are from 0 to 1.
    """

    dim: int
    flipped: float
    stuck: float
    accuracy: float


@dataclass(frozen=True)
class Robustness:
    """The result of `robustness`, which prints as a table. `trials` is a list of `Trial`, which
    `pandas.DataFrame` takes as it is.
    """

    trials: list[Trial]

    def to_svg(self) -> str:
        """Return the SVG text of a picture of the accuracy against the faults and the dimension."""
        return draw_robustness([astuple(trial) for trial in self.trials])

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __str__(self) -> str:
        lines = [
            f"{trial.dim:>8}{trial.flipped:>9.1%}{trial.stuck:>8.1%}{trial.accuracy:>10.1%}"
            for trial in self.trials
        ]
        return "\n".join(["     dim  flipped   stuck  accuracy", *lines])


def _shares(values: Any, what: str) -> list[float]:
    return [] if values is None else list(map(float, _boundary.numbers(values, what)[0]))


def robustness(
    classifier: Centroids,
    rows: Any,
    labels: Any,
    *,
    flipped: Any = None,
    stuck: Any = None,
    dims: Any = None,
    faults_in: Literal["rows", "classes"] = "rows",
    seed: int = 0,
) -> Robustness:
    """Measure the accuracy of a `classifier` with faulty bits and with fewer components.

    - `rows` are packed test vectors, and `labels` are their classes.
    - `flipped` and `stuck` list shares of faulty bits, from 0 to 1. Each share is tried by itself.
      Without either, 0 to 40% are flipped.
    - `dims` lists the dimensions at which each share is tried. A smaller one keeps a random part of
      the components.
    - `faults_in` says whether the faults strike the "rows", which all meet the same stuck bits, or
      the vectors of the "classes".
    - `seed` picks the faults.

    >>> rows = holofn.Random(0).matrix(3, 4096)
    >>> binary = holofn.Centroids(4096).fit(rows, [1, 2, 3]).to_binary()
    >>> print(holofn.robustness(binary, rows, [1, 2, 3], flipped=[0.2], dims=[1024]))
         dim  flipped   stuck  accuracy
        1024    20.0%    0.0%    100.0%
    """
    if not isinstance(classifier, Centroids):
        raise TypeError(f"the classifier must be a Centroids, not {type(classifier).__name__}")
    if faults_in not in ("rows", "classes"):
        raise Error(f"faults_in is 'rows' or 'classes', not {faults_in!r}")
    if flipped is None and stuck is None:
        flipped = _DEFAULT_FLIPS
    faults = [(share, 0.0) for share in _shares(flipped, "flipped")]
    faults += [(0.0, share) for share in _shares(stuck, "stuck")]
    value = classifier._value
    sizes = [value.dim] if dims is None else np.atleast_1d(dims).tolist()
    devices = [(dim, *fault) for dim in sizes for fault in dict.fromkeys(faults)]
    if not devices:
        raise Error("there is nothing to try: dims, or flipped and stuck, are empty")
    ids = _boundary.class_labels(labels)
    accuracies = value.accuracies(rows, ids, devices, faults_in == "classes", seed)
    return Robustness(
        [Trial(*device, accuracy) for device, accuracy in zip(devices, accuracies, strict=True)]
    )
