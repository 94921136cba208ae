//! The triangles of the scene "mesh", drawn by a mesh shader.

use ash::vk;
use bytemuck::{Pod, Zeroable};

use super::meshes::{PLAIN_MATERIAL, color_pass, lit_fragment, million_triangle_grid, view};
use super::{Scale, Workload};
use crate::mesh::Mesh;
use crate::{Gpu, Graphics, Resource, glsl};

const MESH_SHADER: &str = "
    layout(local_size_x = 64) in;
    layout(triangles, max_vertices = 64, max_primitives = 124) out;
    struct Vertex { float x, y, z, normal_x, normal_y, normal_z, u, v; };
    struct Meshlet { uint first_vertex, vertex_count, first_triangle, triangle_count; };
    layout(push_constant) uniform View { mat4 camera; };
    layout(binding = 0) readonly buffer Vertices { Vertex vertices[]; };
    layout(binding = 1) readonly buffer Meshlets { Meshlet meshlets[]; };
    layout(binding = 2) readonly buffer VertexIndices { uint vertex_indices[]; };
    layout(binding = 3) readonly buffer Triangles { uint triangles[]; };
    layout(location = 0) out Surface { vec3 position, normal; vec2 uv; } surfaces[];
    void main() {
        Meshlet meshlet = meshlets[gl_WorkGroupID.x];
        SetMeshOutputsEXT(meshlet.vertex_count, meshlet.triangle_count);
        for (uint i = gl_LocalInvocationIndex; i < meshlet.vertex_count; i += gl_WorkGroupSize.x) {
            Vertex vertex = vertices[vertex_indices[meshlet.first_vertex + i]];
            vec3 position = vec3(vertex.x, vertex.y, vertex.z);
            surfaces[i].position = position;
            surfaces[i].normal = vec3(vertex.normal_x, vertex.normal_y, vertex.normal_z);
            surfaces[i].uv = vec2(vertex.u, vertex.v);
            gl_MeshVerticesEXT[i].gl_Position = camera * vec4(position, 1.0);
        }
        for (uint i = gl_LocalInvocationIndex; i < meshlet.triangle_count; i += gl_WorkGroupSize.x) {
            uint corners = triangles[meshlet.first_triangle + i];
            gl_PrimitiveTriangleIndicesEXT[i] = uvec3(corners, corners >> 8, corners >> 16) & 255u;
        }
    }";

/// The side, in quads, of the largest square patch that has no more than 64 vertices. It has 98 triangles.
const PATCH_SIDE: usize = 7;
const INDICES_PER_QUAD: usize = 6;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Meshlet {
    first_vertex: u32,
    vertex_count: u32,
    first_triangle: u32,
    triangle_count: u32,
}

#[derive(Default)]
struct Meshlets {
    meshlets: Vec<Meshlet>,
    /// Places in the mesh's vertex buffer.
    vertex_indices: Vec<u32>,
    /// Three places among the meshlet's vertices, and a byte of padding.
    triangles: Vec<[u8; 4]>,
}

impl Meshlets {
    /// Cuts the indices of a [`Mesh::grid`] into square patches.
    fn of_grid(indices: &[u32], columns: usize) -> Self {
        let mut meshlets = Self::default();
        let row_length = columns * INDICES_PER_QUAD;
        let patch_width = PATCH_SIDE * INDICES_PER_QUAD;
        for band in indices.chunks(PATCH_SIDE * row_length) {
            for start in (0..row_length).step_by(patch_width) {
                let end = row_length.min(start + patch_width);
                let mut patch = Vec::new();
                for row in band.chunks(row_length) {
                    patch.extend(&row[start..end]);
                }
                meshlets.add(&patch);
            }
        }
        meshlets
    }

    fn add(&mut self, indices: &[u32]) {
        let mut used = indices.to_vec();
        used.sort_unstable();
        used.dedup();
        self.meshlets.push(Meshlet {
            first_vertex: self.vertex_indices.len() as u32,
            vertex_count: used.len() as u32,
            first_triangle: self.triangles.len() as u32,
            triangle_count: indices.len() as u32 / 3,
        });
        let place = |index: u32| used.binary_search(&index).unwrap() as u8;
        for corners in indices.chunks(3) {
            let triangle = [place(corners[0]), place(corners[1]), place(corners[2]), 0];
            self.triangles.push(triangle);
        }
        self.vertex_indices.extend(used);
    }
}

pub fn lit(gpu: &Gpu, scale: Scale) -> Workload {
    let [sides, segments] = million_triangle_grid(scale);
    let mesh = Mesh::knot(gpu, sides, segments);
    let cut = Meshlets::of_grid(&mesh.indices.read(), sides as usize);
    let pass = color_pass(gpu, scale, 1);
    let fragment = lit_fragment(PLAIN_MATERIAL);
    let mut graphics = Graphics::of_meshes(&pass, glsl::mesh(MESH_SHADER), fragment);
    graphics.state.raster.cull_mode = vk::CullModeFlags::BACK;
    graphics.sets = vec![gpu.descriptors(&[
        Resource::Storage(mesh.vertices),
        Resource::Storage(gpu.buffer(&cut.meshlets)),
        Resource::Storage(gpu.buffer(&cut.vertex_indices)),
        Resource::Storage(gpu.buffer(&cut.triangles)),
    ])];
    let program = gpu.program(&graphics);
    let count = cut.meshlets.len() as u32;
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view(scale.size()));
            cmd.draw_mesh_tasks([count, 1, 1]);
        });
    })
}
