//! Atomics on floats and on 64-bit integers, and the memory model.

use bytemuck::Pod;

use super::harness::*;

const INVOCATIONS: usize = 96;
const OPERATIONS: [&str; 4] = ["Add", "Exchange", "Min", "Max"];

/// Applies the operations, in a buffer and in shared memory, to cells that start at `50 * unit`. Invocation `i`
/// brings `(i - 20) * unit`. Each result is in units, and has what the invocations exchanged out added to it.
fn totals<T: Pod>(gpu: &Gpu, kind: &str, unit: &str, in_units: fn(T) -> f64) -> Vec<f64> {
    let count = OPERATIONS.len();
    let mut statements = String::new();
    for (index, operation) in OPERATIONS.iter().enumerate() {
        for (memory, cell) in [("cells", index), ("common_cells", count + index)] {
            let keep = if *operation == "Exchange" {
                format!("taken[{cell}][i] =")
            } else {
                String::new()
            };
            statements += &format!("{keep} atomic{operation}({memory}[{cell}], value);\n");
        }
    }
    let code = glsl::compute(&format!(
        "#extension GL_EXT_shader_atomic_float : enable
        #extension GL_EXT_shader_atomic_float2 : enable
        #extension GL_EXT_shader_atomic_int64 : enable
        #extension GL_ARB_gpu_shader_int64 : enable
        layout(local_size_x = {INVOCATIONS}) in;
        const int CELLS = 2 * {count};
        layout(binding = 0) buffer Results {{ {kind} cells[CELLS], taken[CELLS][{INVOCATIONS}]; }};
        shared {kind} common_cells[CELLS];
        void main() {{
            int i = int(gl_LocalInvocationIndex);
            {kind} value = {kind}(i - 20) * {unit};
            if (i < CELLS) cells[i] = common_cells[i] = {kind}(50) * {unit};
            memoryBarrierBuffer();
            barrier();
            {statements}
            memoryBarrierBuffer();
            barrier();
            if (i >= {count} && i < CELLS) cells[i] = common_cells[i];
        }}"
    ));
    let values = compute(gpu, &code, 2 * count * (1 + INVOCATIONS), &[]);
    let values = Vec::from_iter(values.into_iter().map(in_units));
    let (cells, taken) = values.split_at(2 * count);
    cells
        .iter()
        .zip(taken.chunks(INVOCATIONS))
        .map(|(cell, taken)| cell + taken.iter().sum::<f64>())
        .collect()
}

/// 50, and -20 to 75. An exchange loses no value, so its total is the same.
const SUM: f64 = 50.0 + 96.0 * 27.5;
const TOTALS: [f64; 8] = [SUM, SUM, -20.0, 75.0, SUM, SUM, -20.0, 75.0];

#[test]
fn float_atomics_lose_no_update() {
    let gpu = testing(
        "VK_EXT_shader_atomic_float VK_EXT_shader_atomic_float2
        shaderBufferFloat32Atomics shaderBufferFloat32AtomicAdd shaderBufferFloat32AtomicMinMax
        shaderSharedFloat32Atomics shaderSharedFloat32AtomicAdd shaderSharedFloat32AtomicMinMax",
    )
    .gpu();
    assert_eq!(
        totals(&gpu, "float", "0.25", |value: f32| f64::from(value) * 4.0),
        TOTALS
    );
}

#[test]
fn double_atomics_lose_no_update_and_no_precision() {
    let gpu = testing(
        "shaderBufferFloat64Atomics shaderBufferFloat64AtomicAdd shaderBufferFloat64AtomicMinMax
        shaderSharedFloat64Atomics shaderSharedFloat64AtomicAdd shaderSharedFloat64AtomicMinMax",
    )
    .needing("VK_EXT_shader_atomic_float VK_EXT_shader_atomic_float2 shaderFloat64")
    .gpu();
    let in_units = |value: f64| value / 4_294_967_297.0;
    assert_eq!(totals(&gpu, "double", "4294967297.0lf", in_units), TOTALS);
}

#[test]
fn wide_integer_atomics_carry_between_their_halves() {
    let gpu =
        testing("VK_KHR_shader_atomic_int64 shaderBufferInt64Atomics shaderSharedInt64Atomics")
            .needing("shaderInt64")
            .gpu();
    let in_units = |value: i64| value as f64 / 3_000_000_001.0;
    assert_eq!(totals(&gpu, "int64_t", "3000000001l", in_units), TOTALS);
}

#[test]
fn float_atomics_on_an_image_lose_no_update_across_workgroups() {
    let gpu = testing(
        "shaderImageFloat32Atomics shaderImageFloat32AtomicAdd shaderImageFloat32AtomicMinMax",
    )
    .needing("VK_EXT_shader_atomic_float VK_EXT_shader_atomic_float2")
    .gpu();
    let image = storage_image(
        &gpu,
        Format::R32_SFLOAT,
        [5, 1],
        &[50.0_f32, 50.0, 50.0, 50.0, 0.0],
    );
    let source = "#extension GL_EXT_shader_atomic_float : require
        #extension GL_EXT_shader_atomic_float2 : require
        layout(local_size_x = 8) in;
        layout(binding = 0, r32f) uniform image2D image;
        void main() {
            float value = float(gl_GlobalInvocationID.x) - 20.0;
            imageAtomicAdd(image, ivec2(0, 0), value);
            imageAtomicMin(image, ivec2(1, 0), value);
            imageAtomicMax(image, ivec2(2, 0), value);
            imageAtomicAdd(image, ivec2(4, 0), imageAtomicExchange(image, ivec2(3, 0), value));
        }";
    dispatch(&gpu, source, &[Resource::StorageImage(image)], [12, 1, 1]);
    let texels = gpu.read::<f32>(image);
    assert_eq!(
        [texels[0], texels[1], texels[2], texels[3] + texels[4]],
        [SUM as f32, -20.0, 75.0, SUM as f32]
    );
    assert_ne!(texels[3], 50.0);
}

/// Each workgroup's writes reach the last one to arrive in two steps: a workgroup barrier, then a device atomic.
#[test]
fn a_chain_of_releases_publishes_writes_to_another_workgroup() {
    let gpu = testing(
        "VK_KHR_vulkan_memory_model vulkanMemoryModel vulkanMemoryModelDeviceScope
        vulkanMemoryModelAvailabilityVisibilityChains",
    )
    .gpu();
    let source = "#pragma use_vulkan_memory_model
        #extension GL_KHR_memory_scope_semantics : require
        layout(local_size_x = 40) in;
        layout(binding = 0) workgroupcoherent buffer Data { uint arrived, total, values[]; };
        void main() {
            values[gl_GlobalInvocationID.x] = gl_GlobalInvocationID.x;
            controlBarrier(gl_ScopeWorkgroup, gl_ScopeWorkgroup, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);
            if (gl_LocalInvocationIndex != 0) return;
            uint before = atomicAdd(arrived, 1, gl_ScopeDevice, gl_StorageSemanticsBuffer,
                gl_SemanticsAcquireRelease | gl_SemanticsMakeAvailable | gl_SemanticsMakeVisible);
            if (before + 1 == gl_NumWorkGroups.x)
                for (int i = 0; i < values.length(); i++) total += values[i];
        }";
    let data = gpu.zeroed_words(2 + 8000);
    dispatch(&gpu, source, &[Resource::Storage(data)], [200, 1, 1]);
    assert_eq!(data.read::<u32>()[..2], [200, 8000 * 7999 / 2]);
}
