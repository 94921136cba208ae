"""Times SuperTuxKart's Vulkan renderer, in a window on a private X server.

The game follows the clock, so the kart waits on the starting line of a track where little sways in the wind. The game
is stopped between steps, always just after the X server has been given a frame.
"""

import select
import signal
import subprocess
import time

import numpy
from Xlib import X
from Xlib.display import Display
from Xlib.ext import damage

import graphics
import worker

OPTIONS: list[str] = [
    "--render-driver=vulkan",
    f"--screensize={graphics.WIDTH}x{graphics.HEIGHT}",
    "--windowed",
    "--race-now",
    "--track=hacienda",
    "--numkarts=1",
    "--kart=tux",
    "--seed=1",
    "--xmas=2",
    "--easter=2",
    "--no-sound",
    "--disable-particles",
    "--disable-animated-characters",
]

# No limit on the frame rate, and no use of the network.
SETTINGS: str = """<stkconfig version="8">
  <Video max_fps="1000"/>
  <GFX swap-interval="0"/>
  <enable_internet value="2"/>
</stkconfig>
"""

# The game logs this when the track is loaded, and draws the race from then on.
LOADED: str = "Overall scene complexity"

# The game moves on by at most this much in a frame, and its camera comes to rest in this many such frames.
LONGEST_FRAME_SECONDS: float = 0.05
SETTLING_FRAMES: int = 40

ALL_PLANES: int = 0xFFFFFFFF


class Race(graphics.Renderer):
    # The game has several frames in flight.
    steps_timed_together: int = 4

    def __init__(self) -> None:
        super().__init__()
        settings = self.folder / "config/supertuxkart/config-0.10/config.xml"
        settings.parent.mkdir(parents=True)
        settings.write_text(SETTINGS)
        self.start_x_server()
        self.display = Display()
        self.display.damage_query_version()
        self.game: subprocess.Popen[bytes] | None = None

    def open(self) -> str:
        self.game = self.start(["stdbuf", "--output=L", "/usr/games/supertuxkart", *OPTIONS], stdout=subprocess.PIPE)
        description = "an unknown renderer"
        for line in map(bytes.decode, self.game.stdout):
            if "Vulkan renderer" in line:
                description = line[line.index("Vulkan renderer") :].strip()
            if LOADED in line:
                break
        else:
            raise RuntimeError(f"SuperTuxKart ended with status {self.game.wait()}")
        self.display.screen().root.damage_create(damage.DamageReportRawRectangles)
        # The server begins by reporting the whole screen.
        self.display.sync()
        while self.display.pending_events():
            self.display.next_event()
        return self.require_driver(description, "Vulkan")

    def wait_for_frame(self) -> None:
        while self.game.poll() is None:
            if not self.display.pending_events():
                select.select([self.display], [], [], 1)
                continue
            event = self.display.next_event()
            is_damage = event.type == self.display.extension_event.DamageNotify
            # A frame may arrive in strips, from the top.
            if is_damage and event.area.y + event.area.height == graphics.HEIGHT:
                return
        raise RuntimeError(f"SuperTuxKart ended with status {self.game.returncode}")

    def step(self) -> None:
        self.game.send_signal(signal.SIGCONT)
        self.wait_for_frame()
        self.game.send_signal(signal.SIGSTOP)

    def result(self) -> numpy.ndarray:
        for _ in range(SETTLING_FRAMES):
            time.sleep(LONGEST_FRAME_SECONDS)
            self.step()
        image = self.display.screen().root.get_image(0, 0, graphics.WIDTH, graphics.HEIGHT, X.ZPixmap, ALL_PLANES)
        blue_first = numpy.frombuffer(image.data, numpy.uint8).reshape(graphics.HEIGHT, graphics.WIDTH, 4)
        return blue_first[..., 2::-1]

    def process_id(self) -> int:
        return self.game.pid


if __name__ == "__main__":
    worker.main({"race": Race})
