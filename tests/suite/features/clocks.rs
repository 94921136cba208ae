//! The clocks that shaders can read.

use super::harness::*;

const INVOCATIONS: usize = 20;

/// For each invocation, a reading of the GLSL function `clock`, and the next that differs from it.
fn ticks(gpu: &Gpu, extension: &str, clock: &str) -> Vec<[u64; 2]> {
    let source = format!(
        "#extension {extension} : require
        layout(local_size_x = {INVOCATIONS}) in;
        layout(binding = 0) buffer Results {{ uvec4 results[]; }};
        void main() {{
            uvec2 first = {clock}();
            uvec2 later = first;
            for (int tries = 0; tries < 50000 && later == first; tries++) later = {clock}();
            results[gl_LocalInvocationIndex] = uvec4(first, later);
        }}"
    );
    compute(gpu, &glsl::compute(&source), INVOCATIONS, &[])
}

#[test]
fn the_subgroup_clock_advances_within_an_invocation() {
    let gpu = testing("VK_KHR_shader_clock shaderSubgroupClock")
        .needing("shaderInt64")
        .gpu();
    for [first, later] in ticks(&gpu, "GL_ARB_shader_clock", "clock2x32ARB") {
        assert!(first < later, "{first} then {later}");
    }
}

#[test]
fn the_device_clock_advances_from_one_dispatch_to_the_next() {
    let gpu = testing("shaderDeviceClock")
        .needing("VK_KHR_shader_clock shaderInt64")
        .gpu();
    let mut last_of_previous = 0;
    for _ in 0..3 {
        let readings = ticks(&gpu, "GL_EXT_shader_realtime_clock", "clockRealtime2x32EXT");
        for &[first, later] in &readings {
            assert!(last_of_previous < first, "{last_of_previous} then {first}");
            assert!(first < later, "{first} then {later}");
        }
        last_of_previous = *readings.as_flattened().iter().max().unwrap();
    }
}
