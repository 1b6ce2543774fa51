"""Images, from files and arrays, as grey or RGB values where black is 0 and white is 1."""

import io
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fixsweep.errors import InputError, SweepWarning, located, shortened, suggestion
from fixsweep.readers.array_files import load_npy
from fixsweep.readers.damage import damage_reported
from fixsweep.readers.data_files import read_array, read_table
from fixsweep.readers.file_formats import IMAGE_SIGNATURE, NPY
from fixsweep.readers.image_kinds import (
    BITS,
    ORIENTATION,
    SAMPLE_FORMAT,
    SAVE_AGAIN,
    check_tiff,
    correct_palette,
    correct_transparent_colour,
    is_grey_png,
)
from fixsweep.readers.matrix import check_real
from fixsweep.readers.options import option_name
from fixsweep.readers.size_limits import MAX_IMAGE_VALUES

if TYPE_CHECKING:
    from PIL.Image import Image

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP")
_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp")
_OTHER_SUFFIXES = (".heic", ".avif", ".pgm", ".ppm", ".jp2", ".svg", ".eps", ".pdf", ".psd", ".dcm")
_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601


@dataclass(frozen=True)
class Picture:
    values: np.ndarray
    """Of shape (rows, columns) or (rows, columns, 3)."""
    summary: str


@dataclass(frozen=True)
class _Options:
    grey: bool = False
    white: float | None = None
    frame: int | None = None


@dataclass(frozen=True)
class _Samples:
    array: np.ndarray
    white: float | None
    """The value that the type of its numbers gives to white."""
    notes: tuple[str, ...] = ()


def is_image_file(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.match(IMAGE_SIGNATURE, file.read(16)))


def read_image(path: Path, data: bytes, options: Mapping[str, object]) -> Picture:
    """By content. Any table of numbers serves as a grey image."""
    is_image, is_array = re.match(IMAGE_SIGNATURE, data), data.startswith(NPY)
    with located(path.name):
        own, others = _options(options, alone=bool(is_image or is_array))
        if is_image:
            with damage_reported("image", SAVE_AGAIN):
                return _picture(path.name, _decoded(path.name, data, own), own)
        if is_array:
            with damage_reported("NumPy"):
                return _picture(path.name, _of_array(load_npy(data), own), own)
        if path.suffix.lower() in (*_SUFFIXES, *_OTHER_SUFFIXES):
            raise InputError(f"its content is not PNG, JPEG, TIFF, BMP, GIF or WebP. {SAVE_AGAIN}.")
    samples = _of_data_file(path, own, others)
    with located(path.name):
        return _picture(path.name, samples, own)


def image_in_memory(source: object, options: Mapping[str, object]) -> Picture:
    own, _ = _options(options, alone=True)
    return _picture("array", _of_array(source, own), own)


def _options(typed: Mapping[str, Any], alone: bool) -> tuple[_Options, dict[str, Any]]:
    """Those of an image, and any others."""
    given = {option_name(key).replace("gray", "grey"): value for key, value in typed.items()}
    known = list(vars(_Options()))
    own = _Options(**{key: given.pop(key) for key in known if key in given})
    if alone and given:
        key = next(iter(given))
        raise InputError(f"an image has no option '{shortened(key)}'. {suggestion(key, known)}")
    if not isinstance(own.grey, bool):
        raise InputError("grey must be true or false.")
    if own.white is not None and not (type(own.white) in (int, float) and 0 < own.white < 1e300):
        raise InputError("white must be a number above 0, such as 255.")
    if own.frame is not None and not (type(own.frame) is int and own.frame >= 1):
        raise InputError("frame must be a whole number from 1.")
    return own, given


def _check_size(rows: int, columns: int, colours: int) -> None:
    if rows * columns * colours > MAX_IMAGE_VALUES:
        fix = ", or add grey = true" if rows * columns <= MAX_IMAGE_VALUES else ""
        raise InputError(
            f"{rows:,} × {columns:,}{' × 3' * (colours > 1)} is past the limit of "
            f"{MAX_IMAGE_VALUES:,} values. Make the image smaller{fix}."
        )


def _of_array(source: Any, options: _Options) -> _Samples:
    if options.frame is not None:
        raise InputError("an array has no frames. Remove the option frame.")
    if hasattr(source, "toarray"):
        _check_size(source.shape[0], source.shape[-1], 1)
        source = source.toarray()
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError("its rows differ in length. Make them equally long.") from None
    check_real(array.dtype)
    if np.ma.is_masked(source):
        raise InputError("some of its values are masked. Fill them in.")
    if not array.size or array.ndim < 2 or array.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputError(
            f"its shape is {array.shape}. Give (rows, columns), or (rows, columns, 3) for colour."
        )
    is_colour = math.prod(array.shape[2:]) > 1 and not options.grey
    _check_size(array.shape[0], array.shape[1], 3 if is_colour else 1)
    return _Samples(array, _white_of(array.dtype))


def _white_of(dtype: np.dtype) -> int | None:
    return 256**dtype.itemsize - 1 if dtype.kind == "u" and dtype.itemsize <= 2 else None


def _of_data_file(path: Path, own: _Options, others: Mapping[str, Any]) -> _Samples:
    """A table, or the array of a MATLAB or packed NumPy file, whose type says which is white."""
    stored = read_array(path, others)
    if stored is not None and stored.values.ndim > 2:
        with located(path.name):
            return replace(_of_array(stored.values, own), notes=tuple(stored.notes))
    table = read_table(path, others)
    with located(path.name):
        array = _of_array(table.values, own).array
    white = None if stored is None else _white_of(stored.values.dtype)
    if white and own.white is None and array.max() == 1:  # stores know it as a mask
        warnings.warn(
            f"{path.name}: its brightest value is 1, which is taken to be white, though its type "
            f"runs to {white}. Say which beside file: white = 1 or white = {white}.",
            SweepWarning,
            2,
        )
        white = None
    return _Samples(array, white, (f"from {table.summary}",))


def _decoded(name: str, data: bytes, options: _Options) -> _Samples:
    from PIL import Image, ImageOps

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of metadata, and of sizes that are refused below
        try:
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
        except Image.DecompressionBombError:
            raise InputError(
                f"it is past the limit of {MAX_IMAGE_VALUES:,} values. Make the image smaller."
            ) from None
        except Image.UnidentifiedImageError:
            raise InputError(
                "it is damaged, or of a kind that is not read, such as a TIFF of 64-bit or "
                f"coloured floats. {SAVE_AGAIN}."
            ) from None
        notes = _seek(image, options.frame)
        is_grey = Image.getmodebase(image.mode) == "L" or is_grey_png(image, data)
        may_be_grey = is_grey or options.grey or image.mode == "P"
        _check_size(image.height, image.width, 1 if may_be_grey else 3)
        tags = dict(getattr(image, "tag_v2", {}))
        bits = data[24] if image.format == "PNG" else int(np.max(tags.get(BITS, 8)))
        if image.format == "TIFF":
            check_tiff(image, data, tags, bits)
        if image.format == "PNG":
            Image.open(io.BytesIO(data)).verify()  # decoding alone skips the checksums
        image.load()
        correct_transparent_colour(image, data)
        if image.getexif().get(ORIENTATION, 1) != 1:
            notes.append("turned as its metadata says")
        upright = ImageOps.exif_transpose(image)
    if image.mode[0] in "IF":
        return _deep_grey(upright, tags, bits, notes)
    if bits > 8:
        warnings.warn(
            f"{name}: its {bits} bits of colour or transparency are read as 8. To keep them all, "
            "give a .npy array.",
            SweepWarning,
            2,
        )
    correct_palette(name, upright, tags)
    return _eight_bit(upright, is_grey, notes, options)


def _seek(image: "Image", frame: int | None) -> list[str]:
    frames = getattr(image, "n_frames", 1)
    # A camera's JPEG, followed by its previews.
    if frame is None and (frames == 1 or image.format == "MPO"):
        return []
    if frame is None or frame > frames:
        raise InputError(f"its frames number {frames:,}. Choose one beside file, as in frame = 1.")
    image.seek(frame - 1)
    return [f"frame {frame} of {frames}"]


def _deep_grey(image: "Image", tags: Mapping[int, Any], bits: int, notes: list[str]) -> _Samples:
    array = np.asarray(image)
    white = 2**bits - 1 if np.max(tags.get(SAMPLE_FORMAT, 1)) == 1 else None
    if "transparency" in image.info:
        array = np.where(array == image.info["transparency"], white or 1, array)
        notes.append("laid on white")
    return _Samples(array, white, tuple(notes))


def _eight_bit(image: "Image", is_grey: bool, notes: list[str], options: _Options) -> _Samples:
    if image.mode == "CMYK":
        notes.append("CMYK turned to RGB without a colour profile")
    array = np.asarray(image.convert("RGBA"))
    if is_grey or (image.mode in ("P", "PA") and (array[..., :3] == array[..., :1]).all()):
        array = array[..., [0, 3]]
    elif not options.grey:
        _check_size(image.height, image.width, 3)
    return _Samples(array, 255, tuple(notes))


def _picture(source: str, samples: _Samples, options: _Options) -> Picture:
    array, notes = np.atleast_3d(samples.array), list(samples.notes)
    white = options.white or samples.white
    has_alpha = array.shape[2] in (2, 4)
    values = np.array(array[..., :-1] if has_alpha else array, float, order="C")
    if not np.isfinite(array).all():
        raise InputError("it holds nan or inf. Give finite numbers.")
    if white is None and (values.min() < -1e-6 or values.max() > 1 + 1e-6):
        raise InputError(
            f"its values run from {values.min():.6g} to {values.max():.6g}, and their type does "
            "not say which is white. Scale them to [0, 1], or say so beside file, as in white = "
            "255."
        )
    values /= white or 1
    if has_alpha and (opacity := array[..., -1:] / (samples.white or white or 1)).min() < 1:
        values = opacity * values + (1 - opacity)
        notes.append("laid on white")
    if options.grey and values.shape[2] == 3:
        values = (values * _LUMA).sum(axis=2, keepdims=True)
        notes.append("turned to grey")
    if options.white is None and white == 65535 and 0 < values.max() < 1 / 16:
        warnings.warn(
            f"{source}: white is taken to be 65535, and its brightest value is "
            f"{values.max() * white:.0f}. If it uses fewer bits, say so beside file, as in white "
            "= 4095.",
            SweepWarning,
            2,
        )
    if options.white is None and white == 255 and values.max() == 1 / 255:
        warnings.warn(
            f"{source}: white is taken to be 255, and its brightest value is 1. If it is a mask, "
            "add white = 1 beside file.",
            SweepWarning,
            2,
        )
    rows, columns, colours = values.shape
    extent = (
        f"{rows:,} rows of {columns:,} {'grey' if colours == 1 else 'colour'} pixels, white at "
        f"{white or 1:g}"
    )
    return Picture(
        values[..., 0] if colours == 1 else values, f"{source}: {'; '.join([extent, *notes])}"
    )
