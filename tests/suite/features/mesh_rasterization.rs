//! A mesh shader's triangles are rasterized exactly as a vertex shader's are.

use ash::vk::{ConservativeRasterizationModeEXT as Conservative, PolygonMode};
use scoria_tests::{Bias, Feature, Raster};

use super::harness::*;
use crate::support::{gpu, in_child};

const TARGET_SIZE: [u32; 2] = [48, 40];
const TRIANGLES: u32 = 24;
const TRIANGLES_IN_GROUP: u32 = 8;

const POSITIONS: &str = "layout(binding = 0) readonly buffer Positions { vec4 positions[]; };";

/// Colours and depths.
#[derive(PartialEq)]
struct Drawn(Vec<[f32; 4]>, Vec<f32>);

/// Overlapping triangles in perspective that face both ways. Some cross the sides and the near plane.
fn random_positions() -> Vec<[f32; 4]> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut positions = Vec::new();
    for _ in 0..3 * TRIANGLES {
        let x = 2.4 * random.f32() - 1.2;
        let y = 2.4 * random.f32() - 1.2;
        let z = random.f32() - 0.1;
        let w = 0.5 + random.f32();
        positions.push([x * w, y * w, z * w, w]);
    }
    positions
}

fn fragment() -> glsl::Spirv {
    glsl::fragment(
        "layout(location = 0) in vec2 place;
        layout(location = 1) flat in uint number;
        layout(location = 0) out vec4 result;
        void main() { result = vec4(place, number, gl_FrontFacing); }",
    )
}

fn through_vertices(pass: &Pass) -> Graphics {
    let vertex = glsl::vertex(&format!(
        "{POSITIONS}
        layout(location = 0) out vec2 place;
        layout(location = 1) flat out uint number;
        void main() {{
            gl_Position = positions[gl_VertexIndex];
            gl_PointSize = 1.0;
            place = gl_Position.xy;
            number = gl_VertexIndex;
        }}"
    ));
    Graphics::new(pass, vertex, fragment())
}

fn through_meshes(pass: &Pass) -> Graphics {
    let vertices = 3 * TRIANGLES_IN_GROUP;
    let mesh = glsl::mesh(&format!(
        "{POSITIONS}
        layout(local_size_x = {vertices}) in;
        layout(triangles, max_vertices = {vertices}, max_primitives = {TRIANGLES_IN_GROUP}) out;
        layout(location = 0) out vec2 places[];
        layout(location = 1) flat out uint numbers[];
        void main() {{
            uint i = gl_LocalInvocationIndex;
            vec4 position = positions[gl_GlobalInvocationID.x];
            SetMeshOutputsEXT({vertices}, {TRIANGLES_IN_GROUP});
            gl_MeshVerticesEXT[i].gl_Position = position;
            gl_MeshVerticesEXT[i].gl_PointSize = 1.0;
            places[i] = position.xy;
            numbers[i] = gl_GlobalInvocationID.x;
            if (i < {TRIANGLES_IN_GROUP}) gl_PrimitiveTriangleIndicesEXT[i] = 3 * i + uvec3(0, 1, 2);
        }}"
    ));
    Graphics::of_meshes(pass, mesh, fragment())
}

fn drawn(gpu: &Gpu, shaders: fn(&Pass) -> Graphics, raster: Raster) -> Drawn {
    let depth = gpu.attachment(Format::D32_SFLOAT, TARGET_SIZE);
    let pass = Pass::new(&[gpu.attachment(RGBA32F, TARGET_SIZE)], Some(depth));
    let mut graphics = shaders(&pass);
    let positions = gpu.buffer(&random_positions());
    graphics.sets = vec![gpu.descriptors(&[Resource::Storage(positions)])];
    graphics.state.raster = raster;
    render(gpu, &pass, &gpu.program(&graphics), |cmd| {
        match graphics.mesh {
            Some(_) => cmd.draw_mesh_tasks([TRIANGLES / TRIANGLES_IN_GROUP, 1, 1]),
            None => cmd.draw(0..3 * TRIANGLES),
        }
    });
    Drawn(floats(gpu, &pass), gpu.read(depth))
}

/// Each of `states` must change the picture, and in the same way for both kinds of shader.
fn assert_alike(gpu: &Gpu, states: &[Raster]) {
    let plain = drawn(gpu, through_vertices, Raster::default());
    assert!(drawn(gpu, through_meshes, Raster::default()) == plain);
    for &raster in states {
        let expected = drawn(gpu, through_vertices, raster);
        assert!(expected != plain, "{raster:?}");
        assert!(drawn(gpu, through_meshes, raster) == expected, "{raster:?}");
    }
}

fn in_mode(polygon_mode: PolygonMode) -> Raster {
    Raster {
        polygon_mode,
        ..Raster::default()
    }
}

#[test]
fn in_every_polygon_mode_and_with_culling() {
    let gpu = gpu(&[
        Feature::MeshShader,
        Feature::FillModeNonSolid,
        Feature::FillRectangle,
    ]);
    let states = [
        in_mode(PolygonMode::LINE),
        in_mode(PolygonMode::POINT),
        in_mode(PolygonMode::FILL_RECTANGLE_NV),
        Raster {
            cull_mode: vk::CullModeFlags::BACK,
            ..in_mode(PolygonMode::LINE)
        },
    ];
    assert_alike(&gpu, &states);
}

#[test]
fn with_depth_bias() {
    let gpu = gpu(&[
        Feature::MeshShader,
        Feature::FillModeNonSolid,
        Feature::DepthBiasClamp,
    ]);
    let biased = |mode, constant, slope, clamp| Raster {
        bias: Some(Bias {
            constant,
            slope,
            clamp,
            ..Bias::default()
        }),
        ..in_mode(mode)
    };
    let states = [
        biased(PolygonMode::FILL, 1000.0, 0.0, 0.0),
        biased(PolygonMode::FILL, 0.0, 2.0, 0.05),
        biased(PolygonMode::LINE, 100.0, 1.0, 0.0),
    ];
    assert_alike(&gpu, &states);
}

#[test]
fn with_conservative_rasterization() {
    let gpu = gpu(&[Feature::MeshShader, Feature::Conservative]);
    let estimating = |conservative, extra_overestimation| Raster {
        conservative,
        extra_overestimation,
        ..Raster::default()
    };
    let states = [
        estimating(Conservative::OVERESTIMATE, 0.0),
        estimating(Conservative::OVERESTIMATE, 0.5),
        estimating(Conservative::UNDERESTIMATE, 0.0),
    ];
    assert_alike(&gpu, &states);
}

#[test]
fn under_the_polygon_mode_override() {
    in_child(&[("SCORIA_POLYGON_MODE", "line")], || {
        let asking = gpu(&[Feature::FillModeNonSolid]);
        let wireframe = drawn(&asking, through_vertices, in_mode(PolygonMode::LINE));
        let unmodified = gpu(&[Feature::MeshShader]);
        assert!(drawn(&unmodified, through_meshes, in_mode(PolygonMode::FILL)) == wireframe);
    });
}
