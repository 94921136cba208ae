//! Sizes and counts that real data reaches, far beyond the least that Vulkan asks for.

use super::harness::*;
use crate::support::{gpu, gpu_without_layer};

#[test]
fn a_hundred_thousand_allocations_keep_their_own_contents() {
    const COUNT: u32 = 100_000;
    // The layer takes far longer over them than the driver does.
    let gpu = gpu_without_layer(&[]);
    assert!(gpu.instance.properties().limits.max_memory_allocation_count >= 1_000_000);
    let buffers = Vec::from_iter((0..COUNT).map(|index| gpu.buffer(&[index; 16])));
    gpu.run(|cmd| cmd.copy_buffer(buffers[COUNT as usize - 1], 0..64, buffers[0], 0));
    assert_eq!(buffers[0].read::<u32>(), [COUNT - 1; 16]);
    for (buffer, index) in buffers.iter().zip(0..).skip(1) {
        assert_eq!(buffer.read::<u32>(), [index; 16]);
    }
}

#[test]
fn a_shader_reaches_the_end_of_a_binding_of_nearly_four_gibibytes() {
    const BYTES: u64 = (1 << 32) - 4096;
    let gpu = gpu(&[]);
    assert!(u64::from(gpu.instance.properties().limits.max_storage_buffer_range) >= BYTES);
    let large = gpu.uninitialised_buffer_for(vk::BufferUsageFlags::empty(), BYTES);
    gpu.run(|cmd| cmd.fill(large, BYTES - 32..BYTES, 100));
    let source = "layout(local_size_x = 8) in;
        layout(binding = 0) buffer Large { uint words[]; };
        void main() {
            uint lane = gl_LocalInvocationIndex;
            uint count = uint(words.length());
            words[count - 8 + lane] += lane;
            atomicAdd(words[count - 8 + lane], 10);
            if (lane == 0) words[1 << 29] = count;
        }";
    dispatch(&gpu, source, &[Resource::Storage(large)], [1; 3]);
    let seen = gpu.zeroed_words(9);
    gpu.run(|cmd| {
        cmd.copy_buffer(large, 1 << 31..(1 << 31) + 4, seen, 0);
        cmd.copy_buffer(large, BYTES - 32..BYTES, seen, 4);
    });
    assert_eq!(
        seen.read::<u32>(),
        [(BYTES / 4) as u32, 110, 111, 112, 113, 114, 115, 116, 117]
    );
}

/// glslang refuses more than 256 `max_vertices`, so the number is raised afterwards.
fn raise_output_vertices(code: &mut [u32], count: u32) {
    const EXECUTION_MODE_OF_FOUR_WORDS: u32 = (4 << 16) | 16;
    const OUTPUT_VERTICES: u32 = 26;
    let is_the_mode =
        |words: &[u32]| words[0] == EXECUTION_MODE_OF_FOUR_WORDS && words[2] == OUTPUT_VERTICES;
    let start = code.windows(4).position(is_the_mode).unwrap();
    code[start + 3] = count;
}

#[test]
fn a_geometry_shader_emits_1024_vertices() {
    let gpu = testing("geometryShader").gpu();
    let limits = gpu.instance.properties().limits;
    assert!(limits.max_geometry_output_vertices >= 1024);
    // Each vertex has a position and a colour.
    assert!(limits.max_geometry_total_output_components >= 1024 * 8);
    let size = [32, 32];
    let pass = Pass::new(&[gpu.attachment(RGBA32F, size)], None);
    let vertex = glsl::vertex("void main() { gl_Position = vec4(0); }");
    let mut graphics = Graphics::new(&pass, vertex, copy_input());
    graphics.state.topology = PrimitiveTopology::POINT_LIST;
    let mut geometry = glsl::geometry(
        "layout(points) in;
        layout(points, max_vertices = 256) out;
        out gl_PerVertex { vec4 gl_Position; };
        layout(location = 0) flat out vec4 value;
        void main() {
            for (int i = 0; i < 1024; i++) {
                value = vec4(i);
                gl_Position = vec4((vec2(i % 32, i / 32) + 0.5) / 16.0 - 1.0, 0, 1);
                EmitVertex();
            }
        }",
    );
    raise_output_vertices(&mut geometry, 1024);
    graphics.geometry = Some(geometry);
    draw(&gpu, &graphics, 1);
    assert_pixels(&floats(&gpu, &pass), size, |x, y| [(x + 32 * y) as f32; 4]);
}

#[test]
fn a_volume_may_be_4096_long_on_any_side() {
    let gpu = gpu(&[]);
    let source = "layout(binding = 0) buffer Results { uint results[]; };
        layout(binding = 1) uniform usampler3D volume;
        void main() {
            ivec3 size = textureSize(volume, 0);
            results[0] = texelFetch(volume, size - 1, 0).x;
            results[1] = textureLod(volume, (vec3(size) - 1.5) / vec3(size), 0.0).x;
        }";
    let texels = Vec::from_iter(0..4096_u32 * 4);
    for [width, height, depth] in [[4096, 2, 2], [2, 4096, 2], [2, 2, 4096]] {
        let desc = ImageDesc {
            layers: depth,
            view_type: vk::ImageViewType::TYPE_3D,
            ..ImageDesc::texture(Format::R32_UINT, [width, height])
        };
        let image = gpu.texture(desc, &texels);
        assert!(gpu.read::<u32>(image) == texels);
        let texture = Resource::Texture(image, gpu.sampler(&Default::default()));
        let last = width * height * depth - 1;
        let seen = compute::<u32>(&gpu, &glsl::compute(source), 2, &[texture]);
        assert_eq!(seen, [last, last - 1 - width - width * height]);
    }
}
