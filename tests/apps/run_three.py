"""Times three.js in headless Chromium, with ANGLE on Vulkan. The driver is in Chromium's GPU process."""

import base64
import json
import os
import shutil
import subprocess
from typing import Any

import numpy

import graphics
import worker

FLAGS: list[str] = [
    "--headless",
    "--enable-gpu",
    "--use-angle=vulkan",
    "--ignore-gpu-blocklist",
    "--disable-software-rasterizer",
    "--disable-gpu-watchdog",
    "--allow-file-access-from-files",
    "--remote-debugging-pipe",
    "--log-level=3",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-extensions",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]

# Chromium reads DevTools commands from descriptor 3, and answers on descriptor 4.
WITH_PIPES: list[str] = ["sh", "-c", 'exec "$@" 3<&0 4>&1 0</dev/null 1>&2', "sh"]


class DevTools:
    """Each message is JSON, followed by a zero byte."""

    def __init__(self, browser: subprocess.Popen[bytes]) -> None:
        self.browser = browser
        self.unread = b""
        self.last_id = 0

    def receive(self) -> dict[str, Any]:
        while b"\0" not in self.unread:
            chunk = self.browser.stdout.read1()
            if not chunk:
                raise RuntimeError(f"Chromium ended with status {self.browser.wait()}")
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def call(self, method: str, session: str | None = None, **parameters: Any) -> dict[str, Any]:
        self.last_id += 1
        command = {"id": self.last_id, "method": method, "params": parameters}
        if session is not None:
            command["sessionId"] = session
        self.browser.stdin.write(json.dumps(command).encode() + b"\0")
        self.browser.stdin.flush()
        answer = self.receive()
        while answer.get("id") != self.last_id:
            answer = self.receive()
        if "error" in answer:
            raise RuntimeError(f"{method}: {answer['error']}")
        return answer["result"]

    def wait_for(self, event: str) -> None:
        while self.receive().get("method") != event:
            pass


class Three(graphics.Animation):
    def __init__(self) -> None:
        super().__init__()
        self.save(graphics.paving(), self.folder / "paving.png")
        shutil.copy(graphics.SCENES / "gallery.html", self.folder)
        shutil.copy(graphics.SCENES / "gallery.js", self.folder)
        (self.folder / "three").symlink_to(worker.installed("node_modules/three"))
        self.tools: DevTools | None = None
        self.session = ""
        self.gpu_process_id = 0

    def open(self) -> str:
        command = [*WITH_PIPES, "chromium", *FLAGS, f"--user-data-dir={self.folder / 'profile'}"]
        if os.geteuid() == 0:
            # Chromium refuses to start as root with its sandbox on.
            command.append("--no-sandbox")
        self.tools = DevTools(self.start([*command, "about:blank"], stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        target = self.tools.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = self.tools.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        self.tools.call("Page.enable", self.session)
        self.tools.call("Page.navigate", self.session, url=(self.folder / "gallery.html").as_uri())
        self.tools.wait_for("Page.loadEventFired")
        self.evaluate("import('./gallery.js').then(module => { window.gallery = module; })")
        description = self.evaluate(f"gallery.open({graphics.WIDTH}, {graphics.HEIGHT})")
        for process in self.tools.call("SystemInfo.getProcessInfo")["processInfo"]:
            if process["type"] == "GPU":
                self.gpu_process_id = process["id"]
        return self.require_driver(description, "Vulkan")

    def evaluate(self, expression: str) -> Any:
        answer = self.tools.call("Runtime.evaluate", self.session, expression=expression, awaitPromise=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(f"{expression}: {answer['result'].get('description')}")
        return answer["result"].get("value")

    def draw(self, frame: int) -> None:
        self.evaluate(f"gallery.draw({frame})")

    def picture(self) -> numpy.ndarray:
        _, encoded = self.evaluate("gallery.picture()").split(",")
        return graphics.read_png(base64.b64decode(encoded))

    def process_id(self) -> int:
        return self.gpu_process_id


if __name__ == "__main__":
    worker.main({"webgl": Three})
