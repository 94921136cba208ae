//! Blocks of workgroup memory with explicit layouts, which all lie over the same bytes.

use super::harness::*;

/// Fills 32 shared bytes with 1, 2, 3 and so on. Each of eight invocations `i` then evaluates `word`.
fn read_through(gpu: &Gpu, block: &str, word: &str) -> Vec<u32> {
    let source = format!(
        "#extension GL_EXT_shared_memory_block : require
        #extension GL_EXT_scalar_block_layout : require
        #extension GL_EXT_shader_explicit_arithmetic_types : require
        layout(local_size_x = 8) in;
        layout(binding = 0) buffer Results {{ uint results[]; }};
        shared Words {{ uint words[8]; }};
        {block};
        void main() {{
            uint i = gl_LocalInvocationIndex;
            words[i] = 0x04030201 + 0x04040404 * i;
            barrier();
            results[i] = {word};
        }}"
    );
    compute(gpu, &glsl::compute(&source), 8, &[])
}

/// What [`read_through`] leaves in `size` bytes from `offset` on.
fn stored(offset: u32, size: u32) -> u32 {
    (0..size)
        .map(|byte| (offset + byte + 1) << (8 * byte))
        .sum()
}

fn for_each_invocation(word: impl Fn(u32) -> u32) -> Vec<u32> {
    (0..8).map(word).collect()
}

#[test]
fn a_member_lies_at_its_offset() {
    let gpu =
        testing("VK_KHR_workgroup_memory_explicit_layout workgroupMemoryExplicitLayout").gpu();
    let block = "shared Pairs { layout(offset = 8) uvec2 pairs[3]; }";
    let got = read_through(&gpu, block, "pairs[i % 3].y");
    assert_eq!(got, for_each_invocation(|i| stored(12 + 8 * (i % 3), 4)));
}

#[test]
fn vectors_of_three_are_packed_in_the_scalar_layout() {
    let gpu = testing("workgroupMemoryExplicitLayoutScalarBlockLayout")
        .needing("VK_KHR_workgroup_memory_explicit_layout workgroupMemoryExplicitLayout")
        .gpu();
    let block = "layout(scalar) shared Triples { uint first; uvec3 triples[2]; }";
    let got = read_through(&gpu, block, "triples[i % 2].z");
    assert_eq!(got, for_each_invocation(|i| stored(12 + 12 * (i % 2), 4)));
}

#[test]
fn words_are_read_as_bytes_and_halves() {
    let gpu =
        testing("workgroupMemoryExplicitLayout8BitAccess workgroupMemoryExplicitLayout16BitAccess")
            .needing(
                "VK_KHR_workgroup_memory_explicit_layout workgroupMemoryExplicitLayout shaderInt8 shaderInt16",
            )
            .gpu();
    let bytes = read_through(&gpu, "shared Bytes { uint8_t bytes[32]; }", "bytes[3 * i]");
    assert_eq!(bytes, for_each_invocation(|i| stored(3 * i, 1)));
    let block = "shared Halves { uint16_t halves[16]; }";
    let halves = read_through(&gpu, block, "halves[15 - i]");
    assert_eq!(halves, for_each_invocation(|i| stored(30 - 2 * i, 2)));
}
