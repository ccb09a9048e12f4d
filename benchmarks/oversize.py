"""How soon, and in how much memory, input beyond the limits is refused: one fresh process for each format."""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from benchmarks.speed import IMPORTS

ROWS = 1_200_000
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def workbook(sheets):
    """Only as much of a workbook as the check of its size looks at."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for k, rows in enumerate(sheets, 1):
            archive.writestr(f"xl/worksheets/sheet{k}.xml", f'<worksheet xmlns="{_MAIN}"><sheetData>{rows}</sheetData>')
    return buffer.getvalue()


def sheet(count, far=""):
    return "".join(f'<row r="{k}"><c r="A{k}"><v>1</v></c></row>' for k in range(1, count + 1)) + far


def oversize(rows=ROWS):
    """By file name, a function that gives its content."""
    numbers = "0.5 1e-12 1e-06\n" * rows
    far = '<row r="9001"><c r="BXA9001"><v>1</v></c></row>'
    return {
        "rows.csv": lambda: "vg,cp,g\n" + numbers.replace(" ", ","),
        "columns.csv": lambda: ("1," * 2500 + "1\n") * 7000,
        "commas.csv": lambda: "1,2\n" + "," * 90_000_000,
        "returns.csv": lambda: "1,2" + "\r" * 90_000_000 + "1",
        "easyexpert.csv": lambda: "SetupTitle, a\nDataName, V, C\n" + "DataValue, 0.5, 1e-12\n" * rows,
        "iccap.mdm": lambda: "BEGIN_HEADER\nEND_HEADER\nBEGIN_DB\n#vg c g\n" + numbers + "END_DB\n",
        "labview.lvm": lambda: "LabVIEW\n***End_of_Header***\nV\tC\tG\n" + numbers.replace(" ", "\t"),
        "4294a.txt": lambda: '"MEASURE PARAMETER: CP-G"\n' + ('"TRACE: A"\n' + numbers) * 2,
        "4156.txt": lambda: "V1= 0 to 1 in 0.1 step\nNO. V1 I1\n" + numbers,
        "pymeasure.csv": lambda: "#Parameters:\n#Data:\nvg,cp,g\n" + numbers.replace(" ", ","),
        "labone.csv": lambda: (
            "chunk;timestamp;size;fieldname\n"
            + "".join(f"0;1;1000;{name}{';1.5' * 1000}\n" for name in ("frequency", "realz", "imagz")) * (rows // 1000)
        ),
        "sentaurus.plt": lambda: (
            'DF-ISE text\nInfo { datasets = [ "v(g)" "c(g,g)" "a(g,g)" ] }\nData {\n' + numbers + "}"
        ),
        "rows.s1p": lambda: "# Hz S RI R 50\n" + numbers,
        "one-line.s2p": lambda: "# Hz S RI R 50\n" + "0.5 " * 22_500_000,
        "rows.xlsx": lambda: workbook([sheet(rows // 2)] * 2),
        "far-cells.xlsx": lambda: workbook([sheet(9000, far)] * 32),
    }


def refusal(path):
    """The seconds and the bytes that the command took, and what it said."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "spicecv", "read", path], stderr=subprocess.PIPE, text=True)
    said, (_, _, usage) = process.stderr.read(), os.wait4(process.pid, 0)
    return time.perf_counter() - began, 1024 * usage.ru_maxrss, said


def write(name, path):
    content = oversize()[name]()
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)


def main():
    began = time.perf_counter()
    subprocess.run(IMPORTS, check=True)
    imports = time.perf_counter() - began
    print(f"Refusing oversize input; time over the imports ({imports:.1f} s), and the peak of memory")
    with tempfile.TemporaryDirectory() as folder:
        for name in oversize(0):
            # In a process of its own, or this one's memory would count toward its children's.
            code = f"from benchmarks.oversize import write; write({name!r}, {(path := f'{folder}/{name}')!r})"
            subprocess.run([sys.executable, "-c", code], check=True)
            seconds, peak, said = refusal(path)
            print(
                f"  {name:<16}{seconds / imports:6.2f} x {peak / 1e6:6.0f} MB  {said.partition(name)[2].strip()[:70]}"
            )
            os.remove(path)


if __name__ == "__main__":
    main()
