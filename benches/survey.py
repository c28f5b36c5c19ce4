#!/usr/bin/env python3
"""Measures schemec by itself, on one thread. Each time is the least of three runs."""
import argparse
import math
import re
import subprocess
from pathlib import Path

from harness import BENCHES, Timed, Word, compile_c, schemec, timed

SCHEMES = BENCHES.parent / "schemes"


def best(binary: Path, scheme: Path, *options: Word) -> Timed:
    runs = [timed([binary, "run", scheme, "--json", "--threads", 1, *options]) for _ in range(3)]
    return min(runs, key=lambda run: run.report["seconds"]["run"])


def nanoseconds(run: Timed) -> float:
    """Per node and step."""
    return 1e9 * run.report["seconds"]["run"] / max(run.report["steps"], 1) / math.prod(run.report["cells"])


def limits(_: Path) -> None:
    measured = timed([compile_c(BENCHES / "limits.c")]).report
    print(f"one core: {measured['gflops']} Gflop/s, {measured['gbytes']} GB/s")


def growth(binary: Path) -> None:
    """Time and peak memory as the nodes grow tenfold, and tenfold again."""
    problems = {
        "races/burgers_explicit": ([410, 1296, 4096], 48),
        "races/allen_cahn_3d": ([55, 119, 256], 64),
        "races/burgers_imex": ([205, 648, 2048], 20),
        "races/convection_adi": ([205, 648, 2048], 40),
        "problems/nonlinear_diffusion_2d": ([205, 648, 2048], 48),
        "problems/robin_sides_2d": ([102, 324, 1024], 10),
        "problems/fourth_order_2d": ([102, 324, 1024], 10),
        "problems/variable_diffusion_2d": ([102, 324, 1024], 4),
        "problems/variable_diffusion_3d": ([28, 59, 128], 4),
    }
    for name, (sizes, steps) in problems.items():
        for cells in sizes:
            run = best(binary, BENCHES / f"{name}.scheme", "--cells", cells, "--set", f"steps={steps}")
            print(f"{name:32}{cells:6} cells{nanoseconds(run):8.2f} ns{run.peak_megabytes:6.0f} MB  {run.report['solver']}")


def newton(binary: Path) -> None:
    """The cost of fully implicit Crank-Nicolson over that of an IMEX method."""
    for cells in [32, 64]:
        methods = ["crank_nicolson", "am2_ab3 start ftcs"]
        runs = [best(binary, SCHEMES / "burgers_hopf_cole_2d.scheme", "--cells", cells, "--method", each) for each in methods]
        implicit, imex = (run.report["seconds"]["run"] for run in runs)
        print(f"{cells} cells: {implicit:.3f} s / {imex:.3f} s = {implicit / imex:.1f}")


def shipped(binary: Path) -> None:
    """Every shipped scheme that takes steps, as it is and on about 260,000 nodes."""
    for scheme in sorted(SCHEMES.glob("*.scheme")):
        own = best(binary, scheme)
        cells, dt = own.report["cells"], own.report["dt"]
        if dt is None or not cells:
            continue
        large = round(2 ** (18 / len(cells)))
        refinement = large / min(cells)
        shorter = dt / refinement ** (2 if own.report["solver"].startswith("none") else 1)
        checked = subprocess.run([binary, "check", scheme], capture_output=True, text=True, check=True).stdout
        start = re.findall(r"^time +\S+ = (\S+)", checked, re.MULTILINE)[0]
        run = best(binary, scheme, "--cells", large, "--dt", shorter, "--until", f"{start} + 32*dt")
        print(f"{scheme.stem:26}{nanoseconds(own):8.2f} ns as shipped{nanoseconds(run):8.2f} ns large  {run.report['solver']}")


if __name__ == "__main__":
    surveys = {survey.__name__: survey for survey in [limits, growth, newton, shipped]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="*", default=list(surveys), help=", ".join(surveys))
    chosen = parser.parse_args().surveys
    built = schemec()
    for survey_name in chosen:
        surveys[survey_name](built)
