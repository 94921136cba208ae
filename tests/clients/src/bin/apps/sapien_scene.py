"""Renders ten frames of falling shapes and their shadows, side by side, to picture.png."""

import numpy
import png
import sapien

WIDTH: int = 640
HEIGHT: int = 480
COLUMNS: int = 5
ROWS: int = 2
STEPS_IN_A_FRAME: int = 8


def add_shapes(scene: sapien.Scene) -> None:
    box = scene.create_actor_builder()
    box.add_box_collision(half_size=[0.4, 0.4, 0.4])
    box.add_box_visual(half_size=[0.4, 0.4, 0.4], material=[0.8, 0.2, 0.1])
    box.build().set_pose(sapien.Pose(p=[0, 0.7, 1.4], q=[0.9, 0.3, 0.3, 0.1]))

    metal = sapien.render.RenderMaterial(base_color=[0.2, 0.5, 0.9, 1], roughness=0.3, metallic=0.5)
    ball = scene.create_actor_builder()
    ball.add_sphere_collision(radius=0.5)
    ball.add_sphere_visual(radius=0.5, material=metal)
    ball.build().set_pose(sapien.Pose(p=[0, -0.7, 1.8]))


def add_lights(scene: sapien.Scene) -> None:
    scene.set_ambient_light([0.3, 0.3, 0.3])
    scene.add_directional_light([0.5, 1, -1.5], [1, 1, 1], shadow=True)
    scene.add_point_light([-1.5, 1.5, 2.5], [3, 2.5, 2], shadow=True)


def next_frame(scene: sapien.Scene, camera: sapien.render.RenderCameraComponent) -> numpy.ndarray:
    for _ in range(STEPS_IN_A_FRAME):
        scene.step()
    scene.update_render()
    camera.take_picture()
    colours = camera.get_picture("Color")[..., :3]
    return (colours.clip(0, 1) * 255).round().astype(numpy.uint8)


def main() -> None:
    scene = sapien.Scene()
    scene.set_timestep(0.01)
    scene.add_ground(altitude=0)
    add_shapes(scene)
    add_lights(scene)
    camera = scene.add_camera("camera", WIDTH, HEIGHT, fovy=0.9, near=0.1, far=50)
    camera.entity.set_pose(sapien.Pose(p=[-3.5, 0, 1.8], q=[0.994, 0, 0.11, 0]))

    rows = [numpy.hstack([next_frame(scene, camera) for _ in range(COLUMNS)]) for _ in range(ROWS)]
    png.from_array(numpy.vstack(rows).reshape(ROWS * HEIGHT, -1), "RGB").save("picture.png")


main()
