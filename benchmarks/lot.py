"""A lot of 1,000 simulated sites: two workers against one, memory as it goes, and a run that is killed and resumed."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import sheet, with_noise
from spicecv.io.output import csv_text

SITES = 1000
OPTIONS = ["--rch", "65", "--rg", "1", "--rsd", "2", "--method", "ladder", "--segments", "20"]


def memory(process):
    """Megabytes of the main process, and of the largest worker together with its ngspice."""
    workers = [sum(each.memory_info().rss for each in (child, *child.children())) for child in process.children()]
    return process.memory_info().rss / 1e6, max(workers, default=0) / 1e6


def run(folder, out, workers, kill_at=None):
    command = [
        sys.executable,
        "-m",
        "spicecv",
        "batch",
        f"{folder}/lot",
        "--out",
        f"{folder}/{out}",
        "--workers",
        str(workers),
    ]
    start, samples = time.perf_counter(), []
    process = psutil.Popen(command + OPTIONS, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        time.sleep(0.5)
        with suppress(psutil.Error, FileNotFoundError):
            done = len(os.listdir(f"{folder}/{out}/sites"))
            if kill_at and done >= kill_at:
                process.kill()
            elif 100 <= done < SITES - 10:
                samples.append(memory(process))
    return time.perf_counter() - start, samples


def main():
    with tempfile.TemporaryDirectory() as folder:
        reading = sheet()
        Path(folder, "lot").mkdir()
        for site in range(SITES):
            Path(folder, "lot", f"x{site % 32}_y{site // 32}.csv").write_text(csv_text(with_noise(reading, 1e-4, site)))
        one, _ = run(folder, "one", 1)
        two, samples = run(folder, "two", 2)
        print(f"{SITES} sites through ngspice: one worker {one:.0f} s, two {two:.0f} s, {one / two:.2f} x")
        for name, sizes in zip(("main process", "worker with its ngspice"), zip(*samples, strict=True), strict=True):
            print(f"  {name}: {sizes[0]:.0f} MB after 100 sites, at most {max(sizes) / sizes[0] - 1:+.1%} from then on")
        run(folder, "resumed", 2, kill_at=SITES // 2)
        rest, _ = run(folder, "resumed", 2)
        same = Path(folder, "resumed/summary.csv").read_bytes() == Path(folder, "two/summary.csv").read_bytes()
        print(
            f"  killed midway and resumed in {rest / two:.2f} of the whole time; the summary is "
            f"{'the same' if same else 'DIFFERENT'}"
        )


if __name__ == "__main__":
    main()
