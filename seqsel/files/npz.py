"""Reading a NumPy .npz file."""

import io
import zipfile
from typing import Any, BinaryIO

import numpy as np


class NpzReader:
    def __init__(self, stream: BinaryIO) -> None:
        self.packed_size = stream.seek(0, io.SEEK_END)
        self.unpacked_size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
        stream.seek(0)
        self._arrays = np.load(stream, allow_pickle=False)

    def read(self, name: str) -> Any:
        return self._arrays[name]
