"""Times Qt Quick 3D on its Vulkan back end, in a window on a private X server."""

import os

import numpy
from PySide6.QtCore import QUrl
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtQuick import QQuickView

import graphics
import worker


class Quick3d(graphics.Animation):
    def __init__(self) -> None:
        super().__init__()
        self.start_x_server()
        self.save(graphics.paving(), self.folder / "paving.png")
        os.environ["QT_QPA_PLATFORM"] = "xcb"
        os.environ["QT_XCB_GL_INTEGRATION"] = "none"
        os.environ["QSG_RHI_BACKEND"] = "vulkan"
        # Qt then draws on this thread, and only when it is asked to.
        os.environ["QSG_RENDER_LOOP"] = "basic"
        self.application = QGuiApplication([])
        self.view = QQuickView()
        self.image = QImage()

    def open(self) -> str:
        self.view.setInitialProperties({"paving": QUrl.fromLocalFile(self.folder / "paving.png")})
        self.view.setResizeMode(QQuickView.ResizeMode.SizeRootObjectToView)
        self.view.setSource(QUrl.fromLocalFile(graphics.SCENES / "courtyard.qml"))
        if self.view.errors():
            raise RuntimeError(self.view.errors()[0].toString())
        self.view.resize(graphics.WIDTH, graphics.HEIGHT)
        self.view.show()
        while not self.view.isExposed():
            self.application.processEvents()
        return self.require_driver(f"Qt Quick 3D with {self.view.rendererInterface().graphicsApi().name}", "Vulkan")

    def draw(self, frame: int) -> None:
        self.view.rootObject().setProperty("frame", frame)
        self.image = self.view.grabWindow()

    def picture(self) -> numpy.ndarray:
        image = self.image.convertToFormat(QImage.Format.Format_RGBX8888)
        pixels = numpy.frombuffer(image.constBits(), numpy.uint8).reshape(image.height(), image.width(), 4)
        return pixels[..., :3].copy()

    def close(self) -> None:
        # Qt ends the process if it loses its X server.
        del self.view
        self.application.shutdown()
        super().close()


if __name__ == "__main__":
    worker.main({"quick3d": Quick3d})
