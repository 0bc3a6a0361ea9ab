"""Fuzz the decoders with malformed files that have valid checksums.

    python -m tools.fuzz grid --minutes 20
    python -m tools.fuzz --replay build/fuzz/grid-0-1234.frac

Needs Linux and GCC. The kernels are built with AddressSanitizer and UBSan in build/sanitized. A
failure is any exception or warning that is not fraccodec's own, a sanitizer's report, a hang or a
large allocation. Each is saved in build/fuzz, as the file and a report.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import nanobind

from tools.fuzz.worker import save

ROOT = Path(__file__).parents[2]
TARGETS = ("container", "grid", "curves")

_BUILD, _FAILURES = ROOT / "build" / "sanitized", ROOT / "build" / "fuzz"
_LARGEST_ALLOCATION_MB, _MOST_MEMORY_MB = 256, 2048


def build():
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    options = ["-DFRACCODEC_SANITIZE=ON", f"-DPython_EXECUTABLE={sys.executable}"]
    options += [f"-Dnanobind_DIR={nanobind.cmake_dir()}", "-GNinja"]
    jobs = str(len(os.sched_getaffinity(0)))
    for arguments in (["-S", ROOT, "-B", _BUILD, *options], ["--build", _BUILD, "-j", jobs]):
        done = subprocess.run(
            ["cmake", *arguments], env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(done.stdout + done.stderr)


def run_worker(job, **options):
    # Python is not built with the sanitizer, whose runtime must come first and see C++'s.
    preloaded = [
        subprocess.check_output(["c++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    address = f"max_allocation_size_mb={_LARGEST_ALLOCATION_MB}:hard_rss_limit_mb={_MOST_MEMORY_MB}"
    address += ":detect_leaks=0:alloc_dealloc_mismatch=0:quarantine_size_mb=16"
    environment = os.environ | {
        "LD_PRELOAD": " ".join(preloaded),
        # Noting where each of Python's objects was allocated is too slow for a run.
        "ASAN_OPTIONS": address + ("" if "replay" in job else ":malloc_context_size=0"),
        "UBSAN_OPTIONS": "print_stacktrace=1",
        # Python's own allocator would hide the ends of short byte strings.
        "PYTHONMALLOC": "malloc",
        "OPENBLAS_NUM_THREADS": "1",
    }
    job = job | {"kernels": str(next(_BUILD.glob("kernels*.so")))}
    command = [sys.executable, "-m", "tools.fuzz.worker", json.dumps(job)]
    return subprocess.run(command, cwd=ROOT, env=environment, check=False, **options)


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def fuzz(target, seed, first, count, seconds):
    """Run cases until either budget is spent, and return the number of failures."""
    name, start, number, decoded = f"{target}-{seed}", cpu_seconds(), first, 0
    _FAILURES.mkdir(parents=True, exist_ok=True)
    for old in _FAILURES.glob(f"{name}-*"):
        old.unlink()
    while number < first + count and (left := seconds - (cpu_seconds() - start)) > 0:
        with tempfile.TemporaryDirectory() as folder:
            job = {"target": target, "name": name, "folder": folder, "failures": str(_FAILURES)}
            job |= {"first": number, "end": first + count, "seconds": left}
            done = run_worker(job, stderr=subprocess.PIPE, text=True, errors="replace")
            progress, case = Path(folder, "progress"), Path(folder, "case")
            if not progress.exists():
                sys.exit(done.stderr)
            number, passed = map(int, progress.read_text().split())
            decoded += passed
            if done.returncode:
                output = done.stderr.split("Process memory map")[0][-20000:]
                report = f"The process ended with status {done.returncode}.\n{output}"
                save(job, number, case.read_bytes() if case.exists() else None, report)
                number += 1
    reports = sorted(_FAILURES.glob(f"{name}-*.txt"))
    for report in reports:
        print(f"{report}:", *report.read_text().splitlines()[:40], sep="\n    ")
    print(
        f"{target}: {number - first:,} cases in {(cpu_seconds() - start) / 60:.1f} CPU minutes, "
        f"{decoded:,} of which decoded; {len(reports)} failures",
        flush=True,
    )
    return len(reports)


def main():
    parser = argparse.ArgumentParser(
        "python -m tools.fuzz", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("targets", nargs="*", help=f"{', '.join(TARGETS)} (default: all)")
    parser.add_argument("--minutes", type=float, help="CPU time for each target (default: 20)")
    parser.add_argument("--cases", type=int, help="the number of cases for each target instead")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--replay", type=Path, nargs="+", metavar="FILE", help="run saved cases")
    given = parser.parse_args()
    if not set(given.targets) <= set(TARGETS):
        parser.error(f"the targets are {', '.join(TARGETS)}")
    build()
    if given.replay:
        jobs = [{"replay": str(p.absolute()), "target": p.name.split("-")[0]} for p in given.replay]
        failures = [run_worker(job).returncode for job in jobs]
    else:
        seconds = 60 * (given.minutes or (math.inf if given.cases else 20))
        budget = given.seed, given.first, given.cases or math.inf, seconds
        failures = [fuzz(target, *budget) for target in given.targets or TARGETS]
    sys.exit(any(failures))


if __name__ == "__main__":
    main()
