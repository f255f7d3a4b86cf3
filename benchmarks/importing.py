"""Imports WaveMatrix tracking files of growing size: speed, peak memory, and whether time keeps in proportion.

Run as `python -m benchmarks.importing [MEGABYTES]`. It needs that much free space, and half as much again.
"""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

LEAST_SPEED, MOST_MEMORY = 50, 500  # MB/s, MB
POINTS = 50
HEADER = (
    '"Total Time (s)","Cycle Elapsed Time (s)","Total Cycles","Elapsed Cycles","Step",'
    '"Total Cycle Count(8800 (0,1) Waveform)","Position(8800 (0,1):Position) (mm)","Load(8800 (0,1):Load) (kN)",'
    '"Strain(8800 (0,1):Axial Strain) (%)",\r\n'
)


def write_tracking(path: Path, megabytes: float) -> int:
    """Noisy loops at 1 Hz. Returns the count of cycles."""
    rng, phase = np.random.default_rng(1), np.arange(POINTS) / POINTS
    loops = []
    for _ in range(97):
        strain = 0.5 * np.sin(2 * np.pi * phase) + rng.normal(0, 2e-4, POINTS)
        load = 12 * np.sin(2 * np.pi * phase + 0.2) + rng.normal(0, 0.01, POINTS)
        rows = zip(phase, 26 + strain / 3, load, strain, strict=True)
        loops.append("".join(f"@{f'{t:.2f}'[1:]},{t:g},#,#,1,@,{x:.15g},{f:.15g},{e:.15g},\r\n" for t, x, f, e in rows))
    with path.open("w", newline="") as file:
        size, cycle = file.write(HEADER), 0
        while size < megabytes * 1e6:
            size += file.write(loops[cycle % len(loops)].replace("@", str(cycle)).replace("#", str(cycle + 1)))
            cycle += 1
    return cycle


def measure(folder: Path, megabytes: float) -> tuple[float, float, float]:
    """The whole command's seconds by the clock and of processor, and its peak memory in MB."""
    path, database = folder / "tracking.csv", folder / f"{megabytes}.db"
    cycles = write_tracking(path, megabytes)
    flags = ["--db", str(database), "--specimen", "A", "--diameter", "6 mm", "--json"]
    start, memory, processor = time.perf_counter(), 0, 0.0
    with psutil.Popen([sys.executable, "-m", "rig", "import", str(path), *flags], stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                memory, processor = max(memory, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        assert json.load(process.stdout)["cycles"] == cycles
    return seconds, processor, memory / 1e6


def main() -> None:
    largest = float(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with TemporaryDirectory() as folder:
        measure(Path(folder), 1)  # compiles
        start_up = measure(Path(folder), 1.5)[0]
        print(f"Start-up: {start_up:.1f} s")
        for megabytes in (largest / 4, largest / 2, largest):
            seconds, processor, memory = measure(Path(folder), megabytes)
            print(
                f"{megabytes:,.0f} MB: {seconds:.1f} s ({processor:.1f} s of processor), "
                f"{megabytes / seconds:.0f} MB/s (target {LEAST_SPEED} or more), {memory:.0f} MB of memory (target "
                f"under {MOST_MEMORY}), {1000 * (seconds - start_up) / megabytes:.1f} s/GB net (target: level)"
            )


if __name__ == "__main__":
    main()
