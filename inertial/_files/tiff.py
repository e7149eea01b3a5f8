"""TIFF files, with the values that they store."""

import math
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from inertial._arrays import Array
from inertial._files.pixels import Encoding, stack_error, upright
from inertial._operators.convolution import check_image_memory

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


def decode_tiff(path: Path) -> tuple[Array, Encoding] | None:
    """None for 8-bit CMYK, Lab and the like, which need converting to RGB."""
    with tifffile.TiffFile(path) as tiff:
        page = _only_page(tiff)
        is_jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
        if not is_jpeg and page.photometric not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE):
            if page.bitspersample == 8 and page.photometric != PHOTOMETRIC.CFA:
                return None
            raise ValueError("its colours are neither grey nor RGB; convert it to one of those")
        colours = 3 if is_jpeg or page.photometric == PHOTOMETRIC.RGB else 1
        has_alpha = EXTRASAMPLE.UNSPECIFIED not in page.extrasamples or colours == 3
        if page.samplesperpixel > colours + has_alpha:
            raise stack_error(page.samplesperpixel, "channels")
        check_image_memory(page.shape)
        pixels = page.asarray(squeeze=False)[:, 0]
        pixels = np.moveaxis(pixels, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
        pixels, encoding = _brightness(pixels, page)
        return upright(pixels, page.tags.valueof("Orientation", 1)), replace(
            encoding,
            icc_profile=page.tags.valueof("InterColorProfile"),
            is_premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
        )


def _only_page(tiff: tifffile.TiffFile) -> Any:
    pages = [page.aspage() for page in tiff.pages]
    if not pages:
        raise ValueError("it holds no picture; copy or save it again")
    full = [page for page in pages if not page.is_reduced] or pages  # Previews are no pages.
    # ImageJ and others may describe one page, and store the rest behind it.
    planes = math.prod(tiff.series[0].shape) // max(math.prod(tiff.series[0].keyframe.shape), 1)
    if (count := max(len(full), planes, full[0].imagedepth)) > 1:
        raise stack_error(count, "pages")
    return full[0]


def _brightness(pixels: Array, page: Any) -> tuple[Array, Encoding]:
    if page.photometric == PHOTOMETRIC.PALETTE:
        table = page.colormap.T
        if table.max() < 256 or not (table % 256).any() or not (table % 257).any():
            table = (table if table.max() < 256 else table >> 8).astype(np.uint8)
        alpha = (
            pixels[..., 1:].astype(float) * np.iinfo(table.dtype).max / (2**page.bitspersample - 1)
        )
        return np.dstack([table[pixels[..., 0].astype(int)], alpha]), Encoding.usual(table.dtype)
    encoding = Encoding.usual(np.uint8 if pixels.dtype == bool else pixels.dtype)
    values = pixels.astype(np.result_type(pixels, float))
    if isinstance(bits := page.bitspersample, int) and encoding.white > 2**bits - 1 > 0:
        if bits < 8:
            values *= encoding.white / (2**bits - 1)
        else:
            encoding = replace(encoding, white=2**bits - 1)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        darkest = {"i": -1, "u": encoding.white if encoding.white > 1 else 2**bits - 1}
        values[..., 0] = darkest.get(encoding.dtype.kind, 1) - values[..., 0]
    return values, encoding


def encode_tiff(stream: IO[bytes], pixels: Array, encoding: Encoding) -> None:
    channels = np.atleast_3d(pixels).shape[2]
    alpha = "assocalpha" if encoding.is_premultiplied else "unassalpha"
    is_packed = 1 < encoding.white < 2 ** (8 * pixels.itemsize) - 1
    tifffile.imwrite(
        stream,
        pixels,
        photometric="rgb" if channels > 2 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=[alpha] if channels in (2, 4) else None,
        bitspersample=encoding.white.bit_length() if is_packed else None,
        iccprofile=encoding.icc_profile,
    )
