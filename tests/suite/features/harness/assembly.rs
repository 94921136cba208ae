//! Kernels in SPIR-V assembly, for what GLSL cannot say.

use std::process::Command;

use scoria_tests::{Gpu, glsl};

use super::kernels::{kernel_on, run_kernel};
use crate::support::run;

/// Assembles a whole module for Vulkan 1.1, without validating it.
pub fn assemble(source: &str) -> glsl::Spirv {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in"), source).unwrap();
    let arguments = ["--target-env", "vulkan1.1", "in", "-o", "out"];
    run(Command::new("spirv-as")
        .current_dir(&folder)
        .args(arguments));
    glsl::words(&std::fs::read(folder.path().join("out")).unwrap())
}

/// The sections of a kernel that turns the word `%x` of each `%lane` into its `%result`.
#[derive(Default)]
pub struct Assembly<'a> {
    /// Capabilities, extensions and imports.
    pub header: &'a str,
    /// Execution modes, debug instructions and decorations.
    pub annotations: &'a str,
    pub declarations: &'a str,
    pub body: &'a str,
}

impl Assembly<'_> {
    /// Runs one invocation for each of `inputs`, in one workgroup.
    pub fn map(&self, gpu: &Gpu, inputs: &[u32]) -> Vec<u32> {
        let words = gpu.buffer(inputs);
        let code = assemble(&self.source(inputs.len()));
        run_kernel(gpu, &kernel_on(gpu, &code, words));
        words.read()
    }

    /// The whole module, for a test that makes the pipeline itself.
    pub fn source(&self, lanes: usize) -> String {
        let Self {
            header,
            annotations,
            declarations,
            body,
        } = self;
        format!(
            r#"OpCapability Shader
            {header}
            OpMemoryModel Logical GLSL450
            OpEntryPoint GLCompute %main "main" %invocation
            OpExecutionMode %main LocalSize {lanes} 1 1
            {annotations}
            OpDecorate %invocation BuiltIn LocalInvocationIndex
            OpDecorate %array ArrayStride 4
            OpDecorate %block Block
            OpMemberDecorate %block 0 Offset 0
            OpDecorate %words DescriptorSet 0
            OpDecorate %words Binding 0
            %void = OpTypeVoid
            %procedure = OpTypeFunction %void
            %bool = OpTypeBool
            %uint = OpTypeInt 32 0
            %float = OpTypeFloat 32
            %zero = OpConstant %uint 0
            %one = OpConstant %uint 1
            %array = OpTypeRuntimeArray %uint
            %block = OpTypeStruct %array
            %to_input = OpTypePointer Input %uint
            %to_word = OpTypePointer StorageBuffer %uint
            %to_block = OpTypePointer StorageBuffer %block
            %invocation = OpVariable %to_input Input
            %words = OpVariable %to_block StorageBuffer
            {declarations}
            %main = OpFunction %void None %procedure
            %start = OpLabel
            %lane = OpLoad %uint %invocation
            %own = OpAccessChain %to_word %words %zero %lane
            %x = OpLoad %uint %own
            {body}
            OpStore %own %result
            OpReturn
            OpFunctionEnd"#
        )
    }
}
