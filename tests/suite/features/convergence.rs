//! Which invocations take part in an operation of a subgroup or a quad, and rotation among them.
//!
//! An older glslang does not know these extensions, so the shaders give their SPIR-V by number.

use super::harness::*;

const INVOCATIONS: u32 = 64;

/// Runs `source` in full subgroups. Its `uvec4 f(uint lane)` must give what `expected` does for a lane and a size.
fn assert_lanes(gpu: &Gpu, source: &str, expected: impl Fn(u32, u32) -> [u32; 4]) {
    let code = glsl::compute(&format!(
        "#extension GL_EXT_spirv_intrinsics : require
        #extension GL_KHR_shader_subgroup_arithmetic : require
        layout(local_size_x = {INVOCATIONS}) in;
        layout(binding = 0) buffer Results {{ uvec4 results[]; }};
        {source}
        void main() {{
            results[gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID] = f(gl_SubgroupInvocationID);
        }}"
    ));
    let results = gpu.buffer(&[[0_u32; 4]; INVOCATIONS as usize]);
    let program = kernel_on(gpu, &code, results);
    let mut info = compute_info(gpu, &code, &program);
    info.stage.flags = vk::PipelineShaderStageCreateFlags::REQUIRE_FULL_SUBGROUPS;
    run_pipeline(gpu, compute_pipeline(gpu, info), &program);
    let properties: vk::PhysicalDeviceSubgroupProperties = gpu.instance.extended_properties();
    let size = properties.subgroup_size;
    let expected = Vec::from_iter((0..INVOCATIONS).map(|index| expected(index % size, size)));
    assert_eq!(results.read::<[u32; 4]>(), expected);
}

#[test]
fn invocations_part_at_each_branch_and_meet_again_at_its_end() {
    let gpu = testing("VK_KHR_shader_maximal_reconvergence shaderMaximalReconvergence")
        .needing("computeFullSubgroups")
        .since_layer(276)
        .gpu();
    let source = r#"// MaximallyReconvergesKHR
        spirv_execution_mode(extensions = ["SPV_KHR_maximal_reconvergence"], 6023);
        uint returning_early(uint lane) {
            if (lane < 3) return subgroupAdd(1);
            return subgroupAdd(100);
        }
        uvec4 f(uint lane) {
            uvec4 counts = uvec4(0);
            for (uint turn = 0; ; counts.y += subgroupAdd(1), turn++) {
                if (turn == lane % 4) {
                    counts.x = subgroupAdd(1);
                    break;
                }
                if (lane % 2 == 0) continue;
            }
            counts.z = returning_early(lane);
            counts.w = subgroupAdd(1);
            return counts;
        }"#;
    assert_lanes(&gpu, source, |lane, size| {
        let leaving_together = size / 4;
        let staying = (0..lane % 4).map(|turn| (3 - turn) * leaving_together);
        let returning = if lane < 3 { 3 } else { 100 * (size - 3) };
        [leaving_together, staying.sum(), returning, size]
    });
}

#[test]
fn values_rotate_within_a_subgroup_or_a_cluster() {
    let gpu =
        testing("VK_KHR_shader_subgroup_rotate shaderSubgroupRotate shaderSubgroupRotateClustered")
            .needing("computeFullSubgroups")
            .since_layer(276)
            .gpu();
    let source = r#"// OpGroupNonUniformRotateKHR
        spirv_instruction(extensions = ["SPV_KHR_subgroup_rotate"], capabilities = [6026], id = 4431)
        uvec2 rotate(uint scope, uvec2 value, uint delta);
        spirv_instruction(id = 4431)
        uint rotate_in_clusters(uint scope, uint value, uint delta, uint cluster_size);
        const uint SUBGROUP = 3;
        uvec4 f(uint lane) {
            uvec2 whole = rotate(SUBGROUP, uvec2(lane, 100 + lane), gl_SubgroupSize - 3);
            uint in_fours = rotate_in_clusters(SUBGROUP, lane, 1, 4);
            uint in_pairs = rotate_in_clusters(SUBGROUP, lane, gl_SubgroupSize + 1, 2);
            return uvec4(whole, in_fours, in_pairs);
        }"#;
    assert_lanes(&gpu, source, |lane, size| {
        let rotated = |delta: u32, cluster: u32| lane - lane % cluster + (lane + delta) % cluster;
        let whole = rotated(size - 3, size);
        [whole, 100 + whole, rotated(1, 4), rotated(size + 1, 2)]
    });
}

#[test]
fn helpers_vote_in_their_quad_and_derivatives_need_only_the_quad() {
    let gpu = testing("VK_KHR_shader_quad_control shaderQuadControl")
        .needing("VK_KHR_shader_maximal_reconvergence")
        .since_layer(276)
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    // The four votes of each quad are the bits of its number.
    let fragment = glsl::fragment(
        r#"#extension GL_EXT_spirv_intrinsics : require
        // QuadDerivativesKHR, RequireFullQuadsKHR, OpGroupNonUniformQuadAllKHR and OpGroupNonUniformQuadAnyKHR
        spirv_execution_mode(extensions = ["SPV_KHR_quad_control"], capabilities = [5087], 5088);
        spirv_execution_mode(5089);
        spirv_instruction(id = 5110) bool quad_all(bool vote);
        spirv_instruction(id = 5111) bool quad_any(bool vote);
        layout(location = 0) out vec4 result;
        void main() {
            uvec2 pixel = uvec2(gl_FragCoord.xy);
            uint quad = pixel.x / 2 + 4 * (pixel.y / 2);
            bool vote = (quad >> (pixel.x % 2 + 2 * (pixel.y % 2)) & 1) == 1;
            result = vec4(quad_all(vote), quad_any(vote), 0, 1);
            if (quad_any(vote && quad % 3 == 0)) result.z = dFdxFine(float(pixel.x * pixel.x));
        }"#,
    );
    let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), fragment);
    // The quads at the border are left with helpers.
    let area = rectangle(1, 1, 6, 6);
    graphics.state.scissor = area;
    draw(&gpu, &graphics, 3);
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        if !contains(area, x, y) {
            return [0.0; 4];
        }
        let quad = x / 2 + 4 * (y / 2);
        let takes_derivative = quad != 0 && quad % 3 == 0;
        let derivative = f32::from(takes_derivative) * (4 * (x / 2) + 1) as f32;
        [f32::from(quad == 15), f32::from(quad != 0), derivative, 1.0]
    });
}
