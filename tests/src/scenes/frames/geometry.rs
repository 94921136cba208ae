//! Primitives other than lists of triangles: a cloud of points, and a terrain of strips.

use std::f32::consts::TAU;

use ash::vk;
use bytemuck::{Pod, Zeroable};
use fastrand::Rng;
use glam::{Vec2, Vec3};

use super::view_from_above;
use crate::mesh::Vertex;
use crate::scenes::meshes::{color_pass, lit_fragment, lit_vertex, mesh_graphics};
use crate::scenes::{Scale, Workload};
use crate::{Gpu, Graphics, VertexBinding, glsl};

const POINT_VERTEX: &str = "
    layout(push_constant) uniform View { mat4 camera; };
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec4 point_color;
    layout(location = 0) out vec4 color;
    void main() {
        color = point_color;
        gl_Position = camera * vec4(position, 1.0);
        gl_PointSize = 2.0;
    }";

const POINT_FRAGMENT: &str = "
    layout(location = 0) in vec4 color;
    layout(location = 0) out vec4 result;
    void main() { result = color; }";

const GRASS_AND_ROCK: &str = "
    vec3 albedo() { return mix(vec3(0.3, 0.6, 0.2), vec3(0.8, 0.7, 0.6), smoothstep(-1.0, -0.3, surface.position.y)); }
    float sunlight() { return 1.0; }";

/// The hills that fill the view, at a place in the unit square.
fn land(uv: Vec2) -> Vertex {
    let place = Vec2::new((uv.x - 0.5) * 14.0, 2.5 - uv.y * 9.0);
    let mut height = -0.8;
    let mut slope = Vec2::ZERO;
    let mut wave = Vec2::new(0.9, 0.5);
    for _ in 0..5 {
        let (sin, cos) = (place.dot(wave) % TAU).sin_cos();
        let amplitude = 0.25 / wave.length();
        height += amplitude * sin;
        slope += amplitude * cos * wave;
        wave = wave.rotate(Vec2::new(1.1, 1.6));
    }
    Vertex {
        position: Vec3::new(place.x, height, place.y),
        normal: Vec3::new(-slope.x, 1.0, -slope.y).normalize(),
        uv,
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Point {
    position: Vec3,
    color: [u8; 4],
}

/// The hills as a scanner records them: line by line, with some jitter.
fn scan(lines: u32, points_in_line: u32) -> Vec<Point> {
    let mut random = Rng::with_seed(5);
    let mut points = Vec::new();
    for line in 0..lines {
        for step in 0..points_in_line {
            let across = (step as f32 + random.f32()) / points_in_line as f32;
            let away = (line as f32 + random.f32()) / lines as f32;
            let ground = land(Vec2::new(0.2 + 0.6 * across, 0.05 + 0.8 * away));
            let color = (ground.normal * 110.0 + 128.0).extend(255.0);
            points.push(Point {
                position: ground.position,
                color: color.to_array().map(|channel| channel as u8),
            });
        }
    }
    points
}

pub fn points(gpu: &Gpu, scale: Scale) -> Workload {
    let points = scan(scale.side(800) * scale.multiple, scale.side(1250));
    let count = points.len() as u32;
    let points = gpu.buffer(&points);
    let pass = color_pass(gpu, scale, 1);
    let mut graphics = Graphics::new(
        &pass,
        glsl::vertex(POINT_VERTEX),
        glsl::fragment(POINT_FRAGMENT),
    );
    graphics.state.topology = vk::PrimitiveTopology::POINT_LIST;
    graphics.state.vertex_bindings = vec![VertexBinding {
        stride: size_of::<Point>() as u32,
        rate: vk::VertexInputRate::VERTEX,
        attributes: vec![
            (vk::Format::R32G32B32_SFLOAT, 0),
            (vk::Format::R8G8B8A8_UNORM, 12),
        ],
    }];
    let program = gpu.program(&graphics);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view_from_above(scale.size()));
            cmd.vertex_buffers(&[points]);
            cmd.draw(0..count);
        });
    })
}

/// Strips this short keep the row before in a GPU's vertex cache.
const CELLS_IN_STRIP: u32 = 32;

fn strip_indices(columns: u32, rows: u32) -> Vec<u32> {
    const RESTART: u32 = u32::MAX;
    let mut indices = Vec::new();
    for first in (0..columns).step_by(CELLS_IN_STRIP as usize) {
        for row in 0..rows {
            for column in first..=columns.min(first + CELLS_IN_STRIP) {
                let near = row * (columns + 1) + column;
                indices.extend([near + columns + 1, near]);
            }
            indices.push(RESTART);
        }
    }
    indices
}

pub fn strips(gpu: &Gpu, scale: Scale) -> Workload {
    let columns = scale.side(640);
    let rows = scale.side(400) * scale.multiple;
    let mut vertices = Vec::new();
    for row in 0..=rows {
        for column in 0..=columns {
            vertices.push(land(Vec2::new(
                column as f32 / columns as f32,
                row as f32 / rows as f32,
            )));
        }
    }
    let vertices = gpu.buffer(&vertices);
    let indices = strip_indices(columns, rows);
    let count = indices.len() as u32;
    let indices = gpu.buffer(&indices);
    let pass = color_pass(gpu, scale, 1);
    let mut graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(lit_fragment(GRASS_AND_ROCK)));
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.state.primitive_restart = true;
    let program = gpu.program(&graphics);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view_from_above(scale.size()));
            cmd.vertex_buffers(&[vertices]);
            cmd.index_buffer(indices, vk::IndexType::UINT32);
            cmd.draw_indexed(0..count, 0);
        });
    })
}
