"""Whatever another program writes is read as the picture that it was given, or is refused."""

import io
import itertools
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from fixsweep.errors import InputError, SweepWarning
from fixsweep.readers.images import read_image

pytestmark = pytest.mark.filterwarnings("ignore:.*bits of colour", "ignore:.*its palette")

SHAPE = (5, 18)  # wider than a tile
CHANNELS = {"minisblack": 1, "miniswhite": 1, "palette": 1, "palette to 255": 1, "rgb": 3, "ycbcr": 3, "separated": 4}
TYPES = ["?", "u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"]
PALETTE = np.random.default_rng(0).integers(0, 256, (256, 3))


def read(data, **options):
    return read_image(Path("a"), data, options).values


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, metadata=None, **options)
    return file.getvalue()


def colours_of(values, photometric):
    match photometric:
        case "miniswhite":
            return 1 - values
        case "palette" | "palette to 255":
            return PALETTE[np.rint(255 * values[..., 0]).astype(int)] / 255
        case "separated":
            return (1 - values[..., :3]) * (1 - values[..., 3:])
        case "ycbcr":
            to_rgb = [[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]]
            return ((values - [0, 128 / 255, 128 / 255]) @ to_rgb).clip(0, 1)
    return values


def samples_and_picture(photometric, dtype, alpha):
    count = CHANNELS[photometric]
    white = 1 if dtype.kind in "bf" else np.iinfo(dtype).max
    values = np.random.default_rng(1).random((*SHAPE, count + bool(alpha)))
    if alpha == "assocalpha":
        values[..., :count] *= values[..., count:]
    samples = (values if dtype.kind == "f" else np.rint(white * values)).astype(dtype)
    picture, opacity = colours_of(samples[..., :count] / white, photometric), samples[..., count:] / white
    if alpha in ("unassalpha", "assocalpha"):
        picture = picture * (1 if alpha == "assocalpha" else opacity) + 1 - opacity
    return samples, picture.squeeze()


def tiff_of(samples, photometric, alpha, order, planes, **options):
    """Unlike other writers, tifffile puts no alpha beside a palette, and calls no single plane separate.

    For those, a stand-in tag is written and then changed.
    """
    options |= {"photometric": photometric, "extrasamples": alpha and [alpha], "byteorder": order, "extratags": []}
    changes = {}
    if photometric.startswith("palette"):
        colours = PALETTE.T.ravel() * (257 if photometric == "palette" else 1)
        options |= {"photometric": "minisblack", "extratags": [(321, "H", 768, colours.tolist())]}
        changes = {(321, 3, 768): (320, 3, 768), (262, 3, 1, 1): (262, 3, 1, 3)}
    if photometric == "ycbcr":
        options["subsampling"] = (1, 1)
    if samples.shape[2] > 1:
        data = tiff(samples.transpose(2, 0, 1) if planes == "separate" else samples, planarconfig=planes, **options)
    else:
        options["extratags"].append((285, "H", 1, 2 if planes == "separate" else 1))
        data, changes[285, 3, 1] = tiff(samples[..., 0], **options), (284, 3, 1)
    for old, new in changes.items():
        form = order + "HHIH"[: len(old)]
        data = data.replace(struct.pack(form, *old), struct.pack(form, *new), 1)
    return data


def is_in_use(photometric, dtype, alpha):
    if photometric.startswith("palette"):
        return dtype == "u1" and alpha != "assocalpha"
    if photometric in ("ycbcr", "separated"):
        return dtype in ("u1", "u2")
    return dtype != "?" or (CHANNELS[photometric] == 1 and not alpha)


@pytest.mark.parametrize("photometric", CHANNELS)
def test_every_tiff_is_read_as_written_or_refused(photometric):
    storage = [{"rowsperstrip": 2}, {"tile": (16, 16)}, {"compression": "zlib"}]
    wrong, were_read = [], set()
    for dtype, alpha in itertools.product(TYPES, [None, "unassalpha", "assocalpha", "unspecified"]):
        if not is_in_use(photometric, dtype, alpha):
            continue
        samples, picture = samples_and_picture(photometric, np.dtype(dtype), alpha)
        white = {"white": int(np.iinfo(dtype).max)} if dtype[0] == "i" else {}
        for order, planes, options in itertools.product("<>", ["contig", "separate"], storage):
            case = (dtype, alpha, order, planes, *options)
            try:
                found = read(tiff_of(samples, photometric, alpha, order, planes, **options), **white)
            except InputError as error:
                # Any other refusal would be of values that the file does not hold.
                wrong += [] if "Save it again" in str(error) else [(case, str(error))]
                continue
            were_read.add(case)
            is_exact = photometric.startswith(("minis", "palette")) and not alpha
            if found.shape != picture.shape or abs(found - picture).max() > (1e-12 if is_exact else 3 / 255):
                wrong.append(case)
    assert not wrong
    assert {("u1", None, order, "contig", "compression") for order in "<>"} <= were_read
    if photometric == "minisblack":
        for dtype in ("u2", "i2", "i4", "f4"):
            assert {
                (dtype, None, "<", "contig", "compression"),
                (dtype, None, ">", "contig", "rowsperstrip"),
            } <= were_read


def test_a_palette_to_255_is_warned_of():
    ramp = np.arange(256, dtype="u1").reshape(16, 16)
    with pytest.warns(SweepWarning, match="a: its palette stays below 256"):
        found = read(tiff(ramp, photometric="palette", colormap=np.tile(np.arange(256, dtype="u2"), (3, 1))))
    np.testing.assert_array_equal(found, ramp / 255)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_every_orientation_of_a_tiff(compression):
    stored = np.arange(48, dtype="u1").reshape(6, 8)
    # The standard lists the sides at which the first row and the first column lie.
    upright = [
        view[::down, ::right] for view in (stored, stored.T) for down, right in ((1, 1), (1, -1), (-1, -1), (-1, 1))
    ]
    for orientation, expected in enumerate(upright, 1):
        found = read(tiff(stored, compression=compression, extratags=[(274, "H", 1, orientation)]))
        np.testing.assert_array_equal(found, expected / 255, f"orientation {orientation}")


def png(samples, bits, colour_type, **chunks):
    """Pillow cannot write most of these kinds."""
    places = np.arange(bits)[::-1]
    rows = [np.packbits((row[..., None] >> places & 1).ravel()).tobytes() for row in samples]
    header = struct.pack(">IIBBBBB", *samples.shape[1::-1], bits, colour_type, 0, 0, 0)
    parts = {"IHDR": header, **chunks, "IDAT": zlib.compress(b"".join(b"\0" + row for row in rows)), "IEND": b""}
    bodies = [name.encode() + content for name, content in parts.items()]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body)) for body in bodies
    )


@pytest.mark.parametrize(("colour_type", "bits"), [(0, 1), (0, 2), (0, 4), *itertools.product((0, 2), (8, 16))])
def test_the_transparent_colour_of_a_png(colour_type, bits):
    white = 2**bits - 1
    samples = np.random.default_rng(2).integers(0, white + 1, (*SHAPE, 1 + colour_type))
    samples[0, :4] = np.array([0, 1, white - 1, white])[:, None]  # these differ in the last bit alone
    tolerance = 1 / 255 if (colour_type, bits) == (2, 16) else 1e-12
    np.testing.assert_allclose(read(png(samples, bits, colour_type)), samples.squeeze() / white, atol=tolerance)
    for colour in samples[0, :6]:
        found = read(png(samples, bits, colour_type, tRNS=colour.astype(">u2").tobytes()))
        expected = np.where((samples == colour).all(axis=2, keepdims=True), 1, samples / white)
        np.testing.assert_allclose(found, expected.squeeze(), atol=tolerance, strict=True)


@pytest.mark.parametrize(("colour_type", "bits"), [(4, 8), (4, 16), (6, 8), (6, 16)])
def test_the_alpha_of_a_png(colour_type, bits):
    samples = np.random.default_rng(3).integers(0, 2**bits, (*SHAPE, colour_type - 2))
    values = samples / (2**bits - 1)
    expected = (1 - (1 - values[..., :-1]) * values[..., -1:]).squeeze()
    tolerance = 2 / 255 if bits == 16 else 1e-12
    np.testing.assert_allclose(read(png(samples, bits, colour_type)), expected, atol=tolerance, strict=True)


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_the_palette_of_a_png(bits):
    indices = np.random.default_rng(4).integers(0, 2**bits, SHAPE)
    palette = PALETTE[: 2**bits].astype("u1")
    for listed in ([255], [255, 0], palette[:, 0].tolist()):
        opacity = np.array(listed + [255] * 255)[indices, None] / 255
        found = read(png(indices, bits, 3, PLTE=palette.tobytes(), tRNS=bytes(listed)))
        np.testing.assert_allclose(found, 1 - (1 - palette[indices] / 255) * opacity, atol=1e-12)
