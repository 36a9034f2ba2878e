"""Sums and searches over Dask collections. This module needs the `dask` extra.

Transforms, densities, sketches and single-pass learners are sums over their rows. So each chunk is
processed where it lies, and the results are added up in a tree. Every function returns a delayed
value, to be computed on any scheduler. The tasks change nothing, so Dask can repeat those of a lost
worker.

>>> import dask.array
>>> import holofn.dask
>>> space = holofn.Space([holofn.Variable.interval("x", (0, 1))])
>>> holofn.dask.density(space, dask.array.linspace(0, 1, 1000, chunks=100)).compute().count
1000
"""

import math
import operator
import os
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from dask import delayed

from holofn import _boundary
from holofn._native import Density, Error, Function, Learner, Sketch, Space, load_collection

__all__ = ["density", "from_points", "search", "sketch", "update"]

#: How many partial results one task of the reduction tree combines.
_FAN_IN = 8


def from_points(space: Space, points: Any, weights: Any) -> Any:
    """Return a delayed `holofn.Function.from_points` on a `space`.

    `points` and `weights` are Dask arrays or frames with the same rows. If their lengths are not
    known, they must be split alike.
    """
    if not any(_has_unknown_rows(part) for part in (points, weights)):
        if weights.shape != points.shape[:1]:
            raise Error(f"{points.shape[0]} points have weights of shape {weights.shape}")
        weights = weights.rechunk(points.chunks[:1])
    point_blocks = _row_blocks(points)
    weight_blocks = _row_blocks(weights)
    if len(point_blocks) != len(weight_blocks):
        raise Error("points and weights whose lengths are not known must be split alike")
    shared = delayed(space, traverse=False)
    pairs = zip(point_blocks, weight_blocks, strict=True)
    return _reduce_in_tree(_add, [delayed(Function.from_points)(shared, *pair) for pair in pairs])


def density(space: Space, points: Any) -> Any:
    """Return a delayed `holofn.Density` of `points` on a `space`.

    `points` is a Dask array with a row for each point, or a Dask frame with a column for each
    variable.
    """
    names = [variable.name for variable in space.variables]
    if set(names) <= set(getattr(points, "columns", [])):
        points = points[names]
    shared = delayed(space, traverse=False)
    parts = [delayed(_density)(shared, block) for block in _row_blocks(points)]
    return _reduce_in_tree(_merge_densities, parts)


def sketch(like: Sketch, table: Any) -> Any:
    """Return a delayed `holofn.Sketch` of `table`, which is a Dask frame or array.

    It has the design of the sketch `like`, and none of its rows.
    """
    return update(like.empty(), table)


def update(learner: Learner | Sketch, frame: Any) -> Any:
    """Return a delayed copy of `learner` that has also seen the rows of the Dask `frame`.

    `learner` is a `holofn.Learner` or a `holofn.Sketch`, and does not change.
    """
    blank = delayed(learner.empty(), traverse=False)
    so_far = delayed(_merge_learners([learner]), traverse=False)
    shards = [delayed(_learn)(blank, partition) for partition in _row_blocks(frame)]
    return _reduce_in_tree(_merge_learners, [so_far, *shards])


def search(
    shards: Sequence[Any],
    query: Any,
    k: int = 1,
    *,
    allow: Any = None,
    miss: float | None = None,
    tags: Any = None,
    recall: float | None = None,
) -> Any:
    """Search several `shards` that share no id, and return the delayed `(ids, scores)` of the
    whole.

    Each shard is a `holofn.Memory` or a `holofn.Index`, a delayed one, or the path of a file that
    the workers can read. `query`, `k`, `allow`, `tags` and the shapes of the results are as in
    `holofn.Index.search`. A memory's `miss` and an index's `recall` hold for the whole search.
    """
    if not shards:
        raise Error("there are no shards to search")
    # Each shard reads these, which would use up an iterator.
    query = _reusable(query)
    allow = _reusable(allow)
    tags = _reusable(tags)
    miss_per_shard = None if miss is None else miss / len(shards)
    options = {"allow": allow, "tags": tags, "miss": miss_per_shard, "recall": recall}
    given = {name: value for name, value in options.items() if value is not None}
    request = delayed((query, given), traverse=False)
    parts = [delayed(_search)(delayed(shard, traverse=False), request, k) for shard in shards]
    return delayed(operator.itemgetter(1, 2))(_reduce_in_tree(partial(_nearest, k=k), parts))


def _reusable(argument: Any) -> Any:
    return list(argument) if hasattr(argument, "__next__") else argument


def _search(shard: Any, request: tuple[Any, dict[str, Any]], k: int) -> tuple[str, Any, Any]:
    """Search one shard, and return the name of its metric, the ids and the scores."""
    rows = load_collection(shard) if isinstance(shard, str | os.PathLike) else shard
    query, options = request
    measure = getattr(rows, "metric", "hamming")
    if measure == "hamming":
        options = {name: value for name, value in options.items() if name != "recall"}
    elif "miss" in options:
        raise Error("an index takes a recall, and not the chance of a miss")
    ids, scores = rows.search(query, k, **options)
    return measure, ids, scores


def _nearest(parts: Sequence[tuple[str, Any, Any]], k: int) -> tuple[str, Any, Any]:
    measures, all_ids, all_scores = zip(*parts, strict=True)
    if len(set(measures)) > 1:
        raise Error(f"the shards are searched by {' and '.join(sorted(set(measures)))}")
    ids = np.concatenate(all_ids, axis=-1)
    scores = np.concatenate(all_scores, axis=-1)
    ranks = np.reshape(_boundary.groups(ids.ravel()), ids.shape)
    order = np.lexsort((ranks, -scores if measures[0] in ("cosine", "ip") else scores))[..., :k]
    return measures[0], np.take_along_axis(ids, order, -1), np.take_along_axis(scores, order, -1)


def _has_unknown_rows(collection: Any) -> bool:
    return not hasattr(collection, "chunks") or math.isnan(collection.shape[0])


def _row_blocks(collection: Any) -> list[Any]:
    if not hasattr(collection, "chunks"):
        return list(collection.to_delayed())
    blocks = collection.to_delayed()
    if blocks.ndim == 1 or blocks.shape[1] == 1:
        return list(blocks.ravel())
    return [delayed(_whole_rows)(list(row)) for row in blocks]


def _whole_rows(blocks: Sequence[Any]) -> Any:
    is_masked = any(isinstance(block, np.ma.MaskedArray) for block in blocks)
    module: Any = np.ma if is_masked else np
    return module.concatenate(blocks, axis=1)


def _reduce_in_tree(combine: Callable[[Sequence[Any]], Any], parts: list[Any]) -> Any:
    while len(parts) > 1:
        groups = range(0, len(parts), _FAN_IN)
        parts = [delayed(combine)(parts[first : first + _FAN_IN]) for first in groups]
    return parts[0]


def _add(functions: Sequence[Function]) -> Function:
    return reduce(operator.add, functions)


def _density(space: Space, points: Any) -> Density:
    estimate = Density(space)
    estimate.update(points)
    return estimate


def _merge_densities(parts: Sequence[Density]) -> Density:
    total = Density(parts[0].encoding)
    for part in parts:
        total.merge(part)
    return total


def _learn(blank: Learner | Sketch, rows: Any) -> Learner | Sketch:
    shard = blank.empty()
    shard.update(rows)
    return shard


def _merge_learners(parts: Sequence[Any]) -> Any:
    total = parts[0].empty()
    for part in parts:
        total.merge(part)
    return total
