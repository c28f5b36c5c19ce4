"""What the benchmark scripts share: building schemec, and timing a command."""
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

BENCHES = Path(__file__).resolve().parent
CACHE = Path.home() / ".cache" / "schemec-peers"
Word = str | int | float | Path


class Timed(NamedTuple):
    report: dict[str, Any]
    wall_seconds: float
    peak_megabytes: float


def schemec() -> Path:
    """The binary that SCHEMEC names, or a fresh release build."""
    if "SCHEMEC" in os.environ:
        return Path(os.environ["SCHEMEC"])
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=BENCHES.parent, check=True)
    return BENCHES.parent / "target" / "release" / "schemec"


def compile_c(source: Path) -> Path:
    CACHE.mkdir(parents=True, exist_ok=True)
    flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp"]
    subprocess.run(["gcc", *flags, source, "-o", CACHE / source.stem, "-lm"], check=True)
    return CACHE / source.stem


def timed(command: list[Word], threads: int = 1) -> Timed:
    """Runs a command that prints one JSON object."""
    language = "openmp" if threads > 1 else "C"
    settings = {"OMP_NUM_THREADS": str(threads), "DEVITO_LANGUAGE": language, "DEVITO_LOGGING": "ERROR"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=os.environ | settings, stdout=output, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        messages.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{messages.read()}")
        return Timed(json.load(output), seconds, usage.ru_maxrss * 1024 / 1e6)
