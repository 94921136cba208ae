//! Derivatives and implicit levels of detail in compute shaders.

use super::harness::*;

/// Not a multiple of four, so that quads do not line up with the lanes of a subgroup.
const WIDTH: usize = 6;
const INVOCATIONS: usize = WIDTH * 4;

/// An older glslang knows only the vendor's extension, which has the same numbers. Both names take nine words.
fn with_khronos_extension(mut code: glsl::Spirv) -> glsl::Spirv {
    let vendor = b"SPV_NV_compute_shader_derivatives\0";
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut code);
    let mut windows = bytes.windows(vendor.len());
    let start = windows.position(|window| window == vendor).unwrap();
    bytes[start..][..vendor.len()].copy_from_slice(b"SPV_KHR_compute_shader_derivatives");
    code
}

/// A texture of 16×16 texels, each of whose levels holds its own number.
fn numbered_levels(gpu: &Gpu) -> Resource<'static> {
    let image = gpu.image(ImageDesc::mipmapped(Format::R32_SFLOAT, [16, 16]));
    for level in 0..image.desc.levels {
        gpu.upload(image, level, &[level as f32; 256]);
    }
    let info = vk::SamplerCreateInfo::default().max_lod(vk::LOD_CLAMP_NONE);
    Resource::Texture(image, gpu.sampler(&info))
}

/// Each of `quads` has the local indices of its top left, top right, bottom left and bottom right invocations.
fn assert_quads(gpu: &Gpu, grouping: &str, quads: &[[usize; 4]]) {
    let source = format!(
        "#extension GL_NV_compute_shader_derivatives : require
        layout(local_size_x = {WIDTH}, local_size_y = 4) in;
        layout({grouping}) in;
        layout(binding = 0) buffer Results {{ vec4 results[]; }};
        layout(binding = 1) buffer Places {{ vec2 places[]; }};
        layout(binding = 2) uniform sampler2D levels;
        void main() {{
            uint i = gl_LocalInvocationIndex;
            float cube = float(i * i * i);
            results[i] = vec4(dFdxFine(cube), dFdyFine(cube), fwidthFine(-cube), texture(levels, places[i]).x);
        }}"
    );
    let cube = |index: usize| index.pow(3) as f32;
    let mut places = [[0.0; 2]; INVOCATIONS];
    let mut expected = [[0.0; 4]; INVOCATIONS];
    for (number, quad) in quads.iter().enumerate() {
        let level = number % 5;
        let texel_size = (1 << level) as f32 / 16.0;
        for (corner, &index) in quad.iter().enumerate() {
            let across = cube(quad[corner | 1]) - cube(quad[corner & 2]);
            let down = cube(quad[corner | 2]) - cube(quad[corner & 1]);
            places[index] = [corner % 2, corner / 2].map(|steps| steps as f32 * texel_size);
            expected[index] = [across, down, across + down, level as f32];
        }
    }
    let code = with_khronos_extension(glsl::compute(&source));
    let resources = [Resource::Storage(gpu.buffer(&places)), numbered_levels(gpu)];
    let got = compute::<[f32; 4]>(gpu, &code, INVOCATIONS, &resources);
    assert_eq!(got, expected);
}

#[test]
fn quads_are_squares_of_the_workgroup() {
    let gpu = testing("VK_KHR_compute_shader_derivatives computeDerivativeGroupQuads")
        .since_layer(295)
        .gpu();
    let mut quads = Vec::new();
    for (x, y) in pixels([WIDTH as u32 / 2, 2]) {
        let first = 2 * (y as usize * WIDTH + x as usize);
        quads.push([first, first + 1, first + WIDTH, first + WIDTH + 1]);
    }
    assert_quads(&gpu, "derivative_group_quadsNV", &quads);
}

#[test]
fn quads_are_runs_of_four_invocations() {
    let gpu = testing("computeDerivativeGroupLinear")
        .needing("VK_KHR_compute_shader_derivatives")
        .since_layer(295)
        .gpu();
    let firsts = (0..INVOCATIONS).step_by(4);
    let quads = Vec::from_iter(firsts.map(|first| [first, first + 1, first + 2, first + 3]));
    assert_quads(&gpu, "derivative_group_linearNV", &quads);
}
