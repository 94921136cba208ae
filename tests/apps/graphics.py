"""What the graphics applications share. A step is a frame, and the result is a picture in a PNG file."""

import ctypes
import json
import os
import signal
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy
import png

import worker

WIDTH: int = 1280
HEIGHT: int = 720
SCENES: Path = Path(__file__).resolve().parent / "scenes"

# The same as for the benchmark's own scenes.
CHANNEL_TOLERANCE: int = 8

PR_SET_PDEATHSIG: int = 1


class Renderer(worker.Workload):
    """Its result is rows of 8-bit RGB, from the top."""

    def __init__(self) -> None:
        self.children: list[subprocess.Popen[bytes]] = []
        self.scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.folder = Path(self.scratch.name)
        # The user's settings are neither read nor changed.
        os.environ["XDG_CONFIG_HOME"] = str(self.folder / "config")
        os.environ["XDG_DATA_HOME"] = str(self.folder / "data")
        os.environ["TMPDIR"] = str(self.folder)
        os.environ.setdefault("MESA_SHADER_CACHE_DISABLE", "false")
        os.environ.pop("WAYLAND_DISPLAY", None)
        os.environ.pop("DISPLAY", None)

    def start(self, command: Sequence[str | Path], **options: Any) -> subprocess.Popen[bytes]:
        """Starts a program that ends when this script does."""
        child = subprocess.Popen(command, preexec_fn=end_with_parent, **options)
        self.children.append(child)
        return child

    def start_x_server(self) -> None:
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
        server = self.start(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"

    def require_driver(self, description: str, mark: str) -> str:
        """Applications fall back quietly. So `description`, their own account of what they draw with, must contain
        `mark`, and the driver under test must be loaded. Returns `description`."""
        if mark not in description:
            raise RuntimeError(f"the application draws with {description}")
        manifest = json.loads(Path(os.environ["VK_ICD_FILENAMES"]).read_text())
        library = Path(manifest["ICD"]["library_path"]).name
        if library not in Path(f"/proc/{self.process_id()}/maps").read_text():
            raise RuntimeError(f"the application has not loaded {library}, and draws with {description}")
        return description

    def save(self, result: numpy.ndarray, path: Path) -> None:
        rows = numpy.ascontiguousarray(result).reshape(len(result), -1)
        png.from_array(rows, "RGB").save(path)

    def compare(self, result: numpy.ndarray, reference_path: Path) -> str:
        distances = numpy.abs(result.astype(int) - read_png(reference_path.read_bytes())).max(axis=2)
        return f"{(distances > CHANNEL_TOLERANCE).mean():.2%} of the pixels differ"

    def close(self) -> None:
        for child in reversed(self.children):
            child.terminate()
            # It may have been stopped between steps.
            child.send_signal(signal.SIGCONT)
            child.wait()
        self.scratch.cleanup()


class Animation(Renderer):
    """An application that draws any frame when it is asked to. The result is frame 0, drawn again."""

    def __init__(self) -> None:
        super().__init__()
        self.frame = 0

    @abstractmethod
    def draw(self, frame: int) -> None:
        """Draws that frame, and waits until it is done."""

    @abstractmethod
    def picture(self) -> numpy.ndarray:
        """The frame that was drawn last."""

    def step(self) -> None:
        self.frame += 1
        self.draw(self.frame)

    def result(self) -> numpy.ndarray:
        self.draw(0)
        return self.picture()


def end_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def read_png(contents: bytes) -> numpy.ndarray:
    width, height, rows, _ = png.Reader(bytes=contents).asRGBA8()
    return numpy.array(list(rows), numpy.uint8).reshape(height, width, 4)[..., :3]


def paving(size: int = 512) -> numpy.ndarray:
    """A texture of grainy flagstones that tiles, as 8-bit RGB."""
    random = numpy.random.default_rng(1)
    stones = 8
    side = size // stones
    shades = random.uniform(0.6, 0.9, (stones, stones)).repeat(side, axis=0).repeat(side, axis=1)
    is_joint = numpy.arange(size) % side < side // 16
    shades[is_joint, :] = 0.35
    shades[:, is_joint] = 0.35
    shades += random.uniform(-0.06, 0.06, (size, size))
    return (shades[..., None] * [255, 240, 215]).astype(numpy.uint8)
