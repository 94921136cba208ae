//! Versions and extensions of SPIR-V that change how a module is written.

use super::harness::*;

const INPUTS: [u32; 4] = [10, 21, 32, 43];

fn mentions(code: &[u32], text: &str) -> bool {
    bytemuck::cast_slice::<u32, u8>(code)
        .windows(text.len())
        .any(|window| window == text.as_bytes())
}

#[test]
fn a_first_version_module_has_the_storage_buffer_class() {
    let gpu = testing("VK_KHR_storage_buffer_storage_class").gpu();
    let source = "#pragma use_storage_buffer
        layout(binding = 0) buffer B { uint words[]; };
        void main() { words[1] = words.length(); }";
    let code = glsl::compile_for("vulkan1.0", "comp", source);
    assert!(mentions(&code, "SPV_KHR_storage_buffer_storage_class"));
    assert_eq!(compute::<u32>(&gpu, &code, 3, &[]), [0, 3, 0]);
}

#[test]
fn version_1_4_copies_and_selects_whole_structures() {
    let gpu = testing("VK_KHR_spirv_1_4").gpu();
    let source = "layout(local_size_x = 2) in;
        struct Pair { uint numbers[2]; };
        layout(binding = 0) buffer B { Pair results[2]; };
        layout(binding = 1) uniform U { Pair padded; };
        void main() {
            Pair loaded = padded, fixed_pair = Pair(uint[](8, 9));
            results[gl_LocalInvocationIndex] = gl_LocalInvocationIndex == 0 ? loaded : fixed_pair;
        }";
    let code = glsl::compile_for("spirv1.4", "comp", source);
    let version = code[1];
    assert_eq!(version, 0x0001_0400);
    let uniform = gpu.buffer(&Vec::from_iter(1..9_u32));
    assert_eq!(
        compute::<u32>(&gpu, &code, 4, &[Resource::Uniform(uniform)]),
        [1, 5, 8, 9]
    );
}

#[test]
fn the_size_of_a_workgroup_may_be_given_by_constants() {
    let gpu = testing("maintenance4").gpu();
    let source = "layout(local_size_x_id = 0, local_size_y = 2) in;
        layout(binding = 0) buffer B { uint count; };
        void main() { atomicAdd(count, 1); }";
    let count = gpu.zeroed_words(1);
    let set = gpu.descriptors(&[Resource::Storage(count)]);
    let code = glsl::compile_for("vulkan1.3", "comp", source);
    run_kernel(&gpu, &gpu.compute_program(&code, &[set], &[21]));
    assert_eq!(count.read::<u32>(), [42]);
}

#[test]
fn instructions_of_an_unknown_non_semantic_set_change_nothing() {
    let gpu = testing("VK_KHR_shader_non_semantic_info").gpu();
    let kernel = Assembly {
        header: r#"OpExtension "SPV_KHR_non_semantic_info"
            %notes = OpExtInstImport "NonSemantic.Notes""#,
        annotations: r#"%text = OpString "a note""#,
        declarations: "%global = OpExtInst %void %notes 1 %text %uint",
        // 4 is the number of FAbs in the standard set.
        body: "%local = OpExtInst %void %notes 4 %global %x
            %result = OpIAdd %uint %x %one",
    };
    assert_eq!(kernel.map(&gpu, &INPUTS), INPUTS.map(|x| x + 1));
}

#[test]
fn decorations_for_reflection_change_nothing() {
    let gpu =
        testing("VK_GOOGLE_decorate_string VK_GOOGLE_hlsl_functionality1 VK_GOOGLE_user_type")
            .gpu();
    let kernel = Assembly {
        header: r#"OpExtension "SPV_GOOGLE_decorate_string"
            OpExtension "SPV_GOOGLE_hlsl_functionality1"
            OpExtension "SPV_GOOGLE_user_type""#,
        annotations: r#"OpDecorateString %invocation UserSemantic "SV_GroupIndex"
            OpMemberDecorateString %block 0 UserSemantic "WORDS"
            OpDecorateString %words UserTypeGOOGLE "rwstructuredbuffer:<uint>"
            OpDecorateId %words CounterBuffer %counter
            OpDecorate %counter DescriptorSet 0
            OpDecorate %counter Binding 1"#,
        declarations: "%counter = OpVariable %to_block StorageBuffer",
        body: "%result = OpIAdd %uint %x %lane",
    };
    assert_eq!(kernel.map(&gpu, &INPUTS), [10, 22, 34, 46]);
}

#[test]
fn a_pointer_into_a_buffer_is_chosen_and_stepped() {
    let gpu = testing("VK_KHR_variable_pointers variablePointersStorageBuffer").gpu();
    let kernel = Assembly {
        header: "OpCapability VariablePointersStorageBuffer",
        annotations: "OpDecorate %to_word ArrayStride 4",
        declarations: "%two = OpConstant %uint 2
            %ordered = OpConstant %uint 0x48",
        body: "%first = OpAccessChain %to_word %words %zero %zero
            %third = OpAccessChain %to_word %words %zero %two
            %is_late = OpUGreaterThan %bool %lane %zero
            %chosen = OpSelect %to_word %is_late %first %third
            %stepped = OpPtrAccessChain %to_word %chosen %one
            %result = OpLoad %uint %stepped
            OpControlBarrier %two %two %ordered",
    };
    assert_eq!(kernel.map(&gpu, &INPUTS), [43, 21, 21, 21]);
}

#[test]
fn a_pointer_chooses_between_shared_variables() {
    let gpu = testing("variablePointers")
        .needing("variablePointersStorageBuffer")
        .gpu();
    let kernel = Assembly {
        header: "OpCapability VariablePointers",
        declarations: "%two = OpConstant %uint 2
            %ordered = OpConstant %uint 0x108
            %to_shared = OpTypePointer Workgroup %uint
            %left = OpVariable %to_shared Workgroup
            %right = OpVariable %to_shared Workgroup",
        body: "%is_first = OpIEqual %bool %lane %zero
            %mine = OpSelect %to_shared %is_first %left %right
            %theirs = OpSelect %to_shared %is_first %right %left
            OpStore %mine %x
            OpControlBarrier %two %two %ordered
            %result = OpLoad %uint %theirs",
        ..Default::default()
    };
    assert_eq!(kernel.map(&gpu, &[5, 6]), [6, 5]);
}
