"""Reading a NumPy .npz file, with every array's checksum verified before any of it is parsed.

`np.load` stops reading a member where its header says that the array ends, and `zipfile` checks the
CRC only at the member's end, so damage to a header can pass. Here a member is read whole, once,
into the buffer that the array then uses.
"""

import io
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

_CHUNK_BYTES = 1 << 20
_MAX_HEADER_BYTES = 1 << 14  # NumPy refuses longer headers too
_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}


class NpzReader:
    """Damage raises whatever `zipfile`, `zlib` or NumPy make of it, which is of many types."""

    def __init__(self, stream: BinaryIO) -> None:
        self.packed_size = stream.seek(0, io.SEEK_END)
        self._archive = zipfile.ZipFile(stream)
        members = self._archive.infolist()
        for member in members:
            _check_directory_entry(member, self.packed_size)
        self.unpacked_size = sum(member.file_size for member in members)

    def read(self, name: str) -> Any:
        contents = self._verified_bytes(self._archive.getinfo(f"{name}.npy"))
        header = io.BytesIO(contents[:_MAX_HEADER_BYTES].tobytes())
        shape, is_fortran, dtype = _HEADER_READERS[npy.read_magic(header)](header)
        values = np.frombuffer(contents, dtype, offset=header.tell())  # refuses pickled objects
        values = np.require(values, requirements=["ALIGNED"])
        return values.reshape(shape, order="F" if is_fortran else "C")

    def _verified_bytes(self, member: zipfile.ZipInfo) -> Any:
        contents = np.empty(member.file_size, np.uint8)
        filled = 0
        with self._archive.open(member) as stream:
            while chunk := stream.read(_CHUNK_BYTES):  # the last read checks the CRC
                contents[filled : filled + len(chunk)] = np.frombuffer(chunk, np.uint8)
                filled += len(chunk)
        if filled != member.file_size:
            raise zipfile.BadZipFile(f"{member.filename} is cut short")
        return contents


def _check_directory_entry(member: zipfile.ZipInfo, archive_size: int) -> None:
    """The directory has no checksum, so a damaged size must not decide how much is allocated."""
    is_stored = member.compress_type == zipfile.ZIP_STORED
    is_deflated = member.compress_type == zipfile.ZIP_DEFLATED
    is_plausible = is_deflated or (is_stored and member.file_size == member.compress_size)
    if not is_plausible or member.compress_size > archive_size:
        raise zipfile.BadZipFile(f"{member.filename} has an impossible size or method")
