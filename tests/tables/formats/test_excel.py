import io
import zipfile

import openpyxl
import pytest

from seqsel.base.errors import InputError
from seqsel.tables.account import Account
from seqsel.tables.formats.excel import first_sheet
from seqsel.tables.infer.vocabulary import EDGE_ROLES
from seqsel.tables.opening import open_table
from seqsel.tables.options import GraphOptions
from seqsel.tables.plan import Kind

HEADER = ["source", "target", "remark"]


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def ends_of(data):
        (path := tmp_path / "x.xlsx").write_bytes(data)
        reader = open_table(path, GraphOptions(), EDGE_ROLES)
        [batch] = reader.batches({0: Kind.TEXT, 1: Kind.TEXT}, Account())
        assert "sheet 'Sheet'" in reader.sample.notes
        return [batch[0].to_pylist(), batch[1].to_pylist()]

    return ends_of


def test_the_first_visible_sheet_is_read():
    book = openpyxl.Workbook()
    book.active.append(["old", "data"])
    book.create_sheet("Events").append(["#u", 7.0])
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    book.save(stream := io.BytesIO())
    sheet = first_sheet("x", lambda: io.BytesIO(stream.getvalue()))
    assert (sheet.title, sheet.text) == ("Events", b'"#u","7"\n')


def test_a_damaged_workbook_is_refused():
    with pytest.raises(InputError, match="x: cannot be read"):
        first_sheet("x", lambda: io.BytesIO(b"PK nothing"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([HEADER, ["a", "b"], ["b", "#N/A"]], "cell B3: holds the error '#N/A'"),
        ([HEADER, ["a", "b", "two\nlines"], ["#REF!", "c"]], "cell A3: holds the error '#REF!'"),
        ([HEADER, ["a", "b"], ["=B2", "=A2"]], "cell A3: holds a formula with no stored value"),
        ([HEADER, ["=D1", "=D2"]], "cell A2: holds a formula"),
        ([["=B2", "=A2"], [1, 2], [2, 3]], "cell A1: holds a formula"),
    ],
)
def test_a_bad_cell_in_a_column_in_use_is_named(read, rows, message):
    with pytest.raises(InputError, match=f"sheet 'Sheet', {message}"):
        read(workbook(*rows))


@pytest.mark.parametrize("bad", ["#DIV/0!", "=1+1"])
def test_a_bad_cell_elsewhere_does_no_harm(read, bad):
    data = workbook([bad], [], HEADER, ["a", "b", bad], ["b", "c", "fine"])
    assert read(data) == [["a", "b"], ["b", "c"]]


def test_a_formulas_stored_value_is_read_even_if_it_is_empty(read):
    plain = zipfile.ZipFile(io.BytesIO(workbook(HEADER, ["a", "=1+1"], ['=""', '=""'])))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as calculated:
        for name in plain.namelist():
            xml = plain.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            xml = xml.replace(b"<f>1+1</f><v>", b"<f>1+1</f><v>2")
            calculated.writestr(name, xml.replace(b'><f>""', b' t="str"><f>""'))
    assert read(stream.getvalue()) == [["a"], ["2"]]


@pytest.mark.parametrize(("kind", "count"), [(Kind.TEXT, 1), (Kind.NUMBER, 0)])
def test_a_column_of_formulas_is_a_doubt_if_nothing_has_its_role(tmp_path, kind, count):
    (path := tmp_path / "x.xlsx").write_bytes(workbook([*HEADER, "n"], ["a", "b", "=1", 2]))
    reader = open_table(path, GraphOptions(), EDGE_ROLES)
    list(reader.batches({0: Kind.TEXT, 3: kind}, Account()))
    assert ["cell C2" in doubt.cause for doubt in reader.late_doubts()] == [True] * count
