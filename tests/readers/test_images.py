import gzip
import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.data_files import read_table
from fixsweep.readers.images import image_in_memory, read_image
from PIL import Image

RANDOM = np.random.default_rng(0)
RGB = RANDOM.integers(0, 256, (6, 9, 3), np.uint8)
GREY, DEEP_RGB = RGB[..., 0], RANDOM.integers(0, 65536, (6, 9, 3), np.uint16)
DEEP, RGBA = DEEP_RGB[..., 0].copy(), np.dstack([RGB, GREY])


def saved(image, kind="PNG", **options):
    file = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(file, kind, **options)
    return file.getvalue()


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def read(data, **options):
    """The name is wrong for most."""
    return read_image(Path("a.jpg"), data, options).values


def with_palette(colours):
    image = Image.fromarray(np.arange(54, dtype=np.uint8).reshape(6, 9))
    image.putpalette(colours.tobytes())
    return image


def turned():
    exif = Image.Exif()
    exif[274] = 6
    return exif


def claiming(side):
    header = b"IHDR" + struct.pack(">II", side, side) + saved(GREY)[24:29]
    return saved(GREY)[:12] + header + struct.pack(">I", zlib.crc32(header)) + saved(GREY)[33:]


READ = {
    "grey": (saved(GREY), GREY / 255),
    "colour": (saved(RGB), RGB / 255),
    "1 bit": (saved(GREY > 99), GREY > 99),
    "16 bits": (saved(DEEP), DEEP / 65535),
    "palette": (saved(with_palette(RGB)), RGB / 255),
    "grey palette": (saved(with_palette(GREY.repeat(3))), GREY / 255),
    "alpha": (saved(RGBA), 1 - (1 - RGB / 255) * RGBA[..., 3:] / 255),
    "grey with alpha": (saved(RGB[..., :2].copy()), 1 - (1 - GREY / 255) * RGB[..., 1] / 255),
    "turned": (saved(GREY, exif=turned()), np.rot90(GREY, -1) / 255),
    "bmp": (saved(RGB, "BMP"), RGB / 255),
    "tiff": (saved(RGB, "TIFF", compression="tiff_lzw"), RGB / 255),
    "big-endian tiff": (tiff(DEEP, byteorder=">"), DEEP / 65535),
    "deflated tiff": (tiff(DEEP, byteorder=">", compression="zlib"), DEEP / 65535),
    "float tiff": (tiff((GREY / 256).astype("f4")), GREY / 256),
    "negative tiff": (tiff(GREY, photometric="miniswhite"), 1 - GREY / 255),
    "planar tiff": (tiff(RGB.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"), RGB / 255),
    "turned tiff": (tiff(GREY, extratags=[(274, "H", 1, 6)]), np.rot90(GREY, -1) / 255),
    "cmyk": (tiff(np.dstack([255 - RGB, 0 * GREY]), photometric="separated"), RGB / 255),
    "npy": (npy(np.asfortranarray(DEEP_RGB)), DEEP_RGB / 65535),
}
REFUSED = {
    "cut png": (saved(RGB)[:-40], "damaged"),
    "cut jpeg": (saved(RGB, "JPEG")[:-20], "damaged"),
    "cut tiff": (tiff(RGB)[:-20], "damaged"),
    "empty": (b"", "not PNG"),
    "web page": (b"<html>", "not PNG"),
    "large": (claiming(4000), "4,000 × 4,000 is past the limit"),
    "huge": (claiming(100_000), "past the limit"),
    "frames": (tiff(np.stack([GREY, GREY])), "frame = 1"),
    "floats to 255": (tiff(GREY.astype("f4")), "white = 255"),
    "nan": (tiff(np.full((2, 2), np.nan, "f4")), "nan"),
    "signed": (tiff(GREY.astype("i2")), "white = 255"),
    "signed bytes": (tiff(GREY.astype("i1")), "signed 8-bit"),
    "deep negative": (tiff(DEEP, photometric="miniswhite"), "0 is white"),
    "deep planes": (tiff(DEEP_RGB.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"), "separate planes"),
    "colours first": (npy(RGB.transpose(2, 0, 1)), "its shape is"),
}


@pytest.mark.parametrize("name", READ)
def test_values(name):
    data, expected = READ[name]
    np.testing.assert_allclose(read(data), expected.astype(float), atol=1e-15, strict=True)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name):
    data, message = REFUSED[name]
    with pytest.raises(InputError, match=f"a.jpg: .*{message}"):
        read(data)


def test_a_turned_jpeg():
    ramp = np.add.outer(np.arange(16), 8 * np.arange(24)).astype(np.uint8)
    np.testing.assert_allclose(
        read(saved(ramp, "JPEG", quality=98, exif=turned())), np.rot90(ramp, -1) / 255, atol=0.01
    )


def test_lost_or_unused_bits_are_warned_of():
    with pytest.warns(SweepWarning, match="16 bits of colour"):
        np.testing.assert_allclose(read(tiff(DEEP_RGB)), DEEP_RGB / 65535, atol=1 / 255)
    with pytest.warns(SweepWarning, match="white = 4095"):
        read(saved(DEEP // 16))
    with pytest.warns(SweepWarning, match="If it is a mask"):
        read(saved(GREY % 2))


def test_options():
    np.testing.assert_array_equal(read(saved(DEEP // 16), white=4095), DEEP // 16 / 4095)
    np.testing.assert_array_equal(read(tiff(np.stack([0 * GREY, GREY])), frame=2), GREY / 255)
    np.testing.assert_allclose(read(saved(RGB), gray=True), np.array(Image.fromarray(RGB).convert("F")) / 255, 1e-6)
    for options in ({"frame": 2}, {"frame": 0}, {"white": "255"}, {"grey": 1}, {"columns": [1]}):
        with pytest.raises(InputError, match=next(iter(options))):
            read(saved(GREY), **options)


def test_a_table_is_an_image_and_an_image_is_no_table(tmp_path):
    np.savetxt(path := tmp_path / "a.csv", GREY, "%d", ",")
    np.testing.assert_array_equal(read_image(path, path.read_bytes(), {"white": 255}).values, GREY / 255)
    np.testing.assert_array_equal(image_in_memory([[0, 1]], {}).values, [[0, 1]])
    path.write_bytes(saved(GREY))
    with pytest.raises(InputError, match="this is an image"):
        read_table(path, {})


@pytest.mark.parametrize("array", [GREY, DEEP_RGB])
def test_a_packed_array_is_read_as_the_plain_one(tmp_path, array):
    (path := tmp_path / "a.npy.gz").write_bytes(gzip.compress(npy(array)))
    np.testing.assert_array_equal(read_image(path, path.read_bytes(), {}).values, array / np.iinfo(array.dtype).max)
