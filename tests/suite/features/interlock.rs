//! Critical sections of fragment shaders.

use super::harness::*;

/// More than one tile, with partly covered quads at the edges.
const AREA: [u32; 2] = [71, 67];
const INSTANCES: u32 = 60;

/// Each instance covers one of these squares, so that small primitives, which may share a vector, overlap large ones.
fn side(instance: u32) -> u32 {
    if instance.is_multiple_of(10) {
        80
    } else {
        1 + instance % 3
    }
}

/// Each fragment folds its instance into a word of its `cell` with a plain load and store.
fn check(gpu: &Gpu, mode: &str, samples: u32, cell: &str) {
    let vertex = glsl::vertex(
        "layout(location = 0) flat out uint instance;
        out float gl_ClipDistance[2];
        void main() {
            instance = gl_InstanceIndex;
            float side = instance % 10 == 0 ? 80.0 : 1.0 + instance % 3;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
            vec2 pixel = (gl_Position.xy + 1.0) * vec2(71, 67) / 2.0;
            gl_ClipDistance = float[](side - pixel.x, side - pixel.y);
        }",
    );
    let is_ordered = mode.ends_with("_ordered");
    let factor = if is_ordered { 31 } else { 1 };
    let fragment = glsl::fragment(&format!(
        "#extension GL_ARB_fragment_shader_interlock : require
        layout({mode}) in;
        layout(location = 0) flat in uint instance;
        layout(binding = 0) coherent buffer B {{ uint words[67][71][{samples}]; }};
        void main() {{
            ivec2 at = ivec2(gl_FragCoord.xy);
            beginInvocationInterlockARB();
            words[at.y][at.x][{cell}] = words[at.y][at.x][{cell}] * {factor} + instance;
            endInvocationInterlockARB();
        }}"
    ));
    let words = gpu.zeroed_words((AREA[0] * AREA[1] * samples) as usize);
    let pass = Pass::new(&[gpu.multisampled_attachment(RGBA8, AREA, samples)], None);
    let mut graphics = Graphics::new(&pass, vertex, fragment);
    graphics.sets = vec![gpu.descriptors(&[Resource::Storage(words)])];
    graphics.state.blend[0].color_write_mask = vk::ColorComponentFlags::empty();
    render(gpu, &pass, &gpu.program(&graphics), |cmd| {
        cmd.draw_instances(0..3, 0..INSTANCES / 2);
        cmd.draw_instances(0..3, INSTANCES / 2..INSTANCES);
    });
    let size = [AREA[0] * samples, AREA[1]];
    assert_pixels(&words.read::<u32>(), size, |column, y| {
        let x = column / samples;
        let mut word = 0_u32;
        for instance in 0..INSTANCES {
            if x.max(y) < side(instance) {
                word = word.wrapping_mul(factor).wrapping_add(instance);
            }
        }
        word
    });
}

#[test]
fn fragments_of_a_pixel_enter_one_at_a_time_and_in_order() {
    let gpu = testing("VK_EXT_fragment_shader_interlock fragmentShaderPixelInterlock")
        .needing("fragmentStoresAndAtomics shaderClipDistance")
        .gpu();
    check(&gpu, "pixel_interlock_ordered", 1, "0");
    check(&gpu, "pixel_interlock_unordered", 1, "0");
}

#[test]
fn fragments_of_a_sample_enter_one_at_a_time_and_in_order() {
    let gpu = testing("fragmentShaderSampleInterlock")
        .needing("VK_EXT_fragment_shader_interlock fragmentStoresAndAtomics shaderClipDistance sampleRateShading")
        .gpu();
    check(&gpu, "sample_interlock_ordered", 4, "gl_SampleID");
    check(&gpu, "sample_interlock_unordered", 4, "gl_SampleID");
}

#[test]
fn the_samples_of_one_fragment_exclude_each_other_under_a_pixel_interlock() {
    let gpu = testing("fragmentShaderPixelInterlock")
        .needing("VK_EXT_fragment_shader_interlock fragmentStoresAndAtomics sampleRateShading")
        .gpu();
    let words = gpu.zeroed_words(64);
    let pass = Pass::new(&[gpu.multisampled_attachment(RGBA8, SIZE, 4)], None);
    let mut graphics = full_screen(
        &pass,
        "#extension GL_ARB_fragment_shader_interlock : require
        layout(pixel_interlock_ordered) in;
        layout(binding = 0) coherent buffer B { uint words[8][8]; };
        void main() {
            beginInvocationInterlockARB();
            words[int(gl_FragCoord.y)][int(gl_FragCoord.x)] += 1 << 8 * gl_SampleID;
            endInvocationInterlockARB();
            result = vec4(1);
        }",
    );
    graphics.sets = vec![gpu.descriptors(&[Resource::Storage(words)])];
    render(&gpu, &pass, &gpu.program(&graphics), |cmd| {
        cmd.draw_instances(0..3, 0..5);
    });
    assert_eq!(words.read::<[u8; 4]>(), [[5; 4]; 64]);
}
