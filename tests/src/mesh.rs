//! Procedural geometry for the demo and the benchmark.

use std::f32::consts::TAU;

use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec2, Vec3};

use crate::{Buffer, Gpu, Recorder, VertexBinding};

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub uv: Vec2,
}

/// Indexed triangles, counter-clockwise from outside.
#[derive(Clone, Copy)]
pub struct Mesh {
    pub(crate) vertices: Buffer,
    pub(crate) indices: Buffer,
    index_count: u32,
}

impl Mesh {
    /// Position, normal and texture coordinates at locations 0 to 2.
    pub fn binding() -> VertexBinding {
        VertexBinding::floats(&[3, 3, 2])
    }

    pub fn new(gpu: &Gpu, vertices: &[Vertex], indices: &[u32]) -> Self {
        Self {
            vertices: gpu.buffer(vertices),
            indices: gpu.buffer(indices),
            index_count: indices.len() as u32,
        }
    }

    /// A grid of quads over the unit square, placed by `surface`.
    pub fn grid(gpu: &Gpu, [columns, rows]: [u32; 2], surface: impl Fn(Vec2) -> Vertex) -> Self {
        let mut vertices = Vec::with_capacity(((columns + 1) * (rows + 1)) as usize);
        let mut indices = Vec::with_capacity((columns * rows * 6) as usize);
        for row in 0..=rows {
            for column in 0..=columns {
                if row < rows && column < columns {
                    let here = vertices.len() as u32;
                    let above = here + columns + 1;
                    indices.extend([here, here + 1, above, above, here + 1, above + 1]);
                }
                let uv = Vec2::new(column as f32 / columns as f32, row as f32 / rows as f32);
                vertices.push(surface(uv));
            }
        }
        Self::new(gpu, &vertices, &indices)
    }

    /// A tube along a trefoil knot that faces +Z and reaches about 1.5 from the origin.
    pub fn knot(gpu: &Gpu, sides: u32, segments: u32) -> Self {
        const TUBE_RADIUS: f32 = 0.26;
        Self::grid(gpu, [sides, segments], |uv| {
            // Wrapping makes the two sides of each seam the same points exactly.
            let section = KnotSection::at(uv.y.fract());
            let (sin, cos) = (uv.x.fract() * TAU).sin_cos();
            let normal = section.outward * cos + section.sideways * sin;
            Vertex {
                position: section.centre + TUBE_RADIUS * normal,
                normal,
                uv: uv * Vec2::new(1.0, 9.0),
            }
        })
    }

    /// A ball whose radius is about 1, with bumps of the given height.
    pub fn ball(gpu: &Gpu, rings: u32, bumps: f32) -> Self {
        Self::grid(gpu, [2 * rings, rings], |uv| {
            let (sin, cos) = (uv.x.fract() * TAU).sin_cos();
            let height = (uv.y - 0.5) * TAU / 2.0;
            let normal = Vec3::new(sin * height.cos(), height.sin(), cos * height.cos());
            let radius =
                1.0 + bumps * (5.0 * normal.x).sin() * (4.0 * normal.y + 3.0 * normal.z).cos();
            Vertex {
                position: normal * radius,
                normal,
                uv,
            }
        })
    }

    /// A level square at `height` that reaches `reach` from the Y axis. The texture repeats every two units.
    pub fn floor(gpu: &Gpu, cells: u32, reach: f32, height: f32) -> Self {
        Self::grid(gpu, [cells, cells], |uv| {
            let place = (uv * 2.0 - 1.0) * reach;
            Vertex {
                position: Vec3::new(place.x, height, -place.y),
                normal: Vec3::Y,
                uv: place / 2.0,
            }
        })
    }

    pub fn draw(&self, cmd: &Recorder) {
        self.draw_instances(cmd, 0..1);
    }

    pub fn draw_instances(&self, cmd: &Recorder, instances: std::ops::Range<u32>) {
        self.bind(cmd);
        self.draw_bound(cmd, instances);
    }

    pub fn bind(&self, cmd: &Recorder) {
        cmd.vertex_buffers(&[self.vertices]);
        cmd.index_buffer(self.indices, vk::IndexType::UINT32);
    }

    /// Draws the mesh after [`Self::bind`].
    pub fn draw_bound(&self, cmd: &Recorder, instances: std::ops::Range<u32>) {
        cmd.draw_indexed_instances(0..self.index_count, 0, instances);
    }
}

/// A point on the trefoil knot, and two directions square to the curve there.
struct KnotSection {
    centre: Vec3,
    outward: Vec3,
    sideways: Vec3,
}

impl KnotSection {
    /// `along` runs from 0 to 1 over the whole curve.
    fn at(along: f32) -> Self {
        const MAJOR_RADIUS: f32 = 0.85;
        const MINOR_RADIUS: f32 = 0.42;
        // The curve winds round a torus, so the direction away from that torus's core is square to it.
        let ring = Vec2::from_angle((2.0 * along + 0.25) * TAU).extend(0.0);
        let (sin, cos) = (3.0 * along * TAU).sin_cos();
        let outward = ring * cos + Vec3::Z * sin;
        let tangent = 2.0 * (MAJOR_RADIUS + MINOR_RADIUS * cos) * Vec3::Z.cross(ring)
            + 3.0 * MINOR_RADIUS * (Vec3::Z * cos - ring * sin);
        Self {
            centre: MAJOR_RADIUS * ring + MINOR_RADIUS * outward,
            outward,
            sideways: tangent.normalize().cross(outward),
        }
    }
}

/// Vulkan's Y axis points down.
const FLIP_Y: Mat4 = Mat4::from_diagonal(glam::Vec4::new(1.0, -1.0, 1.0, 1.0));

/// The projection and view of a camera with +Y up.
pub fn camera(eye: Vec3, target: Vec3, [width, height]: [u32; 2]) -> Mat4 {
    let projection = Mat4::perspective_rh(0.6, width as f32 / height as f32, 0.5, 100.0);
    FLIP_Y * projection * Mat4::look_at_rh(eye, target, Vec3::Y)
}

/// The projection and view of a sun that lies in `direction` and sees `reach` to each side of the origin.
pub fn sun(direction: Vec3, reach: f32) -> Mat4 {
    let view = Mat4::look_at_rh(direction.normalize() * 8.0, Vec3::ZERO, Vec3::Y);
    FLIP_Y * Mat4::orthographic_rh(-reach, reach, -reach, reach, 0.0, 16.0) * view
}
