//! Pipeline caches and shader binaries. The fixtures were stored by the first release, and every later one must open them.

use ash::prelude::VkResult;
use ash::vk;
use scoria_tests::{Feature, Gpu, Resource, glsl};

use crate::support::{assert_first_message_has, gpu_without_layer};

const CACHE: &[u8] = include_bytes!("fixtures/pipeline-cache-1.bin");
/// A kernel that multiplies the first word of a buffer by a constant, which is specialised to 6.
const BINARY: &[u8] = include_bytes!("fixtures/shader-binary-1.bin");

/// Runs the binary on the number 7, and returns the result and the binary that the driver gives back.
fn run_binary(gpu: &Gpu, binary: &[u8]) -> VkResult<(u32, Vec<u8>)> {
    let buffer = gpu.buffer(&[7u32]);
    let stage = vk::ShaderStageFlags::COMPUTE;
    let set = gpu.descriptors(&[Resource::Storage(buffer)]);
    let layouts = [set.layout];
    let binder = gpu.compute_program(&glsl::compute("void main() {}"), &[set], &[]);
    let info = vk::ShaderCreateInfoEXT::default()
        .stage(stage)
        .code_type(vk::ShaderCodeTypeEXT::BINARY)
        .code(binary)
        .set_layouts(&layouts);
    // SAFETY: the shader is destroyed after the work that uses it.
    unsafe {
        let shader = gpu
            .shader_object
            .create_shaders(&[info], None)
            .map_err(|(_, error)| error)?[0];
        gpu.run(|cmd| {
            cmd.bind(&binder);
            gpu.shader_object
                .cmd_bind_shaders(cmd.raw, &[stage], &[shader]);
            cmd.dispatch([1; 3]);
        });
        let stored = gpu.shader_object.get_shader_binary_data(shader);
        gpu.shader_object.destroy_shader(shader, None);
        Ok((buffer.read::<u32>()[0], stored?))
    }
}

/// Copies of `bytes` that are cut short at each place, or have a bit flipped there.
fn damaged(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (1..bytes.len()).flat_map(|at| {
        let mut flipped = bytes.to_vec();
        flipped[at] ^= 1 << (at % 8);
        [bytes[..at].to_vec(), flipped]
    })
}

#[test]
fn the_first_shader_binary_still_runs_and_is_stored_the_same() {
    assert_eq!(
        run_binary(&gpu_without_layer(&[Feature::ShaderObject]), BINARY),
        Ok((42, BINARY.to_vec()))
    );
}

#[test]
fn a_damaged_or_later_shader_binary_is_refused() {
    let gpu = gpu_without_layer(&[Feature::ShaderObject]);
    // A binary starts with three words: a signature, the version of its format, and a checksum of the rest.
    let later = [&BINARY[..4], &3u32.to_le_bytes(), &BINARY[8..]].concat();
    // Machine code in place of the SPIR-V, under a right checksum.
    let body = [
        &BINARY[12..24],
        &4u32.to_le_bytes(),
        &[0x0f, 0x0b, 0x0f, 0x0b],
    ]
    .concat();
    let forged = [&BINARY[..8], &crc32fast::hash(&body).to_le_bytes(), &body].concat();
    for binary in damaged(BINARY).chain([later]) {
        assert_eq!(
            gpu.scope(|| run_binary(&gpu, &binary)),
            Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)
        );
    }
    assert_eq!(
        run_binary(&gpu, &forged),
        Err(vk::Result::ERROR_INITIALIZATION_FAILED)
    );
    assert_first_message_has(&gpu, "malformed");
}

#[test]
fn any_cache_is_accepted_and_the_first_is_still_current() {
    let gpu = gpu_without_layer(&[]);
    assert_eq!(CACHE[16..], gpu.instance.properties().pipeline_cache_uuid);
    for data in damaged(CACHE).chain([CACHE.to_vec(), [CACHE, &[0xcc; 999]].concat()]) {
        let info = vk::PipelineCacheCreateInfo::default().initial_data(&data);
        let cache = gpu.create(
            &info,
            ash::Device::create_pipeline_cache,
            ash::Device::destroy_pipeline_cache,
        );
        // SAFETY: the cache belongs to the device.
        let stored = unsafe { gpu.device.get_pipeline_cache_data(cache) };
        assert_eq!(stored.unwrap(), CACHE);
    }
}
