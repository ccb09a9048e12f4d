import io
import os
import subprocess
import sys

import pytest
import xlwt

import spicecv
from benchmarks.oversize import oversize
from spicecv.io.output import write_files
from spicecv.io.rows import table
from spicecv.io.rows.source import FileContent

SMALL = {
    name: make for name, make in oversize(3000).items() if name not in ("commas.csv", "returns.csv", "one-line.s2p")
}


@pytest.mark.parametrize("name", SMALL)
def test_each_format_is_refused_before_it_is_parsed(name, monkeypatch):
    monkeypatch.setattr(table, "MAX_POINTS", 10**6 if "col" in name or "far" in name else 2500)
    monkeypatch.setattr(table.Table, "__post_init__", None)
    content = SMALL[name]()
    with pytest.raises(spicecv.InputError, match="more than the limit"):
        spicecv.read(FileContent(name, content.encode() if isinstance(content, str) else content))


def test_the_sheets_of_an_old_workbook_count_together(monkeypatch):
    monkeypatch.setattr(table, "MAX_POINTS", 2500)
    book, buffer = xlwt.Workbook(), io.BytesIO()
    for name in "ab":
        sheet = book.add_sheet(name)
        for row in range(1500):
            sheet.write(row, 0, 1.0)
    book.save(buffer)
    with pytest.raises(spicecv.InputError, match="limit of 2,500 rows"):
        spicecv.read(FileContent("old.xls", buffer.getvalue()))


def test_one_endless_line_is_refused():
    with pytest.raises(spicecv.InputError, match="a line is longer"):
        spicecv.read(FileContent("a.s2p", b"# Hz S RI R 50\n" + b"0.5 " * 1_500_000))


def test_what_a_killed_save_left_goes_at_the_next_one(tmp_path):
    code = "import os, sys; from spicecv.io import output; os.replace = lambda *_: os._exit(9); "
    subprocess.run([sys.executable, "-c", code + "output.write_files(sys.argv[1], {'a': 'x', 'b': 'y'})", tmp_path])
    assert len(list(tmp_path.glob(".*.part"))) == 2
    (running := tmp_path / f".abc.{os.getpid()}.part").touch()
    write_files(tmp_path, {"c": "z"})
    assert sorted(path.name for path in tmp_path.iterdir()) == [running.name] * (os.name != "nt") + ["c"]
