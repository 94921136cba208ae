"""Times the simulations that come with Taichi, on its Vulkan back end and with no window."""

import importlib.util
import math
import os
from abc import abstractmethod
from contextlib import suppress
from types import ModuleType
from unittest import mock

import numpy

import worker

# Taichi reads these as it is imported. Without the first, it asks a server for its latest version.
os.environ["TI_SKIP_VERSION_CHECK"] = "ON"
os.environ["ENABLE_TAICHI_HEADER_PRINT"] = "False"

import taichi  # noqa: E402


class WindowWanted(Exception):
    """Ends an example where it would enter its main loop."""


def load_example(name: str) -> ModuleType:
    """Runs an example's own file, but lets it neither choose a back end nor open a window nor see our arguments."""
    path = worker.installed(f"taichi/examples/simulation/{name}.py")
    specification = importlib.util.spec_from_file_location(name, path)
    example = importlib.util.module_from_spec(specification)
    with (
        mock.patch("taichi.init"),
        mock.patch("taichi.GUI", side_effect=WindowWanted),
        mock.patch("sys.argv", [str(path)]),
        suppress(WindowWanted),
    ):
        specification.loader.exec_module(example)
    return example


class Simulation(worker.Workload):
    """The start comes from NumPy, since Taichi's random numbers depend on the order in which invocations run."""

    EXAMPLE: str
    ADVANCES_IN_A_STEP: int
    # Few, where the simulation is chaotic and so magnifies differences in rounding.
    ADVANCES_COMPARED: int

    @abstractmethod
    def restart(self, random: numpy.random.Generator) -> None:
        """Sets all of the state."""

    @abstractmethod
    def advance(self) -> None:
        """Launches the example's kernels once."""

    @abstractmethod
    def state(self) -> numpy.ndarray:
        """A field that depends on every kernel."""

    def open(self) -> str:
        taichi.init(arch=taichi.vulkan, enable_fallback=False, offline_cache=False)
        self.example = load_example(self.EXAMPLE)
        if taichi.lang.impl.current_cfg().arch != taichi.vulkan:
            raise RuntimeError("Taichi is not on its Vulkan back end")
        self.restart(numpy.random.default_rng(1))
        return "Taichi's Vulkan back end"

    def run(self, advances: int) -> None:
        for _ in range(advances):
            self.advance()
        taichi.sync()

    def step(self) -> None:
        self.run(self.ADVANCES_IN_A_STEP)

    def result(self) -> numpy.ndarray:
        self.restart(numpy.random.default_rng(1))
        self.run(self.ADVANCES_COMPARED)
        return self.state()


def assign(field: taichi.Field, values: numpy.ndarray) -> None:
    field.from_numpy(values.astype(numpy.float32))


class Mpm88(Simulation):
    EXAMPLE = "mpm88"
    ADVANCES_IN_A_STEP = 50
    ADVANCES_COMPARED = 10

    def restart(self, random: numpy.random.Generator) -> None:
        shape = (self.example.n_particles, 2)
        assign(self.example.x, random.uniform(0.2, 0.6, shape))
        # Particles that all fell alike would hide a lost addition to the grid.
        assign(self.example.v, random.uniform(-1, 1, shape))
        self.example.C.fill(0)
        self.example.J.fill(1)

    def advance(self) -> None:
        self.example.substep()

    def state(self) -> numpy.ndarray:
        return self.example.v.to_numpy()


class NBody(Simulation):
    EXAMPLE = "nbody"
    ADVANCES_IN_A_STEP = 1
    ADVANCES_COMPARED = 2

    def restart(self, random: numpy.random.Generator) -> None:
        """A ring that turns about the middle of the window."""
        count = self.example.N
        distances = random.uniform(0.4, 1, count) * self.example.galaxy_size
        angles = random.uniform(0, math.tau, count)
        across = distances * numpy.cos(angles)
        up = distances * numpy.sin(angles)
        assign(self.example.pos, numpy.column_stack([across, up]) + 0.5)
        assign(self.example.vel, numpy.column_stack([-up, across]) * self.example.init_vel)

    def advance(self) -> None:
        self.example.compute_force()
        self.example.update()

    def state(self) -> numpy.ndarray:
        return self.example.force.to_numpy()


class GameOfLife(Simulation):
    EXAMPLE = "game_of_life"
    ADVANCES_IN_A_STEP = 500
    ADVANCES_COMPARED = 20

    def restart(self, random: numpy.random.Generator) -> None:
        is_alive = random.random(self.example.alive.shape) < 0.2
        self.example.alive.from_numpy(is_alive.astype(numpy.int32))

    def advance(self) -> None:
        self.example.run()

    def state(self) -> numpy.ndarray:
        return self.example.alive.to_numpy()


class StableFluid(Simulation):
    EXAMPLE = "stable_fluid"
    ADVANCES_IN_A_STEP = 1
    ADVANCES_COMPARED = 3
    # The quicker of the two settings that the example offers.
    JACOBI_ITERATIONS: int = 40

    def restart(self, random: numpy.random.Generator) -> None:
        """Still fluid, through whose middle the mouse drags dye upwards."""
        self.example.p_jacobi_iters = self.JACOBI_ITERATIONS
        self.example.reset()
        direction = [0, 1]
        position = [self.example.res / 2, self.example.res / 2]
        colour = random.uniform(0.3, 1, 3)
        self.mouse = numpy.array([*direction, *position, *colour, 0], numpy.float32)

    def advance(self) -> None:
        self.example.step(self.mouse)

    def state(self) -> numpy.ndarray:
        return self.example.velocities_pair.cur.to_numpy()


if __name__ == "__main__":
    worker.main({simulation.EXAMPLE: simulation for simulation in [Mpm88, NBody, GameOfLife, StableFluid]})
