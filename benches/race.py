#!/usr/bin/env python3
"""Times schemec and its fastest peer in turn on the same work, and checks that the answers agree.

The first use installs the peers from PyPI into ~/.cache/schemec-peers. A ratio is the median over the rounds
of peer time / schemec time: the time loop, except for first-answer, which is the whole process.
"""
import argparse
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from harness import BENCHES, CACHE, Word, compile_c, schemec, timed


class Race(NamedTuple):
    scheme: str
    peer: str
    cells: int
    steps: int


RACES = {
    "explicit-small": Race("burgers_explicit", "devito_burgers", 128, 30000),
    "explicit-medium": Race("burgers_explicit", "devito_burgers", 512, 2000),
    "explicit-large": Race("burgers_explicit", "devito_burgers", 4096, 48),
    "explicit-3d": Race("allen_cahn_3d", "devito_allen_cahn", 256, 64),
    "imex": Race("burgers_imex", "scipy_imex", 512, 200),
    "adi": Race("convection_adi", "adi.c", 1024, 400),
    "first-answer": Race("burgers_explicit", "devito_burgers", 128, 100),
}


def peer_command(peer: str) -> list[Word]:
    if peer.endswith(".c"):
        return [compile_c(BENCHES / "races" / peer)]
    if not (CACHE / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", CACHE], check=True)
        subprocess.run([CACHE / "bin" / "pip", "-q", "install", "devito", "scipy", "numba"], check=True)
        (CACHE / "ready").touch()
    return [CACHE / "bin" / "python", BENCHES / "races" / "peers.py", peer]


def run(binary: Path, name: str, options: argparse.Namespace) -> None:
    race = RACES[name]
    cells = options.cells or race.cells
    ours: list[Word] = [binary, "run", BENCHES / "races" / f"{race.scheme}.scheme", "--json", "--cells", cells]
    ours += ["--set", f"steps={race.steps}", "--threads", options.threads]
    ours += ["--backend", options.backend] if options.backend else []
    theirs = [*peer_command(race.peer), cells, race.steps]
    ratios, seconds = [], []
    for _ in range(options.rounds):
        mine, other = timed(ours, options.threads), timed(theirs, options.threads)
        energies = mine.report["observed"]["energy"], other.report["energy"]
        if not abs(energies[0] / energies[1] - 1) < 1e-10:
            sys.exit(f"{name}: the answers differ: {energies}")
        seconds.append(mine.wall_seconds if name == "first-answer" else mine.report["seconds"]["run"])
        ratios.append((other.wall_seconds if name == "first-answer" else other.report["seconds"]) / seconds[-1])
    print(f"{name:16}{statistics.median(ratios):7.2f}x {race.peer} (from {min(ratios):.2f} to {max(ratios):.2f}), "
          f"{statistics.median(seconds):.3f} s at {cells} cells", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("races", nargs="*", default=list(RACES), help=", ".join(RACES))
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--cells", type=int)
    parser.add_argument("--backend")
    arguments = parser.parse_args()
    built = schemec()
    for chosen in arguments.races:
        run(built, chosen, arguments)
