"""Lines of ours that ride in a format's comments. Base64 keeps any content harmless there."""

import base64
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError

_WIDTH = 200


def encoded(topic: bytes, content: bytes) -> list[bytes]:
    code = base64.b64encode(content)
    return [
        b"unamalla %s %s" % (topic, code[at : at + _WIDTH]) for at in range(0, len(code), _WIDTH)
    ]


def decoded(topic: bytes, text: bytes) -> bytes:
    try:
        return base64.b64decode(b"".join(re.findall(rb"unamalla %s ([\w+/=]+)" % topic, text)))
    except ValueError:
        raise InputError(f"the comment `unamalla {topic.decode()}` is damaged") from None


def of_crs(crs: str | None) -> list[bytes]:
    return encoded(b"crs", (crs or "").encode(errors="replace"))


def crs_in(text: bytes) -> str | None:
    return decoded(b"crs", text).decode(errors="replace") or None


def as_field(notes: list[bytes]) -> dict[str, NDArray]:
    """VTK drops comments when it saves a file, but keeps this array."""
    return {"unamalla": np.frombuffer(b"".join(note + b"\n" for note in notes), np.uint8)}


def in_field(field: Mapping[str, NDArray]) -> bytes:
    return field["unamalla"].astype(np.uint8).tobytes() if "unamalla" in field else b""
