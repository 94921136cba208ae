"""Tells a driver's CPU time from the application's, by the names of the threads in their process.

Lavapipe replays commands and shades vertices on a thread that it does not name, which therefore has the name of the
main thread. So such threads count as the driver's, on every driver alike. What a driver does inside the application's
calls counts as the application's.
"""

from pathlib import Path

DRIVERS_PREFIXES: tuple[str, ...] = ("scoria", "llvmpipe")

# Nanoseconds on a CPU, by thread.
Times = dict[int, int]


def driver_times(process_id: int) -> Times:
    process = Path(f"/proc/{process_id}")
    inherited_name = (process / "comm").read_text()
    times: Times = {}
    for thread in (process / "task").iterdir():
        thread_id = int(thread.name)
        try:
            name = (thread / "comm").read_text()
            nanoseconds = int((thread / "schedstat").read_text().split()[0])
        except (FileNotFoundError, ProcessLookupError):
            # The thread has just ended.
            continue
        is_unnamed = name == inherited_name and thread_id != process_id
        if is_unnamed or name.startswith(DRIVERS_PREFIXES):
            times[thread_id] = nanoseconds
    return times


def milliseconds_between(before: Times, after: Times) -> float:
    return sum(nanoseconds - before.get(thread, 0) for thread, nanoseconds in after.items()) / 1e6
