//! Descriptors whose type is decided by what is written to them.

use ash::vk::DescriptorType as Type;

use super::harness::*;

/// A set whose only binding is an array of three mutable descriptors.
fn mutable_set(gpu: &Gpu) -> Descriptors {
    let types = [
        Type::STORAGE_BUFFER,
        Type::SAMPLED_IMAGE,
        Type::STORAGE_IMAGE,
    ];
    let lists = [vk::MutableDescriptorTypeListEXT::default().descriptor_types(&types)];
    let mutable =
        vk::MutableDescriptorTypeCreateInfoEXT::default().mutable_descriptor_type_lists(&lists);
    let bindings = [bindings_of(&[Type::MUTABLE_EXT])[0].descriptor_count(3)];
    let mut info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
    info.p_next = next(&mutable);
    let layout = gpu.create(
        &info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    );
    let sizes = [vk::DescriptorPoolSize {
        ty: Type::MUTABLE_EXT,
        descriptor_count: 3,
    }];
    let mut info = vk::DescriptorPoolCreateInfo::default()
        .max_sets(1)
        .pool_sizes(&sizes);
    info.p_next = next(&mutable);
    let pool = gpu.create(
        &info,
        ash::Device::create_descriptor_pool,
        ash::Device::destroy_descriptor_pool,
    );
    let layouts = [layout];
    let info = vk::DescriptorSetAllocateInfo::default()
        .descriptor_pool(pool)
        .set_layouts(&layouts);
    // SAFETY: the pool is sized for exactly this set.
    let set = unsafe { gpu.device.allocate_descriptor_sets(&info) }.unwrap()[0];
    Descriptors {
        layout,
        set,
        dynamic_count: 0,
    }
}

/// Reads a buffer, a sampled image and a storage image from these elements of `set`.
fn read_elements(gpu: &Gpu, set: Descriptors, elements: [u32; 3]) -> Vec<u32> {
    let code = glsl::compute(
        "#extension GL_EXT_samplerless_texture_functions : require
        layout(constant_id = 0) const int BUFFER = 0;
        layout(constant_id = 1) const int SAMPLED = 0;
        layout(constant_id = 2) const int STORED = 0;
        layout(set = 0, binding = 0) buffer Results { uvec3 results; };
        layout(set = 1, binding = 0) buffer B { uint word; } buffers[3];
        layout(set = 1, binding = 0) uniform utexture2D sampled[3];
        layout(set = 1, binding = 0, r32ui) uniform uimage2D stored[3];
        void main() {
            results.x = buffers[BUFFER].word;
            results.y = texelFetch(sampled[SAMPLED], ivec2(0), 0).x;
            results.z = imageLoad(stored[STORED], ivec2(0)).x;
        }",
    );
    let results = gpu.zeroed_words(3);
    let sets = [gpu.descriptors(&[Resource::Storage(results)]), set];
    run_kernel(gpu, &gpu.compute_program(&code, &sets, &elements));
    results.read()
}

#[test]
fn a_mutable_descriptor_takes_the_type_of_each_write_and_copy() {
    let gpu = testing("VK_EXT_mutable_descriptor_type mutableDescriptorType")
        .since_layer(275)
        .gpu();
    let image = |texel: u32| storage_image(&gpu, Format::R32_UINT, [1, 1], &[texel]);
    let set = mutable_set(&gpu);
    gpu.write_descriptor(set.set, 0, 0, Resource::Storage(gpu.buffer(&[10_u32])));
    gpu.write_descriptor(set.set, 0, 1, Resource::SampledImage(image(11)));
    gpu.write_descriptor(set.set, 0, 2, Resource::StorageImage(image(12)));
    assert_eq!(read_elements(&gpu, set, [0, 1, 2]), [10, 11, 12]);

    let other = mutable_set(&gpu);
    gpu.write_descriptor(other.set, 0, 0, Resource::Storage(gpu.buffer(&[20_u32])));
    gpu.write_descriptor(other.set, 0, 1, Resource::SampledImage(image(21)));
    let copy = vk::CopyDescriptorSet::default()
        .src_set(other.set)
        .dst_set(set.set)
        .dst_array_element(1)
        .descriptor_count(2);
    // SAFETY: neither set is in use.
    unsafe { gpu.device.update_descriptor_sets(&[], &[copy]) };
    gpu.write_descriptor(set.set, 0, 0, Resource::StorageImage(image(22)));
    assert_eq!(read_elements(&gpu, set, [1, 2, 0]), [20, 21, 22]);
}
