//! Subgroups of a known size, their operations on other types, and the older ballots and votes.

use super::harness::*;

const INVOCATIONS: u32 = 64;

/// Evaluates four words for each invocation `i`, which counts through full subgroups. Also returns their size.
fn evaluate(gpu: &Gpu, extensions: &[&str], words: &str) -> (u32, Vec<[u32; 4]>) {
    let extensions = String::from_iter(
        extensions
            .iter()
            .map(|name| format!("#extension {name} : require\n")),
    );
    let code = glsl::compute(&format!(
        "#extension GL_KHR_shader_subgroup_basic : require
        {extensions}
        layout(local_size_x = {INVOCATIONS}) in;
        layout(binding = 0) buffer Results {{ uvec4 results[]; }};
        void main() {{
            uint i = gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID;
            results[i] = uvec4({words});
        }}"
    ));
    let results = gpu.buffer(&[[0_u32; 4]; INVOCATIONS as usize]);
    let program = kernel_on(gpu, &code, results);
    let limits: vk::PhysicalDeviceSubgroupSizeControlProperties =
        gpu.instance.extended_properties();
    let size = limits.min_subgroup_size;
    let mut required = vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default()
        .required_subgroup_size(size);
    let info = compute_info(gpu, &code, &program);
    let stage = info
        .stage
        .flags(vk::PipelineShaderStageCreateFlags::REQUIRE_FULL_SUBGROUPS)
        .push_next(&mut required);
    run_pipeline(gpu, compute_pipeline(gpu, info.stage(stage)), &program);
    (size, results.read())
}

#[track_caller]
fn assert_each(got: &[[u32; 4]], expected: impl Fn(u32) -> [u32; 4]) {
    assert_eq!(got, Vec::from_iter((0..INVOCATIONS).map(expected)));
}

#[test]
fn subgroups_are_full_and_of_the_required_size() {
    let gpu =
        testing("VK_EXT_subgroup_size_control subgroupSizeControl computeFullSubgroups").gpu();
    let words = "gl_SubgroupSize, gl_NumSubgroups, subgroupAdd(1), subgroupElect()";
    let (size, got) = evaluate(&gpu, &["GL_KHR_shader_subgroup_arithmetic"], words);
    assert_each(&got, |i| {
        [size, INVOCATIONS / size, size, (i % size == 0).into()]
    });
}

#[test]
fn a_broadcast_takes_a_computed_lane() {
    let gpu = testing("subgroupBroadcastDynamicId")
        .needing("subgroupSizeControl computeFullSubgroups")
        .gpu();
    let extensions = [
        "GL_KHR_shader_subgroup_ballot",
        "GL_KHR_shader_subgroup_quad",
    ];
    let words = "subgroupBroadcast(i, gl_SubgroupID % gl_SubgroupSize), subgroupQuadBroadcast(i, gl_SubgroupID % 4), 0, 0";
    let (size, got) = evaluate(&gpu, &extensions, words);
    assert_each(&got, |i| {
        let subgroup = i / size;
        let first_of_subgroup = subgroup * size;
        let first_of_quad = i / 4 * 4;
        [
            first_of_subgroup + subgroup % size,
            first_of_quad + subgroup % 4,
            0,
            0,
        ]
    });
}

#[test]
fn operations_work_at_the_width_of_their_type() {
    let gpu = testing("VK_KHR_shader_subgroup_extended_types shaderSubgroupExtendedTypes")
        .needing("subgroupSizeControl computeFullSubgroups shaderInt8 shaderInt16 shaderInt64 shaderFloat16")
        .gpu();
    let extensions = [
        "GL_EXT_shader_explicit_arithmetic_types",
        "GL_EXT_shader_subgroup_extended_types_int8",
        "GL_EXT_shader_subgroup_extended_types_int16",
        "GL_EXT_shader_subgroup_extended_types_int64",
        "GL_EXT_shader_subgroup_extended_types_float16",
        "GL_KHR_shader_subgroup_arithmetic",
        "GL_KHR_shader_subgroup_shuffle",
    ];
    let words = "subgroupInclusiveAdd(uint8_t(100)), int(subgroupMin(int16_t(i * 1000))),
        subgroupExclusiveAdd(0xc0000000ul) >> 32, subgroupShuffleXor(float16_t(i), 1)";
    let (size, got) = evaluate(&gpu, &extensions, words);
    assert_each(&got, |i| {
        let lane = i % size;
        let first = i - lane;
        let least = (first..first + size)
            .map(|other| (other * 1000) as i16)
            .min()
            .unwrap();
        let byte_sum = 100 * (lane + 1) % 256;
        let upper_half_of_wide_sum = lane * 3 / 4;
        let neighbour = i ^ 1;
        [byte_sum, least as u32, upper_half_of_wide_sum, neighbour]
    });
}

#[test]
fn the_older_ballots_and_votes_see_the_whole_subgroup() {
    let gpu = testing("VK_EXT_shader_subgroup_ballot VK_EXT_shader_subgroup_vote")
        .needing("subgroupSizeControl computeFullSubgroups shaderInt64")
        .gpu();
    let extensions = [
        "GL_ARB_shader_ballot",
        "GL_ARB_shader_group_vote",
        "GL_ARB_gpu_shader_int64",
    ];
    let words =
        "ballotARB(i % 3 == 0), readInvocationARB(i, 2) + 100 * readFirstInvocationARB(i), gl_SubGroupLtMaskARB,
        uint(anyInvocationARB(i == 33)) + 2 * uint(allInvocationsARB(i != 1))
            + 4 * uint(allInvocationsEqualARB(i < 62))";
    let (size, got) = evaluate(&gpu, &extensions, words);
    assert_each(&got, |i| {
        let first = i / size * size;
        let ballot = (0..size)
            .filter(|lane| (first + lane).is_multiple_of(3))
            .map(|lane| 1 << lane)
            .sum();
        let holds = |member: u32| (first..first + size).contains(&member);
        let any = u32::from(holds(33));
        let all = u32::from(!holds(1));
        let all_equal = u32::from(!holds(62));
        let reads = first + 2 + 100 * first;
        let lower_lanes = (1 << (i - first)) - 1;
        [ballot, reads, lower_lanes, any + 2 * all + 4 * all_equal]
    });
}
