//! Valid SPIR-V that no compiler of ours emits.

use std::process::Command;

use scoria_tests::{Feature, Resource};

use crate::features::assemble;
use crate::support::{gpu_without_layer, run};

fn assert_valid(code: &[u32]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytemuck::cast_slice::<u32, u8>(code)).unwrap();
    run(Command::new("spirv-val")
        .args(["--target-env", "vulkan1.1"])
        .arg(file.path()));
}

/// Runs two invocations. `%output` is a block of two words, and `%first` and `%second` are arrays of one such block,
/// which hold 1, 2 and 3, 4.
fn output_of(constants: &str, body: &str) -> Vec<u32> {
    let source = format!(
        r#"OpCapability Shader
        OpCapability VariablePointers
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main" %invocation
        OpExecutionMode %main LocalSize 2 1 1
        OpDecorate %invocation BuiltIn LocalInvocationIndex
        OpDecorate %block Block
        OpMemberDecorate %block 0 Offset 0
        OpDecorate %output DescriptorSet 0
        OpDecorate %output Binding 0
        OpDecorate %first DescriptorSet 0
        OpDecorate %first Binding 1
        OpDecorate %second DescriptorSet 0
        OpDecorate %second Binding 2
        %void = OpTypeVoid
        %procedure = OpTypeFunction %void
        %bool = OpTypeBool
        %uint = OpTypeInt 32 0
        %zero = OpConstant %uint 0
        %one = OpConstant %uint 1
        %pair = OpTypeVector %uint 2
        %block = OpTypeStruct %pair
        %blocks = OpTypeArray %block %one
        %to_input = OpTypePointer Input %uint
        %to_uint = OpTypePointer StorageBuffer %uint
        %to_block = OpTypePointer StorageBuffer %block
        %to_blocks = OpTypePointer StorageBuffer %blocks
        %invocation = OpVariable %to_input Input
        %output = OpVariable %to_block StorageBuffer
        %first = OpVariable %to_blocks StorageBuffer
        %second = OpVariable %to_blocks StorageBuffer
        {constants}
        %main = OpFunction %void None %procedure
        %start = OpLabel
        %lane = OpLoad %uint %invocation
        {body}
        %own = OpAccessChain %to_uint %output %zero %lane
        OpStore %own %result
        OpReturn
        OpFunctionEnd"#
    );
    let code = assemble(&source);
    // Debian 12's validation layer crashes as it folds an undefined component.
    assert_valid(&code);
    let gpu = gpu_without_layer(&[Feature::VariablePointers]);
    let buffers = [[0_u32, 0], [1, 2], [3, 4]].map(|words| gpu.buffer(&words));
    let set = gpu.descriptors(&buffers.map(Resource::Storage));
    let program = gpu.compute_program(&code, &[set], &[]);
    gpu.run(|cmd| {
        cmd.bind(&program);
        cmd.dispatch([1; 3]);
    });
    buffers[0].read()
}

#[test]
fn a_specialisation_constant_may_leave_a_component_undefined() {
    let constants = "%seven = OpSpecConstant %uint 7
        %sevens = OpSpecConstantComposite %pair %seven %seven
        %shuffled = OpSpecConstantOp %pair VectorShuffle %sevens %sevens 0xFFFFFFFF 3";
    assert_eq!(
        output_of(constants, "%result = OpCompositeExtract %uint %shuffled 1"),
        [7, 7]
    );
}

#[test]
fn a_variable_pointer_chooses_between_arrays_of_buffers() {
    let body = "%is_first = OpIEqual %bool %lane %zero
        %chosen = OpSelect %to_blocks %is_first %first %second
        %word = OpAccessChain %to_uint %chosen %zero %zero %one
        %result = OpLoad %uint %word";
    assert_eq!(output_of("", body), [2, 4]);
}
