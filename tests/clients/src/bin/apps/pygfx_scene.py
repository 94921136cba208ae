"""Renders a lit knot, its shadow, a wireframe and points to picture.png."""

import numpy
import png
import pygfx
from rendercanvas.offscreen import RenderCanvas

SIDE: int = 400

canvas = RenderCanvas(size=(SIDE, SIDE), pixel_ratio=1)
renderer = pygfx.WgpuRenderer(canvas)

knot = pygfx.Mesh(pygfx.torus_knot_geometry(1, 0.3, 128, 16), pygfx.MeshStandardMaterial(color="#e08040"))
wall = pygfx.Mesh(pygfx.plane_geometry(9, 9), pygfx.MeshPhongMaterial(color="#8090a0"))
cage = pygfx.Mesh(pygfx.box_geometry(4, 4, 2), pygfx.MeshBasicMaterial(wireframe=True, wireframe_thickness=2))
places = numpy.random.default_rng(1).uniform(-2, 2, (200, 3)).astype("f4")
points = pygfx.Points(pygfx.Geometry(positions=places), pygfx.PointsMaterial(size=6, color="#40e0a0"))
sun = pygfx.DirectionalLight(intensity=3)
camera = pygfx.PerspectiveCamera(50)
wall.local.z, camera.local.z, sun.local.position = -2, 7, (2, 3, 6)
sun.cast_shadow = knot.cast_shadow = wall.receive_shadow = True
sun.shadow.camera.width = sun.shadow.camera.height = 10

renderer.render(pygfx.Scene().add(knot, wall, cage, points, sun, pygfx.AmbientLight()), camera)
png.from_array(numpy.asarray(canvas.draw()).reshape(SIDE, -1), "RGBA").save("picture.png")
