"""Runs inside Blender: builds a ring of monkeys and tori on a paved floor, and answers each line of input with a line.

A number renders that frame, `save` writes it to picture.png, and `describe` names the back end and the device.
"""

import colorsys
import math
import os
import sys
from pathlib import Path

import bpy
import gpu

ORNAMENTS: int = 8
SAMPLES_IN_EEVEE: int = 1


def new_material(colour: tuple[float, ...], roughness: float, metallic: float) -> bpy.types.Material:
    material = bpy.data.materials.new("material")
    # Workbench reads the material's own fields, and EEVEE its nodes.
    material.diffuse_color = (*colour, 1)
    material.roughness = roughness
    material.metallic = metallic
    material.use_nodes = True
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = (*colour, 1)
    inputs["Roughness"].default_value = roughness
    inputs["Metallic"].default_value = metallic
    return material


def add_floor(texture_path: Path) -> None:
    material = new_material((1, 1, 1), roughness=0.7, metallic=0)
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(texture_path))
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    bpy.ops.mesh.primitive_plane_add(size=30)
    floor = bpy.context.object.data
    floor.materials.append(material)
    for corner in floor.uv_layers.active.data:
        corner.uv *= 4


def add_ornaments() -> None:
    for index in range(ORNAMENTS):
        angle = index / ORNAMENTS * math.tau
        location = (3.4 * math.sin(angle), -3.4 * math.cos(angle), 0.95)
        if index % 2 == 0:
            bpy.ops.mesh.primitive_monkey_add(location=location, rotation=(0, 0, angle / 8))
            smoothing = bpy.context.object.modifiers.new("smoothing", "SUBSURF")
            smoothing.levels = 2
            bpy.ops.object.modifier_apply(modifier=smoothing.name)
        else:
            bpy.ops.mesh.primitive_torus_add(location=location, rotation=(1.2, 0, angle), major_radius=0.7)
        bpy.ops.object.shade_smooth()
        colour = colorsys.hsv_to_rgb(index / ORNAMENTS, 0.75, 0.8)
        bpy.context.object.data.materials.append(new_material(colour, roughness=0.3, metallic=index % 2 * 0.7))


def add_lights(scene: bpy.types.Scene) -> None:
    scene.world = bpy.data.worlds.new("sky")
    scene.world.color = (0.15, 0.2, 0.3)
    bpy.ops.object.light_add(type="SUN", rotation=(0.7, -0.6, 0))
    bpy.context.object.data.energy = 2.5
    bpy.ops.object.light_add(type="POINT", location=(0, 0, 2.5))
    bpy.context.object.data.energy = 200


def add_camera(scene: bpy.types.Scene) -> bpy.types.Object:
    """Returns the pivot that carries the camera round."""
    bpy.ops.object.empty_add()
    pivot = bpy.context.object
    bpy.ops.object.camera_add(location=(0, -12.5, 7.5), rotation=(1.05, 0, 0))
    scene.camera = bpy.context.object
    scene.camera.parent = pivot
    return pivot


def choose_engine(scene: bpy.types.Scene, engine: str) -> None:
    if engine == "workbench":
        scene.render.engine = "BLENDER_WORKBENCH"
        scene.display.render_aa = "FXAA"
        scene.display.shading.color_type = "TEXTURE"
        scene.display.shading.show_shadows = True
        scene.display.shading.show_cavity = True
    else:
        # Only Blender 4.2 to 4.5 have the longer name.
        scene.render.engine = "BLENDER_EEVEE_NEXT" if bpy.app.version < (5, 0) else "BLENDER_EEVEE"
        scene.eevee.taa_render_samples = SAMPLES_IN_EEVEE


def main() -> None:
    engine, width, height, folder, descriptor = sys.argv[sys.argv.index("--") + 1 :]
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    scene.render.resolution_x = int(width)
    scene.render.resolution_y = int(height)
    choose_engine(scene, engine)
    add_floor(Path(folder, "paving.png"))
    add_ornaments()
    add_lights(scene)
    pivot = add_camera(scene)

    answers = os.fdopen(int(descriptor), "w", buffering=1)
    for request in map(str.strip, sys.stdin):
        answer = "done"
        if request == "describe":
            answer = f"{gpu.platform.backend_type_get()} on {gpu.platform.renderer_get()}"
        elif request == "save":
            bpy.data.images["Render Result"].save_render(str(Path(folder, "picture.png")))
        else:
            pivot.rotation_euler.z = 0.2 + int(request) / 100
            bpy.ops.render.render()
        print(answer, file=answers)


main()
