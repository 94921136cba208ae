//! Accesses beyond a resource, and to no resource.

use super::harness::*;

/// Makes a buffer descriptor end at `range`, short of its buffer's end.
fn narrow(
    gpu: &Gpu,
    set: Descriptors,
    binding: u32,
    kind: vk::DescriptorType,
    buffer: Buffer,
    range: u64,
) {
    let infos = [vk::DescriptorBufferInfo {
        buffer: buffer.raw,
        offset: 0,
        range,
    }];
    let write = vk::WriteDescriptorSet::default()
        .dst_set(set.set)
        .dst_binding(binding)
        .descriptor_type(kind);
    // SAFETY: the set is not in use.
    unsafe {
        gpu.device
            .update_descriptor_sets(&[write.buffer_info(&infos)], &[]);
    }
}

/// Each invocation reads three kinds of buffer at its index, and writes to two of them.
fn buffer_kernel() -> glsl::Spirv {
    glsl::compute(
        "layout(local_size_x = 8) in;
        layout(binding = 0) buffer Results { uvec4 results[]; };
        layout(binding = 1) buffer S { uint stored[]; };
        layout(binding = 2) uniform U { uvec4 uniforms[64]; };
        layout(binding = 3, r32ui) uniform uimageBuffer texels;
        void main() {
            uint lane = gl_LocalInvocationIndex;
            uint i = lane < 7 ? lane : 1 << 28;
            results[lane] = uvec4(stored[i], uniforms[8 * lane].x, imageLoad(texels, int(i)).x, stored.length());
            stored[i] = 100;
            atomicAdd(stored[i], 1);
            imageStore(texels, int(i), uvec4(100));
        }",
    )
}

#[test]
fn beyond_its_range_a_buffer_reads_zero_and_takes_no_write() {
    let gpu = testing("VK_EXT_robustness2 robustBufferAccess robustBufferAccess2").gpu();
    let results = gpu.zeroed_words(32);
    let stored = gpu.buffer(&[1_u32; 8]);
    let uniforms = gpu.buffer(&[2_u32; 256]);
    let texels = texel_buffer(&gpu, &[3; 5], 0);
    let set = gpu.descriptors(&[
        Resource::Storage(results),
        Resource::Storage(stored),
        Resource::Uniform(uniforms),
        Resource::StorageTexels(texels.view),
    ]);
    narrow(&gpu, set, 1, vk::DescriptorType::STORAGE_BUFFER, stored, 12);
    narrow(
        &gpu,
        set,
        2,
        vk::DescriptorType::UNIFORM_BUFFER,
        uniforms,
        256,
    );
    run_kernel(&gpu, &gpu.compute_program(&buffer_kernel(), &[set], &[]));
    let expected = (0..8).map(|lane| {
        let word = if lane < 3 { 1 } else { 0 };
        let uniform = if lane < 2 { 2 } else { 0 };
        let texel = if lane < 5 { 3 } else { 0 };
        let length = 3;
        [word, uniform, texel, length]
    });
    assert_eq!(results.read::<[u32; 4]>(), Vec::from_iter(expected));
    assert_eq!(stored.read::<u32>(), [101, 101, 101, 1, 1, 1, 1, 1]);
    assert_eq!(texels.buffer.read::<u32>(), [100; 5]);
}

/// What a fetch and a load give inside a 2×2 image of red alone, and at three places beyond it. Stores go there too.
fn beyond_an_image(gpu: &Gpu) -> Vec<[[u32; 4]; 2]> {
    let image = storage_image(gpu, Format::R32_UINT, [2, 2], &[1_u32, 2, 3, 4]);
    let code = glsl::compute(
        "layout(local_size_x = 4) in;
        layout(binding = 0) buffer Results { uvec4 results[][2]; };
        layout(binding = 1) uniform usampler2D sampled;
        layout(binding = 2, r32ui) uniform uimage2D stored;
        void main() {
            uint i = gl_LocalInvocationIndex;
            ivec2 at = ivec2[](ivec2(1), ivec2(2, 0), ivec2(-1, 1), ivec2(0, 1 << 30))[i];
            results[i] = uvec4[](texelFetch(sampled, at, 0), imageLoad(stored, at));
            if (i > 0) imageStore(stored, at, uvec4(9));
        }",
    );
    let resources = [
        Resource::Texture(image, gpu.sampler(&Default::default())),
        Resource::StorageImage(image),
    ];
    let mut results = compute(gpu, &code, 4, &resources);
    assert_eq!(gpu.read::<u32>(image), [1, 2, 3, 4]);
    let inside = results.remove(0);
    assert_eq!(inside, [[4, 0, 0, 1]; 2]);
    results
}

#[test]
fn beyond_a_robust_image_colour_is_zero() {
    let gpu = testing("VK_EXT_image_robustness robustImageAccess").gpu();
    for texel in beyond_an_image(&gpu).as_flattened() {
        assert!(matches!(texel, [0, 0, 0, 0 | 1]), "{texel:?}");
    }
}

#[test]
fn beyond_a_more_robust_image_a_missing_alpha_is_one_and_so_it_is_beyond_the_levels() {
    let gpu = testing("robustImageAccess2")
        .needing("VK_EXT_robustness2")
        .gpu();
    assert_eq!(beyond_an_image(&gpu), [[[0, 0, 0, 1]; 2]; 3]);
    let image = gpu.texture(ImageDesc::mipmapped(RGBA8, [2, 2]), &[255_u8; 16]);
    let texture = Resource::Texture(image, gpu.sampler(&Default::default()));
    let places = [
        [0.0, 0.0, 1.0, 0.0],
        [1.0, 0.0, 1.0, 0.0],
        [0.0, 0.0, 2.0, 0.0],
        [0.0, 0.0, -1.0, 0.0],
    ];
    let got = sample(
        &gpu,
        texture,
        "sampler2D",
        "texelFetch(image, ivec2(p.xy), int(p.z))",
        &places,
    );
    assert_eq!(got, [[1.0; 4], [0.0; 4], [0.0; 4], [0.0; 4]]);
}

#[test]
fn null_descriptors_read_zero_and_have_no_size() {
    let gpu = testing("nullDescriptor")
        .needing("VK_EXT_robustness2")
        .gpu();
    let mut buffer = gpu.zeroed_words(1);
    buffer.raw = vk::Buffer::null();
    let resources = [
        Resource::Storage(buffer),
        Resource::Uniform(buffer),
        Resource::StorageTexels(vk::BufferView::null()),
    ];
    assert_eq!(
        compute::<[u32; 4]>(&gpu, &buffer_kernel(), 8, &resources),
        [[0; 4]; 8]
    );

    let image = Image {
        view: vk::ImageView::null(),
        ..gpu.attachment(RGBA8, SIZE)
    };
    let texture = Resource::Texture(image, gpu.trilinear_sampler());
    let expression =
        "vec4(textureLod(image, p.xy, 0.0).rg, textureSize(image, 0).x, textureQueryLevels(image))";
    assert_eq!(
        sample(&gpu, texture, "sampler2D", expression, &[[0.5; 4]]),
        [[0.0; 4]]
    );
}

#[test]
fn attributes_beyond_their_buffer_or_in_none_read_zero() {
    let gpu = testing("robustBufferAccess2 nullDescriptor")
        .needing("VK_EXT_robustness2 robustBufferAccess")
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = attribute_points(&pass);
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[2])];
    let program = gpu.program(&graphics);
    let buffer = gpu.buffer(&[7.0_f32; 16]);
    // SAFETY: the command buffer is recording, and robustness makes every read valid.
    render(&gpu, &pass, &program, |cmd| unsafe {
        gpu.device
            .cmd_bind_vertex_buffers2(cmd.raw, 0, &[buffer.raw], &[8], Some(&[24]), None);
        cmd.draw_instances(0..8, 0..1);
        gpu.device
            .cmd_bind_vertex_buffers(cmd.raw, 0, &[vk::Buffer::null()], &[0]);
        cmd.draw_instances(0..8, 1..8);
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        if x < 3 && y == 0 {
            [7.0, 7.0, 0.0, 1.0]
        } else {
            [0.0, 0.0, 0.0, 1.0]
        }
    });
}
