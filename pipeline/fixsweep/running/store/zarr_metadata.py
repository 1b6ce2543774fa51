"""What Zarr and xarray are told of a store: its groups, arrays and coordinates."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fixsweep.running.store.layout import COMPRESSOR, INDEX, LEVEL, Array, Layout
from fixsweep.status import CAUSE, Cause, Status
from fixsweep.sweep.description.attributes import IN_BOX, Json, read_description
from fixsweep.sweep.description.records import Description

if TYPE_CHECKING:
    import zarr

_MEANINGS = {
    "error": "error after this many updates",
    "iterations": "updates made",
    "evaluations": "calls of T made by the algorithm",
    "final_error": "last error",
    "residual": "norm of x - Tx at the last iterate",
    "seconds": "share of the batch's CPU time",
    "x_final": "last iterate",
    "x_true": "true signal, or solution",
    "x_observed": "observed signal",
    "iterates": "iterate after this many updates",
    "status": "how the run ended",
    # The stamps. No grid entry can end in an underscore.
    "tolerance_": "tolerance of the run; 0 if it had none",
    "max_iterations_": "limit on the run's updates",
    "timing_": "1, as the run was timed alone",
    "origin_error_": "digest of how the error is measured",
    "origin_problem_": "digest of the problem and its data",
    "origin_case_": "digest of the unswept start, seed and settings of the problem",
    "origin_method_": "digest of the unswept parameters and steps of the algorithms",
}


class Coordinate(NamedTuple):
    dimension: str
    values: np.ndarray
    attributes: dict[str, str]


def variable_attributes(name: str, layout: Layout, is_alone: bool = False) -> dict[str, Json]:
    if name in INDEX:
        return {}
    if name == CAUSE:
        meanings = " ".join(cause.name.lower() for cause in Cause)
        return {
            "long_name": "why the run diverged",
            "flag_values": [*map(int, Cause)],
            "flag_meanings": meanings,
        }
    if name == "seconds" and is_alone:
        return {"long_name": "median CPU time of the run on its own"}
    if name in layout.metrics:
        return {
            "long_name": f"{name} after this many updates",
            "role": "metric",
            **layout.metrics[name],
        }
    if (metric := name.removeprefix("final_")) in layout.metrics:
        return {"long_name": f"last {metric}", "role": "final metric", **layout.metrics[metric]}
    if name.startswith("origin_metric_"):
        return {"long_name": "digest of a metric's formula; negative if higher is better"}
    if name not in _MEANINGS:
        return {
            "long_name": f"calls of {name.removeprefix('calls_')} made by the algorithm",
            "role": "calls",
        }
    codes = [
        status for status in Status if status is not Status.LEFT_OUT or "problem" in layout.sizes
    ]
    flags = {
        "flag_values": [*map(int, codes)],
        "flag_meanings": " ".join(status.name.lower() for status in codes),
    }
    return {"long_name": _MEANINGS[name]} | (flags if name == "status" else {})


def metadata_files(
    layouts: Sequence[Layout], coordinates: Mapping[str, Coordinate], attributes: dict[str, Json]
) -> dict[str, bytes]:
    """Zarr writes them to memory, from where they go to the store in a safe order."""
    import zarr

    files: dict[str, Any] = {}
    root = zarr.create_group(files, attributes=attributes)
    description = read_description(attributes)
    rule = {
        name: attributes[name] for name in ("max_iterations", "tolerance") if name in attributes
    }
    for layout in layouts:
        group = root.create_group(layout.group, attributes=rule) if layout.group else root
        _add_arrays(group, layout, description)
        _add_coordinates(group, layout, coordinates)
    # That consolidation is not yet in the specification.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(root.store)
    return {key: buffer.to_bytes() for key, buffer in files.items()}


def _encoding() -> dict[str, Any]:
    from zarr.codecs import BloscCodec, Crc32cCodec

    blosc = BloscCodec(cname=COMPRESSOR, clevel=LEVEL, shuffle="shuffle")  # type: ignore[arg-type]
    # One folder an array, not one a row of chunks.
    flat = {"name": "default", "separator": "."}
    return {"chunk_key_encoding": flat, "compressors": (blosc, Crc32cCodec())}


def _add_arrays(group: "zarr.Group", layout: Layout, description: Description) -> None:
    # A stamp is its array's fill value, so it needs no chunk files.
    stamps = {name: Array("float64", value, {}) for name, value in description.stamps.items()}
    dims = [layout.plain_names.get(name, name) for name in layout.as_stored(layout.sizes)]
    for name, array in (layout.arrays | stamps).items():
        if layout.group and name in INDEX:
            continue
        group.create_array(
            layout.folders.get(name, name).removeprefix(layout.path("")),
            shape=(*layout.as_stored(layout.sizes.values()), *array.inner.values()),
            chunks=(*layout.as_stored(layout.chunks.values()), *array.inner.values()),
            dtype=array.dtype,
            fill_value=array.fill,
            dimension_names=[*dims, *array.inner],
            attributes=variable_attributes(name, layout, description.is_timed_alone),
            **_encoding(),
        )


def _add_coordinates(
    group: "zarr.Group", layout: Layout, coordinates: Mapping[str, Coordinate]
) -> None:
    others = []
    for name, (dimension, values, described) in coordinates.items():
        if dimension not in (*layout.sizes, "iteration", "component"):
            continue
        plain = layout.plain_names.get(name, name)
        dims = [layout.plain_names.get(dimension, dimension)]
        if name == "algorithm" and layout.group:
            values, dims = np.array(layout.label, dtype=object), []
        if dims != [plain]:
            others.append(plain)
        group.create_array(
            plain,
            shape=values.shape,
            chunks=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            dimension_names=dims,
            attributes={**described, IN_BOX: name} if plain != name else {**described},
            config={"write_empty_chunks": True},
            **_encoding(),
        )[...] = values
    if others:
        group.attrs["coordinates"] = " ".join(others)
