"""A picture to trace over."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from unamalla.errors import InputError

MOST_PIXELS_A_SIDE = 2400


@dataclass(frozen=True, eq=False)
class Backdrop:
    """It lies between (0, 0) and `size`, so one unit is one pixel of the file."""

    pixels: np.ndarray
    size: tuple[int, int]


def read_backdrop(path: Path) -> Backdrop:
    try:
        with Image.open(path, formats=("PNG", "JPEG", "TIFF", "GIF", "BMP", "WEBP")) as file:
            picture = ImageOps.exif_transpose(file)
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, too large, or not a picture"
        raise InputError(f"cannot trace over this: {cause}", path) from None
    size = picture.size
    if picture.mode[0] in "IF":  # 16-bit and float scans would be clipped to white
        levels = np.nan_to_num(np.asarray(picture, dtype=np.float32))
        picture = Image.fromarray(255 * (levels - levels.min()) / (np.ptp(levels) or 1))
    picture = picture.convert("RGBA")
    picture.thumbnail((MOST_PIXELS_A_SIDE, MOST_PIXELS_A_SIDE))
    # Faded, so that lines stand out against it.
    paper = Image.new("RGBA", picture.size, "white")
    return Backdrop(
        np.asarray(Image.blend(Image.alpha_composite(paper, picture), paper, 0.4)), size
    )
