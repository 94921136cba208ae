//! Narrow types in memory and between stages, and the layouts of blocks.

use super::harness::*;

/// Copies narrow values from a uniform block and from push constants to a storage buffer, whose other bytes must stay.
fn check_narrow_copies(gpu: &Gpu, bytes: usize) {
    let bits = 8 * bytes;
    let code = glsl::compute(&format!(
        "#extension GL_EXT_shader_{bits}bit_storage : require
        layout(local_size_x = 3) in;
        layout(binding = 0) buffer Results {{ int widened[3]; int{bits}_t narrow[]; }};
        layout(binding = 1) uniform U {{ int{bits}_t before, from_uniform; }};
        layout(push_constant) uniform P {{ int{bits}_t pushed[4]; }};
        void main() {{
            uint i = gl_LocalInvocationIndex;
            widened[i] = int(narrow[i + 1]) + int(from_uniform);
            narrow[i + 1] = int{bits}_t(int(pushed[3 - i]));
        }}"
    ));
    let pack = |values: &[i32]| {
        let mut packed = Vec::new();
        for value in values {
            packed.extend_from_slice(&value.to_le_bytes()[..bytes]);
        }
        packed
    };
    let results = gpu.buffer(&[vec![0; 12], pack(&[1, -2, 3, -128, 5, 6, 7, 8])].concat());
    let uniform = gpu.buffer(&pack(&[9, -100].repeat(8)));
    let set = gpu.descriptors(&[Resource::Storage(results), Resource::Uniform(uniform)]);
    let program = gpu.compute_program(&code, &[set], &[]);
    let pushed: [u8; 8] = pack(&[10, -20, 30, -40].repeat(2))[..8].try_into().unwrap();
    gpu.run(|cmd| {
        cmd.bind(&program);
        cmd.push(&program, &pushed);
        cmd.dispatch([1; 3]);
    });
    assert_eq!(results.read::<i32>()[..3], [-102, -97, -228]);
    assert_eq!(
        results.read::<u8>()[12..],
        pack(&[1, -40, 30, -20, 5, 6, 7, 8])
    );
}

#[test]
fn bytes_are_loaded_and_stored_without_touching_their_neighbours() {
    let gpu =
        testing("VK_KHR_8bit_storage storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess storagePushConstant8")
            .gpu();
    check_narrow_copies(&gpu, 1);
}

#[test]
fn halfwords_are_loaded_and_stored_without_touching_their_neighbours() {
    let gpu = testing(
        "VK_KHR_16bit_storage storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16",
    )
    .gpu();
    check_narrow_copies(&gpu, 2);
}

#[test]
fn halfwords_pass_from_attributes_through_both_stages_to_the_attachment() {
    let gpu = testing("storageInputOutput16")
        .needing("shaderFloat16 shaderInt16")
        .gpu();
    let vertex = glsl::vertex(
        "#extension GL_EXT_shader_explicit_arithmetic_types : require
        layout(location = 0) in f16vec2 corner;
        layout(location = 0) out f16vec2 place;
        layout(location = 1) flat out int16_t number;
        void main() { place = corner; number = -300s; gl_Position = vec4(corner, 0, 1); }",
    );
    let fragment = glsl::fragment(
        "#extension GL_EXT_shader_explicit_arithmetic_types : require
        layout(location = 0) in f16vec2 place;
        layout(location = 1) flat in int16_t number;
        layout(location = 0) out f16vec4 result;
        void main() { result = f16vec4(place, number, 1); }",
    );
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = Graphics::new(&pass, vertex, fragment);
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[2])];
    let corners = gpu.buffer(&[-1.0_f32, -1.0, 3.0, -1.0, -1.0, 3.0]);
    render(&gpu, &pass, &gpu.program(&graphics), |cmd| {
        cmd.vertex_buffers(&[corners]);
        cmd.draw(0..3);
    });
    for ((x, y), got) in pixels(SIZE).zip(floats(&gpu, &pass)) {
        let [u, v] = [x, y].map(|pixel| (f64::from(pixel) + 0.5) / 4.0 - 1.0);
        assert_close(got, [u, v, -300.0, 1.0], 2e-3, (x, y));
    }
}

/// The index of the word at which each of four `members` of a uniform block is read.
fn word_indices(gpu: &Gpu, layout: &str, declarations: &str, members: &str) -> Vec<u32> {
    let code = glsl::compute(&format!(
        "#extension GL_EXT_scalar_block_layout : require
        struct Pair {{ uvec2 first; uint second; }};
        layout(binding = 0) buffer Results {{ uvec4 result; }};
        layout(binding = 1, {layout}) uniform U {{ {declarations} }};
        void main() {{ uint one = gl_NumWorkGroups.x; result = uvec4({members}); }}"
    ));
    let indices = gpu.buffer(&Vec::from_iter(0..32_u32));
    compute(gpu, &code, 4, &[Resource::Uniform(indices)])
}

#[test]
fn a_scalar_block_has_no_padding() {
    let gpu = testing("VK_EXT_scalar_block_layout scalarBlockLayout").gpu();
    let declarations = "uint a; uvec3 b[2]; Pair c[2]; uvec4 d;";
    let members = "b[one].y, c[one].first.x, c[one].second, d.w";
    assert_eq!(
        word_indices(&gpu, "scalar", declarations, members),
        [5, 10, 12, 16]
    );
}

#[test]
fn a_uniform_block_may_have_the_layout_of_a_storage_block() {
    let gpu = testing("VK_KHR_uniform_buffer_standard_layout uniformBufferStandardLayout").gpu();
    let declarations = "uint a[3]; uvec2 b[2]; uint c; Pair d;";
    let members = "a[one], b[one].y, c, d.second";
    assert_eq!(
        word_indices(&gpu, "std430", declarations, members),
        [1, 7, 8, 12]
    );
}

#[test]
fn a_relaxed_block_aligns_a_vector_like_its_components() {
    let gpu = testing("VK_KHR_relaxed_block_layout").gpu();
    let declarations = "uint a; layout(offset = 4) uvec3 b; layout(offset = 20) uvec2 c;";
    assert_eq!(
        word_indices(&gpu, "scalar", declarations, "b.x, b.z, c"),
        [1, 3, 5, 6]
    );
}

#[test]
fn shared_memory_starts_at_zero_in_every_workgroup() {
    let gpu =
        testing("VK_KHR_zero_initialize_workgroup_memory shaderZeroInitializeWorkgroupMemory")
            .gpu();
    let source = "#extension GL_EXT_null_initializer : require
        layout(local_size_x = 40) in;
        layout(binding = 0) buffer Results { uint results[]; };
        shared uint cells[40] = {};
        void main() {
            cells[39 - gl_LocalInvocationIndex] += 7;
            barrier();
            results[gl_GlobalInvocationID.x] = cells[gl_LocalInvocationIndex];
        }";
    let results = gpu.zeroed_words(4000);
    dispatch(&gpu, source, &[Resource::Storage(results)], [100, 1, 1]);
    assert!(results.read::<u32>() == [7; 4000]);
}
