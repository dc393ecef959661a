import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import py7zr
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import InputError
from dockshift.tables import sources
from dockshift.tables.formats import delimited
from dockshift.tables.reader import table_at

CLEAN = b"id,value\n007,1.5\nNA,-2\n"
TEXTS = st.text("abcXYZ019 ,;\t|\"'\nàç€", max_size=12).map(str.strip)


def read(content):
    path = Path("table")
    path.write_bytes(content)
    with table_at(path, ["id", "value"]) as table:
        rows = table.whole({"id": 0, "value": 1}, 10_000)
    return rows.texts("id"), rows.numbers("value").tolist()


@given(
    rows=st.lists(st.tuples(TEXTS, st.integers(-99_999, 99_999).map(lambda cents: cents / 100)), min_size=1),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from([[], [["Stations, 2024; final"], []], [["", ""]]]),
    header=st.sampled_from([["id", "value"], [" ID ", "Value "]]),
    mark=st.sampled_from(".,"),
    blank=st.sampled_from([[], [[]], [["", ""]], [["  "]]]),
)
def test_any_dialect_reads_like_a_clean_file(rows, delimiter, encoding, newline, title, header, mark, blank):
    text = io.StringIO()
    body = [[name, str(value).replace(".", mark)] for name, value in rows]
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows([*title, header, *blank, *body, *blank])
    assert read(text.getvalue().encode(encoding)) == tuple(map(list, zip(*rows, strict=True)))


@given(st.sampled_from([b"", b"id,value\n", b"PAR1", b"PK\3\4", b"\x1f\x8b", b"7z\xbc\xaf", b"{", b"BZh"]), st.binary())
def test_noise_is_read_or_refused_but_never_crashes(start, noise):
    Path("table").write_bytes(start + noise)
    with suppress(InputError), table_at(Path("table"), ["id"]) as table:
        rows = table.whole({"id": 0}, 100)
        assert len(rows.texts("id")) == len(rows.numbers("id"))


def test_rows_survive_the_edges_of_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 64)
    names = [f"é{number}\nsecond line" for number in range(200)]
    content = "id,value\r\n" + "".join(f'"{name}",{number}\r\n' for number, name in enumerate(names))
    assert read(content.encode()) == read(content.encode("utf-16")) == (names, list(range(200)))


def test_a_stray_byte_does_not_spoil_the_other_accents():
    content = "id,value\nPlaça Estació Nàpols,1\n".encode() + "Café,2".encode("cp1252")
    assert read(content)[0] == ["Plaça Estació Nàpols", "Café"]


def test_a_code_page_that_shows_late_is_noticed(monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 20)
    assert read("id,value\naaaaaaaaaaaaaaaa,1\nPlaça,2".encode("cp1252"))[0][1] == "Plaça"


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "7,25"], [1234, 7.25]),
        (["1,234", "1,234,567.5"], [1234, 1234567.5]),
        (["1 234", "\u22125", "1'000", "1,5E+3"], [1234, -5, 1000, 1500]),
        (["x", "", "3"], [np.nan, np.nan, 3]),
    ],
)
def test_number_spellings(cells, numbers):
    content = "id;value\n" + "".join(f"a;{cell}\n" for cell in cells)
    np.testing.assert_array_equal(read(content.encode())[1], numbers)


@pytest.mark.parametrize(
    "content", [b"id;value\na;12\nb;1.234", b"id;value\na;12\nb;1,234", b'id,value\na,1\nb,"1,234"']
)
def test_an_ambiguous_number_is_named(content):
    with pytest.raises(InputError, match=r"row 3: '1.234' is ambiguous"):
        read(content)


def test_a_ragged_row_is_named():
    with pytest.raises(InputError, match="row 5: it has 3 cells"):
        read(b"Title\nid,value\n\na,1\nb,1,5\n")


def packed(kind):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("març/a.csv.gz", gzip.compress(CLEAN))
            archive.writestr("__MACOSX/._a.csv", b"\0\5")
    elif kind == "7z":
        with py7zr.SevenZipFile(buffer, "w") as archive:
            archive.writestr(CLEAN, "març.csv")
    elif kind == "tar":
        with tarfile.open(fileobj=buffer, mode="w:xz") as archive:
            member = tarfile.TarInfo("./a.csv")
            member.size = len(CLEAN)
            archive.addfile(member, io.BytesIO(CLEAN))
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["Notes", "on", "this", "file"])
        sheet = book.create_sheet()
        for row in (["Title"], [], ["ID", "Value"], ["007", 1.5], ["NA", -2]):
            sheet.append(row)
        book.save(buffer)
    elif kind == "zstd":
        return pa.compress(CLEAN, "zstd", asbytes=True)
    else:
        return {"gz": gzip, "bz2": bz2, "xz": lzma}[kind].compress(CLEAN)
    return buffer.getvalue()


KINDS = ["gz", "bz2", "xz", "zstd", "zip", "7z", "tar", "xlsx"]


@pytest.mark.parametrize("kind", KINDS)
def test_containers_are_told_by_content(kind):
    assert read(packed(kind)) == read(CLEAN) == (["007", "NA"], [1.5, -2])


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_container_gets_one_line(kind):
    content = packed(kind)
    with pytest.raises(InputError, match=r"^table is truncated[^\n]*$"):
        read(content[: len(content) * 2 // 3])


def test_an_archive_past_the_limit_is_refused_from_its_index():
    member = tarfile.TarInfo("a.csv")
    member.size = sources.MAX_UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="limit of 20 GB"):
        read(gzip.compress(member.tobuf() + CLEAN))


def test_an_endless_line_is_refused():
    with pytest.raises(InputError, match="line of over 16 MB"):
        read(gzip.compress(b"id,value\n" + b"a" * (40 << 20), 1))
