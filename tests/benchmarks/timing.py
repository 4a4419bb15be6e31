"""Timing and tables for the benchmarks."""

import os
import platform
import time
from importlib import metadata
from statistics import median


def race(contenders, rounds=7, seconds=0.3):
    """Median seconds per call. The contenders take turns, so that drift hits all alike."""
    samples = {name: [] for name in contenders}
    for call in contenders.values():
        call()
    for _ in range(rounds):
        for name, call in contenders.items():
            time.sleep(0.2)  # lets the last contender's BLAS threads stop spinning
            calls, start = 0, time.perf_counter()
            while not calls or time.perf_counter() - start < seconds:
                call()
                calls += 1
            samples[name].append((time.perf_counter() - start) / calls)
    return {name: median(values) for name, values in samples.items()}


def duration(seconds):
    for unit, scale in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= scale or unit == "ns":
            return f"{seconds / scale:.3g} {unit}"


def against(times, name, ours="qdisc"):
    if name not in times:
        return "not run"
    ratio = times[name] / times[ours]
    return f"{duration(times[name])} ({ratio:,.{int(ratio < 100)}f}×)"


def table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def machine(*packages):
    wanted = {"qiskit", "numpy", *packages}
    found = {d.name.lower(): d.version for d in metadata.distributions()}
    versions = ", ".join(f"{name} {found[name]}" for name in sorted(wanted & set(found)))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
