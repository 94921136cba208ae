"""Times SAPIEN's rasterized camera, which looks at a cluttered table top, as in a robot's training."""

import math

import numpy
import sapien

import graphics
import worker

ROWS: int = 5
COLUMNS: int = 8


def add_floor(scene: sapien.Scene, texture_path: str) -> None:
    material = sapien.render.RenderMaterial(roughness=0.8)
    material.base_color_texture = sapien.render.RenderTexture2D(texture_path, mipmap_levels=8)
    scene.add_ground(altitude=0, render_material=material, render_half_size=[8, 8])


def add_table(scene: sapien.Scene) -> None:
    wood = sapien.render.RenderMaterial(base_color=[0.45, 0.25, 0.1, 1], roughness=0.5, specular=0.5)
    table = scene.create_actor_builder()
    table.add_box_visual(sapien.Pose([0, 0, 0.72]), half_size=[0.6, 0.95, 0.03], material=wood)
    for x in [-0.52, 0.52]:
        for y in [-0.87, 0.87]:
            table.add_box_visual(sapien.Pose([x, y, 0.35]), half_size=[0.04, 0.04, 0.35], material=wood)
    table.build_static()


def add_clutter(scene: sapien.Scene) -> list[sapien.Entity]:
    random = numpy.random.default_rng(1)
    things = []
    for index in range(ROWS * COLUMNS):
        colour = [*random.uniform(0.05, 0.9, 3), 1]
        material = sapien.render.RenderMaterial(base_color=colour, roughness=0.3, metallic=index % 2 * 0.5)
        builder = scene.create_actor_builder()
        if index % 3 == 0:
            builder.add_box_visual(half_size=[0.05, 0.05, 0.05], material=material)
        elif index % 3 == 1:
            builder.add_sphere_visual(radius=0.05, material=material)
        else:
            builder.add_capsule_visual(radius=0.05, half_length=0.04, material=material)
        thing = builder.build_kinematic()
        row, column = divmod(index, COLUMNS)
        thing.set_pose(sapien.Pose([(row - (ROWS - 1) / 2) * 0.22, (column - (COLUMNS - 1) / 2) * 0.22, 0.8]))
        things.append(thing)
    return things


def add_lights(scene: sapien.Scene) -> None:
    scene.set_ambient_light([0.2, 0.2, 0.2])
    scene.add_directional_light([0.5, 1, -1.5], [1, 1, 0.9], shadow=True, shadow_scale=3, shadow_map_size=2048)
    scene.add_point_light([-0.5, 1, 2], [1.5, 1.2, 1], shadow=True, shadow_map_size=512)


class Camera(graphics.Animation):
    def __init__(self) -> None:
        super().__init__()
        self.save(graphics.paving(), self.folder / "paving.png")
        self.scene: sapien.Scene | None = None
        self.camera: sapien.render.RenderCameraComponent | None = None
        self.things: list[sapien.Entity] = []
        self.colours = numpy.empty(0)

    def open(self) -> str:
        self.scene = sapien.Scene()
        add_floor(self.scene, str(self.folder / "paving.png"))
        add_table(self.scene)
        add_lights(self.scene)
        self.things = add_clutter(self.scene)
        self.camera = self.scene.add_camera("camera", graphics.WIDTH, graphics.HEIGHT, fovy=0.9, near=0.1, far=20)
        self.camera.entity.set_pose(sapien.Pose([-1.5, 0, 1.75], [math.cos(0.32), 0, math.sin(0.32), 0]))
        # SAPIEN has no back end but Vulkan.
        return self.require_driver(f"SAPIEN with {self.scene.render_system.device.name}", "SAPIEN")

    def draw(self, frame: int) -> None:
        for index, thing in enumerate(self.things):
            half_turn = index + frame / 40
            thing.set_pose(sapien.Pose(thing.pose.p, [math.cos(half_turn), 0, 0, math.sin(half_turn)]))
        self.scene.update_render()
        self.camera.take_picture()
        self.colours = self.camera.get_picture("Color")

    def picture(self) -> numpy.ndarray:
        return (self.colours[..., :3].clip(0, 1) * 255).round().astype(numpy.uint8)


if __name__ == "__main__":
    worker.main({"camera": Camera})
