"""Times libplacebo's scalers, as FFmpeg enlarges one frame over and over."""

import fcntl
import os
import signal
import subprocess
from functools import partial

import numpy

import worker

WIDTH: int = 1280
HEIGHT: int = 720
FRAME_BYTES: int = WIDTH * HEIGHT * 4
FRAMES_IN_A_STEP: int = 1
PIPE_BYTES: int = 1 << 20


class Scaler(worker.Workload):
    """FFmpeg works ahead of its output, so it is stopped between steps, always just after it has written a frame."""

    def __init__(self, scaler: str) -> None:
        self.scaler = scaler
        self.frame = bytearray(FRAME_BYTES)
        self.process: subprocess.Popen[bytes] | None = None

    def open(self) -> str:
        # The noise gives every tap of the filter a part in the result.
        source = f"testsrc2=size={WIDTH // 2}x{HEIGHT // 2},noise=alls=60:all_seed=1,format=rgba,loop=loop=-1:size=1"
        scaling = f"libplacebo=w={WIDTH}:h={HEIGHT}:upscaler={self.scaler}:format=rgba"
        command = ["ffmpeg", "-nostdin", "-loglevel", "error", "-init_hw_device", "vulkan"]
        # libplacebo uploads the frame itself: FFmpeg's hwupload filter fails on lavapipe.
        command += ["-filter_complex", f"{source},{scaling}"]
        command += ["-threads", "1", "-f", "rawvideo", "-"]
        # If this script is killed, the kernel hangs up on a stopped process only if that has its own group.
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=os.setpgrp)
        fcntl.fcntl(self.process.stdout, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        return "FFmpeg's libplacebo filter"

    def step(self) -> None:
        self.process.send_signal(signal.SIGCONT)
        for _ in range(FRAMES_IN_A_STEP):
            if self.process.stdout.readinto(self.frame) != FRAME_BYTES:
                raise RuntimeError(f"FFmpeg ended with status {self.process.wait()}")
        self.process.send_signal(signal.SIGSTOP)

    def result(self) -> numpy.ndarray:
        pixels = numpy.frombuffer(self.frame, numpy.uint8).reshape(HEIGHT, WIDTH, 4)
        return pixels[..., :3]

    def process_id(self) -> int:
        return self.process.pid

    def close(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()


if __name__ == "__main__":
    worker.main({"ewa_lanczos": partial(Scaler, "ewa_lanczos")})
