"""What every application's script shares: its command line, its clock, and its answers to the benchmark.

By hand, a script prints the times of one case on the driver that VK_ICD_FILENAMES names. With --worker it answers:

- at once, with the milliseconds of the first run;
- each line of input, with two lines: the milliseconds of one step, and the CPU time of the driver's threads in it;
- the end of input, with the peak memory in MiB, after saving the result.
"""

import argparse
import os
import statistics
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy

import threads

UNTIMED_STEPS: int = 2


class Workload(ABC):
    """One case. Its constructor makes the inputs, is not timed, and leaves Vulkan alone."""

    # Steps that are too short or too uneven to time singly are timed in runs of this many, which give their mean.
    steps_timed_together: int = 1

    @abstractmethod
    def open(self) -> str:
        """Opens the device and loads the inputs. Returns the name of the program or of its device."""

    @abstractmethod
    def step(self) -> None:
        """Does one piece of work, and waits until it is done."""

    @abstractmethod
    def result(self) -> numpy.ndarray:
        """What the drivers must agree on, however many steps went before."""

    def save(self, result: numpy.ndarray, path: Path) -> None:
        result.astype("<f4").tofile(path)

    def compare(self, result: numpy.ndarray, reference_path: Path) -> str:
        reference = numpy.fromfile(reference_path, "<f4").astype(numpy.float64)
        error = numpy.square(result.ravel() - reference).sum() / numpy.square(reference).sum()
        return f"normalised mean squared error: {error:.2e}"

    def process_id(self) -> int:
        """The process that holds the driver."""
        return os.getpid()

    def close(self) -> None:
        """Releases whatever must not be left to the end of the process."""


Cases = Mapping[str, Callable[[], Workload]]


@dataclass
class Step:
    milliseconds: float
    driver_milliseconds: float


def installed(relative: str) -> Path:
    """Finds a file or folder among the application's packages, which PYTHONPATH names."""
    for folder in sys.path:
        path = Path(folder, relative)
        if path.exists():
            return path.resolve()
    raise FileNotFoundError(f"no folder in PYTHONPATH holds {relative}")


def timed_step(workload: Workload) -> Step:
    count = workload.steps_timed_together
    before = threads.driver_times(workload.process_id())
    start = time.perf_counter()
    for _ in range(count):
        workload.step()
    milliseconds = (time.perf_counter() - start) * 1e3
    after = threads.driver_times(workload.process_id())
    return Step(milliseconds / count, threads.milliseconds_between(before, after) / count)


def first_run(workload: Workload) -> tuple[float, str]:
    """Times everything from opening the device to the end of the first step, which compiles the shaders."""
    start = time.perf_counter()
    name = workload.open()
    workload.step()
    return (time.perf_counter() - start) * 1e3, name


def peak_mebibytes(workload: Workload) -> float:
    status = Path(f"/proc/{workload.process_id()}/status").read_text()
    kibibytes = status.split("VmHWM:")[1].split()[0]
    return int(kibibytes) / 1024


def serve(workload: Workload, result_path: Path | None) -> None:
    # Libraries print what they like, so the answers get standard output to themselves.
    sys.stdout.flush()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    first, _ = first_run(workload)
    print(first, file=answers)
    for _ in sys.stdin:
        step = timed_step(workload)
        print(step.milliseconds, file=answers)
        print(step.driver_milliseconds, file=answers)
    peak = peak_mebibytes(workload)
    if result_path is not None:
        workload.save(workload.result(), result_path)
    print(peak, file=answers)


def run_alone(workload: Workload, case: str, steps: int) -> None:
    first, name = first_run(workload)
    for _ in range(UNTIMED_STEPS):
        timed_step(workload)
    timed = [timed_step(workload) for _ in range(steps)]
    times = [step.milliseconds for step in timed]
    driver_time = statistics.median(step.driver_milliseconds for step in timed)
    print(
        f"{case} on {name}: first run {first:.0f} ms, steady {statistics.median(times):.2f} ms "
        f"(median of {steps}, fastest {min(times):.2f}), driver's CPU {driver_time:.2f} ms, "
        f"{peak_mebibytes(workload):.0f} MiB"
    )


def main(cases: Cases, native_cases: Cases | None = None) -> None:
    """`native_cases` are the same cases on the program's own CPU back end."""
    parser = argparse.ArgumentParser()
    parser.add_argument("case", choices=list(cases))
    parser.add_argument("--steps", type=int, default=9, help="timed steps")
    parser.add_argument("--save", type=Path, metavar="FILE", help="save the result")
    parser.add_argument("--compare", type=Path, metavar="FILE", help="compare the result with a saved one")
    parser.add_argument("--worker", action="store_true", help="do a step for each line of input")
    parser.set_defaults(cases=cases)
    if native_cases is not None:
        parser.add_argument(
            "--native", action="store_const", dest="cases", const=native_cases, default=cases, help="use no driver"
        )
    options = parser.parse_args()

    os.environ.setdefault("MESA_SHADER_CACHE_DISABLE", "true")
    workload = options.cases[options.case]()
    try:
        if options.worker:
            serve(workload, options.save)
        else:
            run_alone(workload, options.case, options.steps)
            if options.save is None and options.compare is None:
                return
            result = workload.result()
            if options.save is not None:
                workload.save(result, options.save)
            if options.compare is not None:
                print(workload.compare(result, options.compare))
    finally:
        workload.close()
