"""The kinds of TIFF and PNG for which Pillow gives other numbers than the file holds.

Each is refused, or corrected.
"""

import io
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fixsweep.errors import InputError, SweepWarning

if TYPE_CHECKING:
    from PIL.Image import Image

SAVE_AGAIN = "Save it again as PNG, or as a .npy array"
BITS, ORIENTATION, SAMPLE_FORMAT = 258, 274, 339  # TIFF tags
_COMPRESSION, _PHOTOMETRIC, _FILL_ORDER, _PLANAR = 259, 262, 266, 284
_COLOUR_MAP, _SUBSAMPLING = 320, 530
_GREY, _RGB, _GREY_WITH_ALPHA = 0, 2, 4  # PNG's colour types


def check_tiff(image: Any, data: bytes, tags: Mapping[int, Any], bits: int) -> None:
    is_deep = image.mode[0] in "IF"
    is_signed = np.max(tags.get(SAMPLE_FORMAT, 1)) == 2
    is_big_endian, is_compressed = data.startswith(b"MM"), tags.get(_COMPRESSION, 1) != 1
    in_planes, zero_is_white = tags.get(_PLANAR) == 2, tags.get(_PHOTOMETRIC) == 0
    # Pillow copies an uncompressed plane as it is, whatever the tags say of its values.
    is_plain = (
        (bits == 8 or image.mode == "1" or (bits == 32 and not is_big_endian))
        and not zero_is_white
        and tags.get(_FILL_ORDER, 1) == 1
    )
    # libtiff decompresses into the machine's byte order, which Pillow may take for the file's.
    is_swapped = is_compressed and is_deep and "B" in image.tile[0][3][0]
    kinds = {
        "Lab colour": image.mode == "LAB",
        "signed 8-bit values": is_signed and not is_deep,
        "unsigned 32-bit values": image.mode == "I" and bits == 32 and not is_signed,
        "16-bit colours in separate planes": in_planes and bits > 8 and not is_deep,
        "over 8 bits in which 0 is white": zero_is_white and is_deep,
        "compressed big-endian floats or signed integers": is_swapped,
        "grey or a palette with alpha in a separate plane": (
            in_planes and image.mode in ("LA", "PA")
        ),
        "uncompressed YCbCr colour": (
            tags.get(_PHOTOMETRIC) == 6
            and not is_compressed
            # Older Pillows take it for RGB.
            and (image.mode == "RGB" or np.max(tags.get(_SUBSAMPLING, 1)) > 1)
        ),
        "uncompressed planes that hold other than plain bytes": (
            in_planes and not is_compressed and not is_plain
        ),
    }
    for kind, found in kinds.items():
        if found:
            raise InputError(f"an image of {kind} is not read. {SAVE_AGAIN}.")


def correct_palette(name: str, image: "Image", tags: Mapping[int, Any]) -> None:
    """Against the standard, some writers put 8-bit values in a TIFF's 16-bit palette."""
    if image.mode in ("P", "PA") and 0 < max(tags.get(_COLOUR_MAP, [0])) < 256:
        image.putpalette(np.array(tags[_COLOUR_MAP], np.uint8).reshape(3, -1).T.tobytes())
        warnings.warn(
            f"{name}: its palette stays below 256 of 65535, so white is taken to be 255. To "
            "settle it, save the image as PNG.",
            SweepWarning,
            2,
        )


def is_grey_png(image: "Image", data: bytes) -> bool:
    """Pillow gives 16-bit grey with alpha as three equal colours."""
    return image.format == "PNG" and data[25] in (_GREY, _GREY_WITH_ALPHA)


def correct_transparent_colour(image: "Image", data: bytes) -> None:
    """Pillow scales a PNG's pixels to 8 bits, but not the colour that is transparent."""
    from PIL import Image

    if image.format != "PNG" or (colour := image.info.get("transparency")) is None:
        return
    bits, colour_type = data[24:26]
    if colour_type == _GREY and bits < 8:
        white = 2**bits - 1
        image.info["transparency"] = (colour & white) * 255 // white
    elif colour_type == _RGB and bits == 16:
        if image.tell():
            raise InputError(
                "a later frame of 16-bit colours, one of them transparent, is not read. "
                f"{SAVE_AGAIN}."
            )
        # Decoded in the other byte order, the file gives the low byte of each value.
        low: Any = Image.open(io.BytesIO(data))
        low.tile = [(*tile[:3], "RGB;16L") for tile in low.tile]
        values = 256 * np.asarray(image).astype(np.uint16) + np.asarray(low)
        del image.info["transparency"]
        image.putalpha(Image.fromarray((values != colour).any(axis=2)))
