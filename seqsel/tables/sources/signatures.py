"""A file's format, told from its first bytes and never from its name."""

import re

from seqsel.base.errors import InputError

HEAD_BYTES = 1 << 16
ZIP, PARQUET, WORKBOOK, JSON = "a zip inside an archive", "Parquet", "a workbook", "JSON"

_BINARY = {
    ZIP: rb"PK(\x03\x04|\x05\x06)",
    PARQUET: rb"PAR1[\0-\x08\x0e-\x1f]",
    "an old or encrypted Excel file (.xls)": rb"\xd0\xcf\x11\xe0",
    "a PDF document": rb"%PDF-\d",
    "an SQLite database": rb"SQLite format 3\0",
    "a DuckDB database": rb".{8}DUCK.\0",
    "a Python pickle": rb"\x80[\x02-\x05]|\([dl]p0\n",
    "a NumPy array (.npy)": rb"\x93NUMPY",
    "an HDF5 file": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an R data file": rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]",
    "a Stata file": rb"<stata_dta>",
    "an SPSS file": rb"\$FL[23]@",
    "a SAS file": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "an Arrow or Feather file": rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff..\0\0",
    "an ORC file": rb"ORC(?![ -~\t\r]*\n[ -~]{3})[^ -~\t]",
    "an Avro file": rb"Obj\x01",
    "a zstd archive": rb"\x28\xb5\x2f\xfd",
    "an LZ4 archive": rb"\x04\x22\x4d\x18",
    "a Snappy archive": rb"\xff\x06\0\0sNaPpY",
    "a compress (.Z) archive": rb"\x1f\x9d",
    "a gzip inside an archive": rb"\x1f\x8b",
    "a 7z archive": rb"7z\xbc\xaf\x27\x1c",
    "a RAR archive": rb"Rar!\x1a\x07",
    "a tar archive": rb".{257}ustar(\0|  \0)",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    "a GIF image": rb"GIF8[79]a",
    "a TIFF image": rb"II\*\0|MM\0\*",
    "a BMP image": rb"BM.{4}\0\0\0\0",
    "a WebP image": rb"RIFF.{4}WEBP",
    "a program": rb"\x7fELF|MZ\x90\0",
}
_ZIPPED = {
    WORKBOOK: r"xl/workbook\.xml",
    "a binary Excel file (.xlsb)": r"xl/workbook\.bin",
    "an OpenDocument file": r"META-INF/manifest\.xml",
    "a Word document": r"word/document\.xml",
    "a Numbers document": r"Index/Document\.iwa",
    "a PyTorch file": r"[^/]+/data\.pkl",
}
_XML_PROLOG = r"(?><\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE (?!html)[^>]*>\s*)*+"
_HTML_TAGS = "html|head|body|table|meta|div|title|h1"
_REMARKS = r"(?>(#|%|//)[^\n]*\s*|/\*.*?\*/\s*)*+"
_TEXT = {
    "an HTML page": rf"{_XML_PROLOG}<(!doctype html|({_HTML_TAGS})(\s+[\w:-]+=|>(\s*<|[^,;\t ])))",
    "an SVG image": rf"{_XML_PROLOG}<svg\s",
    "an XML document": (
        r"""<\?xml|<!(--|DOCTYPE)|<[\w:]+\s+[\w:]+=["']"""
        r"|<\w+>(\n\s*)?<(\w+)(\s\w+=|>.*</\3>)"
    ),
    "a Graphviz DOT file": rf'{_REMARKS}(strict\s+)?(di)?graph(\s+(\w+|"[^"]*"))?\s*\{{(?![\'}}])',
    "an adjacency list": rf"#[^\n]*\n# GMT \w{{3}} |{_REMARKS}(\S+ 0\n)*+\S+ \d+\n\S+ \{{['}}]",
    "an ARFF file": rf"{_REMARKS}@relation\s.*@attribute\s",
    "an SQL dump": (
        r"(?>--[^\n]*\s*|/\*.*?\*/;?\s*)*+"
        r"((CREATE|DROP) TABLE |INSERT INTO |PRAGMA \w+=|SET \w+ = )"
    ),
    "an RTF document": r"\{\\rtf",
    "a Git LFS pointer": r"version https://git-lfs",
    "JSON below a remark or a fence": r"""((#|//|```)[^\n]*\n\s*)++(\[\s*)?\{\s*"[^"\n]*"\s*:""",
    JSON: (
        r"""(\[\s*)*\{\s*("([^"\\]|\\.)*+"\s*:|\})|\[\s*\]\s*$"""
        r"""|(\[\s*)+("[^"\n]*"|-?[\d.]+)\s*(,|\]\s*(\n|$))"""
    ),
}
_REMEDIES = {
    "Excel|OpenDocument|Numbers": "save it as .xlsx or CSV",
    "below a remark": "delete the lines around the JSON",
    "archive": "unpack it first",
    "HTML": "if a download gave it, fetch the file itself; if it shows a table, save that as CSV",
    "LFS": "fetch the file itself with `git lfs pull`",
    "DOT|adjacency": "write a row per edge: source,target,weight",
}


def binary_format(head: bytes) -> str | None:
    return next((kind for kind, mark in _BINARY.items() if re.match(mark, head, re.DOTALL)), None)


def zip_format(members: list[str]) -> str:
    if members and all(member.endswith(".npy") for member in members):
        return "a set of NumPy arrays (.npz)"
    return next(
        (
            kind
            for kind, mark in _ZIPPED.items()
            if any(re.fullmatch(mark, file) for file in members)
        ),
        ZIP,
    )


def text_format(head: str) -> str | None:
    """None for separated values."""
    head = head.lstrip()
    return next(
        (kind for kind, mark in _TEXT.items() if re.match(mark, head, re.DOTALL | re.IGNORECASE)),
        None,
    )


def refusal(name: str, kind: str) -> InputError:
    remedies = (remedy for kinds, remedy in _REMEDIES.items() if re.search(kinds, kind))
    return InputError(
        f"{name}: {kind}, which is not read; {next(remedies, 'export the table as CSV or Parquet')}"
    )
