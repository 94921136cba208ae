//! Each kind of descriptor, and the ways to bind and update one.

use ash::vk;
use scoria_tests::{ImageDesc, RGBA8, Resource, glsl};

use crate::support::{assert_pixels, dispatch, gpu};

#[test]
fn uniform_blocks_follow_std140() {
    let gpu = gpu(&[]);
    let words = gpu.buffer(&Vec::from_iter((0..40u8).map(f32::from)));
    let out = gpu.zeroed_words(6);
    let shader = "
        layout(local_size_x = 1) in;
        layout(binding = 0) uniform In { float a; vec3 b; float c[3]; mat3 d; layout(row_major) mat2 e; };
        layout(binding = 1) buffer Out { float result[6]; };
        void main() { result = float[](a, b.z, c[2], d[2][1], e[1][0], e[0][1]); }";
    dispatch(
        &gpu,
        shader,
        &[Resource::Uniform(words), Resource::Storage(out)],
        [1, 1, 1],
    );
    assert_eq!(out.read::<f32>(), [0.0, 6.0, 16.0, 29.0, 33.0, 36.0]);
}

#[test]
fn dynamic_offsets_apply_in_binding_order_and_sets_bind_separately() {
    let gpu = gpu(&[]);
    let source = gpu.buffer(&Vec::from_iter(0..256u32));
    let out = gpu.zeroed_words(256);
    let windows = gpu.descriptors(&[
        Resource::DynamicUniform(source, 16),
        Resource::DynamicStorage(out, 16),
    ]);
    let factors =
        [10u32, 1000].map(|factor| gpu.descriptors(&[Resource::Uniform(gpu.buffer(&[factor; 4]))]));
    let shader = "
        layout(local_size_x = 1) in;
        layout(binding = 0) uniform In { uint value; };
        layout(binding = 1) buffer Out { uint result; };
        layout(set = 1, binding = 0) uniform Factor { uint factor; };
        layout(push_constant) uniform Push { layout(offset = 124) uint addend; };
        void main() { result = value * factor + addend; }";
    let program = gpu.compute_program(&glsl::compute(shader), &[windows, factors[0]], &[]);
    gpu.run(|cmd| {
        cmd.bind(&program);
        cmd.push(&program, &[7u32; 32]);
        cmd.bind_set(&program, 0, windows, &[256, 512]);
        cmd.dispatch([1, 1, 1]);
        cmd.bind_set(&program, 0, windows, &[768, 256]);
        cmd.bind_set(&program, 1, factors[1], &[]);
        cmd.dispatch([1, 1, 1]);
    });
    let out = out.read::<u32>();
    assert_eq!([out[0], out[64], out[128]], [0, 192_007, 647]);
}

#[test]
fn arrays_of_images_combine_with_separate_samplers() {
    let gpu = gpu(&[]);
    let images = [1f32, 2.0, 3.0].map(|scale| {
        let desc = ImageDesc::texture(vk::Format::R32_SFLOAT, [2, 1]);
        Resource::SampledImage(gpu.texture(desc, &[scale, 10.0 * scale]))
    });
    let modes = [
        vk::SamplerAddressMode::REPEAT,
        vk::SamplerAddressMode::CLAMP_TO_EDGE,
    ];
    let samplers = modes.map(|mode| {
        let info = vk::SamplerCreateInfo::default().address_mode_u(mode);
        Resource::Sampler(gpu.sampler(&info))
    });
    let out = gpu.zeroed_words(3);
    let shader = "
        layout(local_size_x = 1) in;
        layout(binding = 0) uniform texture2D images[3];
        layout(binding = 1) uniform sampler samplers[2];
        layout(binding = 2) buffer Out { float result[3]; };
        #define FETCH(i, s) textureLod(sampler2D(images[i], samplers[s]), vec2(1.25, 0.5), 0).r
        void main() { result = float[](FETCH(0, 1), FETCH(2, 0), FETCH(1, 1)); }";
    dispatch(
        &gpu,
        shader,
        &[
            Resource::Array(&images),
            Resource::Array(&samplers),
            Resource::Storage(out),
        ],
        [1, 1, 1],
    );
    assert_eq!(out.read::<f32>(), [10.0, 3.0, 20.0]);
}

#[test]
fn a_texel_buffer_feeds_a_storage_image() {
    let gpu = gpu(&[]);
    let texels = Vec::from_iter((0..=255).map(|index: u8| [index, !index, index / 2, 9]));
    let info = vk::BufferViewCreateInfo::default()
        .buffer(gpu.buffer(&texels).raw)
        .format(RGBA8)
        .offset(256)
        .range(768);
    let view = gpu.create(
        &info,
        ash::Device::create_buffer_view,
        ash::Device::destroy_buffer_view,
    );
    let image = gpu.image(ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(RGBA8, [16, 12])
    });
    let shader = "
        layout(local_size_x = 8, local_size_y = 4) in;
        layout(binding = 0) uniform samplerBuffer texels;
        layout(binding = 1, rgba8) uniform writeonly image2D image;
        void main() {
            ivec2 place = ivec2(gl_GlobalInvocationID.xy);
            imageStore(image, place, texelFetch(texels, place.y * imageSize(image).x + place.x));
        }";
    dispatch(
        &gpu,
        shader,
        &[Resource::UniformTexels(view), Resource::StorageImage(image)],
        [2, 3, 1],
    );
    assert_pixels(&gpu.read::<[u8; 4]>(image), [16, 12], |x, y| {
        texels[(64 + y * 16 + x) as usize]
    });
}

#[test]
fn a_set_is_changed_by_writes_copies_and_templates() {
    let gpu = gpu(&[]);
    let [one, two, three, four] = [1u32, 2, 3, 4].map(|value| gpu.buffer(&[value]));
    let out = gpu.zeroed_words(1);
    let [set, other] = [one, three]
        .map(|source| gpu.descriptors(&[Resource::Storage(source), Resource::Storage(out)]));
    let shader = "
        layout(local_size_x = 1) in;
        layout(binding = 0) buffer In { uint value; };
        layout(binding = 1) buffer Out { uint digits; };
        void main() { digits = digits * 10 + value; }";
    let program = gpu.compute_program(&glsl::compute(shader), &[set], &[]);
    let append = || {
        gpu.run(|cmd| {
            cmd.bind(&program);
            cmd.dispatch([1, 1, 1]);
        });
    };
    let entry = vk::DescriptorUpdateTemplateEntry::default()
        .descriptor_type(vk::DescriptorType::STORAGE_BUFFER);
    let entries = [entry.descriptor_count(1)];
    let template = gpu.create(
        &vk::DescriptorUpdateTemplateCreateInfo::default()
            .descriptor_update_entries(&entries)
            .descriptor_set_layout(set.layout),
        ash::Device::create_descriptor_update_template,
        ash::Device::destroy_descriptor_update_template,
    );

    append();
    gpu.write_descriptor(set.set, 0, 0, Resource::Storage(two));
    append();
    let copy = vk::CopyDescriptorSet::default()
        .src_set(other.set)
        .dst_set(set.set)
        .descriptor_count(1);
    // SAFETY: the sets have the same layout and are not in use.
    unsafe { gpu.device.update_descriptor_sets(&[], &[copy]) };
    append();
    let data = vk::DescriptorBufferInfo {
        buffer: four.raw,
        offset: 0,
        range: 4,
    };
    // SAFETY: the template reads one buffer info at offset 0.
    unsafe {
        gpu.device
            .update_descriptor_set_with_template(set.set, template, (&raw const data).cast());
    }
    append();
    assert_eq!(out.read::<u32>(), [1234]);
}

/// Vulkan leaves these accesses undefined without robustness. Scoria promises to keep them inside the buffer.
#[test]
fn accesses_past_a_buffer_stay_inside_it() {
    let gpu = gpu(&[]);
    let words = gpu.buffer(&[5u32; 128]);
    let indices = gpu.buffer(&[64u32, 65, 100, 127, 1 << 20, 1 << 30, !0, 1 << 31]);
    let shader = "
        layout(local_size_x = 8) in;
        layout(binding = 0) buffer Window { uint window[]; };
        layout(binding = 1) buffer Indices { uint indices[]; };
        void main() { window[indices[gl_LocalInvocationIndex]] += 1; }";
    dispatch(
        &gpu,
        shader,
        &[
            Resource::DynamicStorage(words, 256),
            Resource::Storage(indices),
        ],
        [1, 1, 1],
    );
    assert_eq!(words.read::<u32>()[64..], [5; 64]);
}
