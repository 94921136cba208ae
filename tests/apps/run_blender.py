"""Times Blender's Workbench and EEVEE, as they render the frames of an animation. `scenes/still_life.py` is the part
that runs inside Blender."""

import os
import subprocess
from functools import partial
from typing import TextIO

import numpy

import graphics
import worker


class Blender(graphics.Animation):
    def __init__(self, engine: str, width: int, height: int) -> None:
        super().__init__()
        # Even in the background, Blender 4.3 finds no Vulkan device without a window system.
        self.start_x_server()
        self.arguments = [engine, str(width), str(height), str(self.folder)]
        self.save(graphics.paving(), self.folder / "paving.png")
        self.blender: subprocess.Popen[bytes] | None = None
        self.answers: TextIO | None = None

    def open(self) -> str:
        reader, writer = os.pipe()
        command = ["blender", "--background", "--factory-startup", "--offline-mode", "--gpu-backend", "vulkan"]
        command += ["--python-exit-code", "1", "--python", graphics.SCENES / "still_life.py"]
        command += ["--", *self.arguments, str(writer)]
        # Blender takes the library of the first Python on the path for its own.
        environment = {**os.environ, "PATH": f"/usr/bin:{os.environ['PATH']}"}
        self.blender = self.start(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, pass_fds=[writer], env=environment
        )
        os.close(writer)
        self.answers = os.fdopen(reader)
        return "Blender's Vulkan back end"

    def ask(self, request: str) -> str:
        self.blender.stdin.write(f"{request}\n".encode())
        self.blender.stdin.flush()
        answer = self.answers.readline()
        if not answer:
            raise RuntimeError(f"Blender ended with status {self.blender.wait()}")
        return answer.strip()

    def draw(self, frame: int) -> None:
        self.ask(str(frame))
        if frame == 1:
            # Blender opens its device only when it first renders.
            self.require_driver(self.ask("describe"), "VULKAN")

    def picture(self) -> numpy.ndarray:
        self.ask("save")
        return graphics.read_png((self.folder / "picture.png").read_bytes())

    def process_id(self) -> int:
        return self.blender.pid

    def close(self) -> None:
        if self.blender is not None:
            self.blender.stdin.close()
        super().close()


if __name__ == "__main__":
    worker.main(
        {
            "workbench": partial(Blender, "workbench", graphics.WIDTH, graphics.HEIGHT),
            "eevee": partial(Blender, "eevee", 480, 270),
        }
    )
