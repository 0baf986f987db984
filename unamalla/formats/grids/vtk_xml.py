"""The DataArray elements of VTK's XML files."""

import base64
import lzma
import zlib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.formats.text import write_rows

OPENING = (
    b'<?xml version="1.0"?>\n'
    b'<VTKFile type="%s" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
)
_TYPES = {"f8": "Float64", "i4": "Int32", "u1": "UInt8"}
_DECOMPRESS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
# Bytes that the arrays read from one file may unpack to. The largest grid's points take 1.2 GB.
MAX_UNPACKED = 2 * 10**9
_CHUNK = 3 << 18  # base64 pads nothing between multiples of three bytes


def write_section(file: IO[bytes], tag: str, arrays: Mapping[str, NDArray], binary: bool) -> None:
    file.write(f"<{tag}>\n".encode())
    for name, values in arrays.items():
        shape = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
        shape += f' NumberOfTuples="{len(values)}"' * (tag == "FieldData")
        file.write(
            f'<DataArray Name="{name}" type="{_TYPES[values.dtype.str[1:]]}"{shape}'
            f' format="{"binary" if binary else "ascii"}">\n'.encode()
        )
        if binary:
            raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data.cast("B")
            file.write(base64.b64encode(len(raw).to_bytes(8, "little") + raw[:1]))
            for start in range(1, len(raw), _CHUNK):
                file.write(base64.b64encode(raw[start : start + _CHUNK]))
        else:
            write_rows(file, values)
        file.write(b"\n</DataArray>\n")
    file.write(f"</{tag}>\n".encode())


class Document:
    """A parsed file, whose arrays may be text, base64 or appended, and compressed or not."""

    def __init__(self, path: Path) -> None:
        head, found, tail = path.read_bytes().partition(b"<AppendedData")
        self.root = ElementTree.fromstring(head + b"</VTKFile>" if found else head)
        attributes, _, self.appended = tail.partition(b"_")
        self.room = MAX_UNPACKED
        self.raw = b"raw" in attributes
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"

    def arrays(
        self, parent: ElementTree.Element, section: str, names: Collection[str]
    ) -> dict[str, NDArray]:
        """Those of the named arrays that this section has."""
        found = {array.get("Name"): array for array in parent.findall(f"{section}/DataArray")}
        return {name: self.values(found[name]) for name in names if name in found}

    def values(self, array: ElementTree.Element) -> NDArray:
        dtype = self._dtype(array.attrib["type"])
        if array.get("format") == "ascii":
            return np.array((array.text or "").split(), dtype=np.float64)
        if array.get("format") == "binary":
            data = _from_base64("".join((array.text or "").split()).encode())
        else:
            start = int(array.attrib["offset"])
            offsets = (int(other.get("offset", 0)) for other in self.root.iter("DataArray"))
            data = self.appended[start : min((o for o in offsets if o > start), default=None)]
            data = data if self.raw else _from_base64(data.partition(b"<")[0].strip())
        return np.frombuffer(self._unpacked(data), dtype)

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(">" if self.order == ">" else "<")

    def _unpacked(self, data: bytes) -> bytes:
        size = self._dtype(self.root.get("header_type", "UInt32"))
        count = int(np.frombuffer(data, size, 1)[0])
        if not (compressor := self.root.get("compressor")):
            return data[size.itemsize : size.itemsize + count]
        if compressor not in _DECOMPRESS:
            raise InputError(
                "only zlib and LZMA compression can be read; save it with one of those"
            )
        header = np.frombuffer(data, size, 3 + count)
        ends = np.cumsum([header.nbytes, *header[3:].tolist()])
        full, last = header[1:3].tolist()
        sizes = [full] * (count - 1) + [last or full] * bool(count)
        self.room -= sum(sizes)
        if self.room < 0 or min(sizes, default=0) < 0:
            raise InputError(f"the arrays unpack to over {MAX_UNPACKED // 10**9} GB, the limit")
        blocks = []
        for k, stated in enumerate(sizes):
            stream = _DECOMPRESS[compressor]()
            blocks.append(stream.decompress(data[ends[k] : ends[k + 1]], stated + 1))
            if len(blocks[-1]) != stated or not stream.eof:
                raise InputError("an array does not unpack to the size that the file states")
        return b"".join(blocks)


def _from_base64(code: bytes) -> bytes:
    """VTK may encode an array's header and its data apart, with padding between."""
    return b"".join(base64.b64decode(part + b"==") for part in code.split(b"=") if part)
