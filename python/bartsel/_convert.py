"""From Python's values to the library's: tables as Arrow streams, and options as text."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._errors import BartselWarning, InputError


def spelt(options: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each option with one value, as the command line would spell it. None leaves the default."""

    def texts(value: object) -> list[str]:
        if isinstance(value, Mapping):
            return [f"{name}={':'.join(texts(each))}" for name, each in value.items()]
        if isinstance(value, Iterable) and not isinstance(value, str):
            return [str(each) for each in value]
        return [] if value is None else [os.fspath(value) if isinstance(value, os.PathLike) else str(value)]

    return [(name, text) for name, value in options.items() for text in texts(value)]


def _column(name: str, values: Any) -> tuple[pa.Field, pa.Array]:
    """Numbers become plain doubles with NaN for a gap, which the library reads where they lie."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pd.SparseDtype):
        return _column(name, values.sparse.to_dense())
    try:
        is_plain = isinstance(dtype, np.dtype) and (dtype.kind in "iu" or dtype == np.float64)
        array = pa.array(np.ascontiguousarray(values, np.float64)) if is_plain else pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        # The library refuses it only if it is used.
        fault = {"bartsel:fault": f"does not have one usable type ({error}); convert it with astype"}
        return pa.field(name, pa.float64(), metadata=fault), pa.nulls(len(values), pa.float64())
    return pa.field(name, array.type), array


def _without_null_type(data: Any) -> Any:
    """Polars exports a column of its type Null in a way that Arrow's readers refuse."""
    if type(data).__module__.startswith("polars") and hasattr(data, "columns"):
        return data.cast({name: float for name, kind in data.schema.items() if str(kind) == "Null"})
    return data


def table_of(data: Any) -> pa.Table:
    """A frame keeps its names and types, and not its index. The columns of an array are x1, x2 and so on."""
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        columns = [(str(name), column) for name, column in data.items()]
    elif hasattr(data, "__arrow_c_stream__"):
        return pa.table(_without_null_type(data))
    elif (array := np.asarray(data)).dtype.names:
        columns = [(name, array[name]) for name in array.dtype.names]
    elif array.ndim == 2:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else array
        columns = [(f"x{place}", column) for place, column in enumerate(array.T, start=1)]
    else:
        raise InputError(f"the data must be a path, a data frame or a dense array of two dimensions, not {type(data)}")
    converted = [_column(*column) for column in columns]
    return pa.table([values for _, values in converted], schema=pa.schema([field for field, _ in converted]))


def source_of(data: Any) -> Any:
    """A path, or something with an Arrow stream."""
    if isinstance(data, str | os.PathLike):
        return os.path.expanduser(data)
    is_stream = hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.DataFrame)
    return _without_null_type(data) if is_stream else table_of(data)


def with_columns(data: Any, response: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The data with a column for each option that was given as values, and the options with its name in their place."""
    named = {"response": response, **options}
    if fields := getattr(getattr(response, "dtype", None), "names", None):
        if len(fields) != 2 or response.dtype[0].kind != "b":
            raise InputError("a structured response must have an event, as True or False, and then a time")
        named["event"], named["response"] = (response[field] for field in fields)
    rows = data
    for option in ("response", "event", "entry", "exposure", "treatment", "weights", "subject"):
        if named.get(option) is not None:
            check_order(rows, option, named[option])
            data, named[option] = _with_column(data, option, named[option])
    return source_of(data), named


def check_order(data: Any, option: str, given: Any) -> None:
    """Warns if values that are paired with the rows by position have the rows' labels in other places."""
    if not isinstance(data, pd.DataFrame) or not isinstance(given, pd.Series) or len(given) != len(data):
        return
    if not given.index.equals(data.index) and len(given.index.intersection(data.index)) > 0:
        message = f"the index of {option} is not in the order of the data's, and rows are paired by position"
        warnings.warn(f"{message}; to pair them by label, use .loc[data.index]", BartselWarning, stacklevel=2)


def second_category(data: Any, response: Any) -> str | None:
    """Of a categorical response with two classes, the one that its own order makes positive."""
    is_named = isinstance(response, str | int) and isinstance(data, pd.DataFrame) and response in data
    values = data[response] if is_named else response
    if not isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        return None
    used = pd.Categorical(values).remove_unused_categories().categories
    return str(used[1]) if len(used) == 2 else None


def _with_column(data: Any, option: str, given: Any) -> tuple[Any, str]:
    """`given` is the name of a column, or its values in the order of the rows."""
    if isinstance(given, str | int):
        return data, str(given)
    if isinstance(data, str | os.PathLike):
        raise InputError(f"with a path as the data, {option} must be the name of a column")
    table, name = table_of(data), str(getattr(given, "name", None) or ("y" if option == "response" else option))
    if not isinstance(given, pd.Series | pd.Categorical) and hasattr(given, "__arrow_c_stream__"):
        values = pa.chunked_array(given)
        field = pa.field(name, values.type)
    elif np.ndim(given) == 1:
        field, values = _column(name, given)
    else:
        raise InputError(f"{option} must be the name of a column, or one value for each row")
    if len(values) != table.num_rows:
        raise InputError(f"{option} has {len(values)} values, but the data has {table.num_rows} rows")
    if name in table.column_names:
        if getattr(given, "name", None):
            raise InputError(f'the data has a column "{name}" already; drop it, or pass {option}="{name}"')
        while name in table.column_names:
            name += "_"
    return table.append_column(field.with_name(name), values), name
