"""Converts the caller's data to what the native code takes.

The native code imports this package and calls the functions of `__all__` by name, for any input
that is not plain floats already. So a function that is renamed here must be renamed there too.

Cells are converted by the kind of their variable or column. Columns are matched by name if they
have names. Masks and nulls are missing values. Input that fits no rule raises `Error`.
"""

from holofn._boundary.batches import (
    edge_lists,
    function,
    packed,
    real_vectors,
    rows_of_numbers,
    signs,
    texts,
    unpacked,
    vectors,
)
from holofn._boundary.floats import flat, numbers, numbers_and_mask
from holofn._boundary.identifiers import class_labels, groups, ids, indices, tags, unordered_ids
from holofn._boundary.names import column_named
from holofn._boundary.tables import (
    all_columns,
    columns_of,
    columns_or_column,
    row,
    sample_table,
    table,
    table_or_row,
    training_table,
)
from holofn._boundary.variables import (
    answers,
    coordinates,
    distances,
    grid,
    interval,
    points,
    recorded_points,
    samples,
)

__all__ = [
    "all_columns",
    "answers",
    "class_labels",
    "column_named",
    "columns_of",
    "columns_or_column",
    "coordinates",
    "distances",
    "edge_lists",
    "flat",
    "function",
    "grid",
    "groups",
    "ids",
    "indices",
    "interval",
    "numbers",
    "numbers_and_mask",
    "packed",
    "points",
    "real_vectors",
    "recorded_points",
    "row",
    "rows_of_numbers",
    "sample_table",
    "samples",
    "signs",
    "table",
    "table_or_row",
    "tags",
    "texts",
    "training_table",
    "unordered_ids",
    "unpacked",
    "vectors",
]
