//! Vertex fetch and the draw commands. Each vertex becomes a point whose pixel holds what the shader saw.

use ash::vk;
use scoria_tests::{Gpu, Graphics, Pass, RGBA32F, Recorder, VertexBinding, glsl};

use crate::support::{assert_close, assert_pixels, full_screen, gpu};

const SIZE: [u32; 2] = [32, 4];
const UNTOUCHED: [f32; 4] = [0.0; 4];

/// Shows `value` at column `gl_VertexIndex` of row `gl_InstanceIndex`.
fn show(
    gpu: &Gpu,
    bindings: &[VertexBinding],
    inputs: &str,
    value: &str,
    body: impl Fn(&Recorder),
) -> Vec<[f32; 4]> {
    let vertex = glsl::vertex(&format!(
        "{inputs}
        layout(location = 0) flat out vec4 value;
        void main() {{
            value = {value};
            gl_Position = vec4((vec2(gl_VertexIndex, gl_InstanceIndex) + 0.5) / vec2(16, 2) - 1.0, 0, 1);
            gl_PointSize = 1.0;
        }}"
    ));
    let fragment = "layout(location = 0) flat in vec4 value; layout(location = 0) out vec4 result;
        void main() { result = value; }";
    let pass = Pass::new(&[gpu.attachment(RGBA32F, SIZE)], None);
    let mut graphics = Graphics::new(&pass, vertex, glsl::fragment(fragment));
    graphics.state.topology = vk::PrimitiveTopology::POINT_LIST;
    graphics.state.vertex_bindings = bindings.to_vec();
    gpu.run(|cmd| {
        cmd.bind(&gpu.program(&graphics));
        cmd.render(&pass, || body(cmd));
    });
    gpu.read(pass.colors[0])
}

#[test]
fn attributes_are_converted_and_padded() {
    use vk::Format;
    let gpu = gpu(&[]);
    let bytes = [0x00, 0x3c, 0x80, 0xc0, 0x00, 0x00, 0x20, 0x40u8];
    let cases = [
        (
            Format::R8G8B8A8_UNORM,
            "vec4",
            [0.0, 60.0 / 255.0, 128.0 / 255.0, 192.0 / 255.0],
        ),
        (
            Format::B8G8R8A8_UNORM,
            "vec4",
            [128.0 / 255.0, 60.0 / 255.0, 0.0, 192.0 / 255.0],
        ),
        (
            Format::R8G8B8A8_SNORM,
            "vec4",
            [0.0, 60.0 / 127.0, -1.0, -64.0 / 127.0],
        ),
        (Format::R8G8_UINT, "uvec4", [0.0, 60.0, 0.0, 1.0]),
        (Format::R16G16_SINT, "ivec4", [15360.0, -16256.0, 0.0, 1.0]),
        (
            Format::R16G16B16A16_SFLOAT,
            "vec4",
            [1.0, -2.25, 0.0, 2.0625],
        ),
        (
            Format::A2B10G10R10_UNORM_PACK32,
            "vec4",
            [0.0, 15.0 / 1023.0, 8.0 / 1023.0, 1.0],
        ),
        (
            Format::R32G32_SFLOAT,
            "vec4",
            [f32::from_bits(0xc080_3c00).into(), 2.5, 0.0, 1.0],
        ),
    ];
    let buffer = gpu.buffer(&[[0xff; 8], [0xff; 8], [0xff; 8], bytes]);
    for (format, glsl_type, expected) in cases {
        let binding = VertexBinding {
            stride: 16,
            rate: vk::VertexInputRate::VERTEX,
            attributes: vec![(format, 8)],
        };
        let inputs = format!("layout(location = 0) in {glsl_type} a;");
        let got = show(&gpu, &[binding], &inputs, "vec4(a)", |cmd| {
            cmd.vertex_buffers(&[buffer]);
            cmd.draw(1..2);
        });
        assert_close(got[1], expected, 1e-6, format);
    }
}

#[test]
fn direct_and_indirect_draws_step_through_vertices_and_instances() {
    let gpu = gpu(&[]);
    let bindings = [
        VertexBinding::floats(&[1]),
        VertexBinding {
            rate: vk::VertexInputRate::INSTANCE,
            ..VertexBinding::floats(&[1])
        },
    ];
    let buffers = [100f32, 200.0].map(|base| {
        gpu.buffer(&Vec::from_iter(
            (0..32u8).map(|index| base + f32::from(index)),
        ))
    });
    let arguments = gpu.buffer(&[!0u32, 21, 3, 5, 0]);
    for first_instance in [1, 0] {
        let inputs = "layout(location = 0) in float a; layout(location = 1) in float b;";
        let got = show(&gpu, &bindings, inputs, "vec4(a, b, 0, 1)", |cmd| {
            cmd.vertex_buffers(&buffers);
            if first_instance == 0 {
                // SAFETY: the buffer holds one command at offset 4.
                unsafe {
                    gpu.device
                        .cmd_draw_indirect(cmd.raw, arguments.raw, 4, 1, 16);
                }
            } else {
                cmd.draw_instances(5..26, 1..4);
            }
        });
        assert_pixels(&got, SIZE, |x, y| {
            let is_drawn =
                (5..26).contains(&x) && (first_instance..first_instance + 3).contains(&y);
            if is_drawn {
                [100.0 + x as f32, 200.0 + y as f32, 0.0, 1.0]
            } else {
                UNTOUCHED
            }
        });
    }
}

#[test]
fn indices_of_both_sizes_take_a_vertex_offset() {
    let gpu = gpu(&[]);
    let indices = [0u16, 30, 7, 7, 12, 4, 33];
    let buffers = [
        (gpu.buffer(&indices), vk::IndexType::UINT16),
        (gpu.buffer(&indices.map(u32::from)), vk::IndexType::UINT32),
    ];
    for (buffer, index_type) in buffers {
        let got = show(&gpu, &[], "", "vec4(1)", |cmd| {
            cmd.index_buffer(buffer, index_type);
            cmd.draw_indexed(1..6, -3);
        });
        assert_pixels(&got, SIZE, |x, y| {
            if y == 0 && [27, 4, 9, 1].contains(&x) {
                [1.0; 4]
            } else {
                UNTOUCHED
            }
        });
    }
}

#[test]
fn the_restart_index_splits_a_strip() {
    let gpu = gpu(&[]);
    let pass = Pass::new(&[gpu.attachment(RGBA32F, SIZE)], None);
    let mut graphics = full_screen(&pass, "void main() { result = vec4(1); }");
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2((gl_VertexIndex >> 1) / 4.0, gl_VertexIndex & 1);
            gl_Position = vec4(uv * 2.0 - 1.0, 0, 1);
        }",
    );
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.state.primitive_restart = true;
    // The first strip has an odd number of triangles, so a winding that is not reset gets the second one culled.
    graphics.state.raster.cull_mode = vk::CullModeFlags::BACK;
    let indices = gpu.buffer(&[0u16, 1, 2, 3, 3, !0, 4, 5, 6, 7]);
    gpu.run(|cmd| {
        cmd.bind(&gpu.program(&graphics));
        cmd.index_buffer(indices, vk::IndexType::UINT16);
        cmd.render(&pass, || cmd.draw_indexed(0..10, 0));
    });
    assert_pixels(&gpu.read(pass.colors[0]), SIZE, |x, _| {
        if x / 8 % 2 == 0 { [1.0; 4] } else { UNTOUCHED }
    });
}
