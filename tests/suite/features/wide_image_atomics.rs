//! Atomic operations on images of 64-bit integers.

use super::harness::*;

const GROUPS: u32 = 8;
const INVOCATIONS: u64 = GROUPS as u64 * 32;
/// Its multiples differ in both halves and in their sign, and their sums carry from one half to the other.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;
const INITIAL: u64 = 0x1234_5678_9abc_def0;

/// Like [`storage_image`], for formats that cannot be sampled.
fn wide_image(gpu: &Gpu, format: Format, size: [u32; 2], texels: &[u64]) -> Image {
    use vk::ImageUsageFlags as Usage;
    let desc = ImageDesc::texture(format, size);
    let usage = Usage::STORAGE | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    let image = gpu.view_of(gpu.bound_image(&desc.create_info().usage(usage)), desc);
    gpu.run(|cmd| cmd.transition(image, vk::ImageLayout::UNDEFINED, GENERAL));
    gpu.upload(image, 0, texels);
    image
}

#[test]
fn every_operation_acts_on_all_64_bits_of_a_texel() {
    let gpu = testing("VK_EXT_shader_image_atomic_int64 shaderImageInt64Atomics")
        .needing("shaderInt64")
        .gpu();
    let source = format!(
        "#extension GL_EXT_shader_image_int64 : require
        #extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
        layout(local_size_x = 32) in;
        layout(binding = 0, r64ui) uniform u64image2D unsigned_image;
        layout(binding = 1, r64i) uniform i64image2D signed_image;
        layout(binding = 2) buffer Replaced {{ uint64_t replaced[]; }};
        void main() {{
            uint i = gl_GlobalInvocationID.x;
            uint64_t value = (i + 1) * {STEP}ul;
            imageAtomicAdd(unsigned_image, ivec2(0, 0), value);
            imageAtomicMin(unsigned_image, ivec2(1, 0), value);
            imageAtomicMax(unsigned_image, ivec2(2, 0), value);
            imageAtomicXor(unsigned_image, ivec2(3, 0), value);
            imageAtomicOr(unsigned_image, ivec2(0, 1), 1ul << (i % 16 * 4));
            imageAtomicAnd(unsigned_image, ivec2(1, 1), ~(1ul << (i % 16 * 4)));
            // All but one invocation expect a wrong upper half.
            imageAtomicCompSwap(unsigned_image, ivec2(2, 1), {INITIAL}ul ^ (uint64_t(i ^ 77) << 32), value);
            replaced[i] = imageAtomicExchange(unsigned_image, ivec2(3, 1), value);
            imageAtomicMin(signed_image, ivec2(0, 0), int64_t(value));
            imageAtomicMax(signed_image, ivec2(1, 0), int64_t(value));
        }}"
    );
    let unsigned = wide_image(&gpu, Format::R64_UINT, [4, 2], &[INITIAL; 8]);
    let signed = wide_image(&gpu, Format::R64_SINT, [2, 1], &[0; 2]);
    let replaced = gpu.buffer(&[0_u64; INVOCATIONS as usize]);
    let resources = [
        Resource::StorageImage(unsigned),
        Resource::StorageImage(signed),
        Resource::Storage(replaced),
    ];
    dispatch(&gpu, &source, &resources, [GROUPS, 1, 1]);

    let mut values = Vec::from_iter((1..=INVOCATIONS).map(|i| i.wrapping_mul(STEP)));
    let folded = |operation: fn(u64, u64) -> u64| values.iter().copied().fold(INITIAL, operation);
    let every_fourth_bit = 0x1111_1111_1111_1111;
    let expected = [
        folded(u64::wrapping_add),
        folded(u64::min),
        folded(u64::max),
        folded(|a, b| a ^ b),
        INITIAL | every_fourth_bit,
        INITIAL & !every_fourth_bit,
        values[77],
    ];
    let texels = gpu.read::<u64>(unsigned);
    assert_eq!(texels[..7], expected);
    let as_signed = || values.iter().map(|&value| value as i64);
    let extremes = [as_signed().min().unwrap(), as_signed().max().unwrap()];
    assert_eq!(gpu.read::<i64>(signed), extremes);

    // In whatever order the exchanges ran, each value was either replaced once or remains.
    let mut seen = replaced.read::<u64>();
    seen.push(texels[7]);
    seen.sort_unstable();
    values.push(INITIAL);
    values.sort_unstable();
    assert_eq!(seen, values);
}
