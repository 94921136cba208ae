//! Extensions of SPIR-V that came after version 1.6. What an older assembler does not know is given by number.

use super::harness::*;

const INPUTS: [u32; 4] = [10, 21, 32, 43];

/// An instruction whose operands are a word each. They include its type and its result, in that order.
fn instruction(opcode: u32, operands: &str) -> String {
    let words = 1 + operands.split_whitespace().count() as u32;
    // Without `OpNoLine`, the assembler would take the words for optional operands of the instruction before.
    format!("OpNoLine\n!{} {operands}", (words << 16) | opcode)
}

#[test]
fn hints_change_no_value_even_when_an_expectation_is_wrong() {
    let gpu = testing("VK_KHR_shader_expect_assume shaderExpectAssume")
        .since_layer(276)
        .gpu();
    let kernel = Assembly {
        header: r#"OpCapability ExpectAssumeKHR
            OpExtension "SPV_KHR_expect_assume""#,
        declarations: "%likely = OpConstant %uint 21
            %true = OpConstantTrue %bool",
        body: "%is_positive = OpUGreaterThan %bool %x %zero
            OpAssumeTrueKHR %is_positive
            %same = OpExpectKHR %uint %x %likely
            %is_large = OpUGreaterThan %bool %x %likely
            %is_still_large = OpExpectKHR %bool %is_large %true
            %extra = OpSelect %uint %is_still_large %one %zero
            %result = OpIAdd %uint %same %extra",
        ..Default::default()
    };
    assert_eq!(kernel.map(&gpu, &INPUTS), [10, 21, 33, 44]);
}

/// Two steps from `%value` through `%step` to `%end`, which fast arithmetic may simplify, and their exact result.
type Steps = (&'static str, fn(f32) -> f32);

const STEPS: [Steps; 4] = [
    (
        "%step = OpFMul %float %value %nought
        %end = OpFMul %float %step %unit",
        |x| x * 0.0,
    ),
    (
        "%step = OpFAdd %float %value %nought
        %end = OpFMul %float %step %unit",
        |x| x + 0.0,
    ),
    (
        "%step = OpFAdd %float %value %large
        %end = OpFSub %float %step %large",
        |x| (x + 4096.0) - 4096.0,
    ),
    (
        "%step = OpFMul %float %value %value
        %end = OpFSub %float %step %unit",
        |x| x * x - 1.0,
    ),
];

#[test]
fn arithmetic_is_exact_where_the_default_or_a_decoration_allows_no_fast_math() {
    let gpu = testing("VK_KHR_shader_float_controls2 shaderFloatControls2")
        .since_layer(276)
        .gpu();
    // 6028 is FPFastMathDefault.
    let by_default = "OpExecutionModeId %main !6028 %float %zero";
    let by_decoration = "OpExecutionModeId %main !6028 %float %anything
        OpDecorate %step FPFastMathMode None
        OpDecorate %end FPFastMathMode None";
    let inputs = [-0.0, -1.0, f32::INFINITY, f32::NAN, 1.0 + 1.0 / 8192.0];
    let canonical = |value: f32| if value.is_nan() { f32::NAN } else { value };
    for annotations in [by_default, by_decoration] {
        for (steps, exact) in STEPS {
            let kernel = Assembly {
                // FloatControls2
                header: r#"OpCapability !6029
                    OpExtension "SPV_KHR_float_controls2""#,
                annotations,
                declarations: "%anything = OpConstant %uint 0x7000f
                    %nought = OpConstant %float 0
                    %unit = OpConstant %float 1
                    %large = OpConstant %float 4096",
                body: &format!(
                    "%value = OpBitcast %float %x
                    {steps}
                    %result = OpBitcast %uint %end"
                ),
            };
            let results = kernel.map(&gpu, &inputs.map(f32::to_bits));
            for (input, result) in inputs.into_iter().zip(results) {
                let got = canonical(f32::from_bits(result)).to_bits();
                let expected = canonical(exact(input)).to_bits();
                assert_eq!(got, expected, "{input} in {steps}\n{annotations}");
            }
        }
    }
}

/// An instruction of GLSL.std.450 on `%value`, and the function that it stands for.
type Function = (&'static str, fn(f32) -> f32);

const FUNCTIONS: [Function; 13] = [
    ("Sin %value", f32::sin),
    ("Tan %value", f32::tan),
    ("Asin %value", f32::asin),
    ("Atanh %value", f32::atanh),
    ("Acosh %value", f32::acosh),
    ("Tanh %value", f32::tanh),
    ("Exp %value", f32::exp),
    ("Log2 %value", f32::log2),
    ("Atan2 %value %infinity", |x| x.atan2(f32::INFINITY)),
    ("Atan2 %infinity %value", |x| f32::INFINITY.atan2(x)),
    (
        "FSign %value",
        |x| if x.abs() > 0.0 { x.signum() } else { 0.0 },
    ),
    ("NMin %value %nought", |x| {
        if x.is_sign_negative() { x } else { 0.0 }
    }),
    ("NMax %nought %value", |x| if x > 0.0 { x } else { 0.0 }),
];

#[test]
fn functions_keep_infinities_and_nan_where_no_fast_math_is_allowed() {
    let gpu = testing("shaderFloatControls2")
        .needing("VK_KHR_shader_float_controls2")
        .since_layer(276)
        .gpu();
    let inputs = [f32::NEG_INFINITY, -2.0, -0.0, 2.0, f32::INFINITY, f32::NAN];
    for (call, exact) in FUNCTIONS {
        let kernel = Assembly {
            header: r#"OpCapability !6029
                OpExtension "SPV_KHR_float_controls2"
                %glsl = OpExtInstImport "GLSL.std.450""#,
            annotations: "OpExecutionModeId %main !6028 %float %zero",
            declarations: "%nought = OpConstant %float 0
                %infinity = OpConstant %float 0x1p+128",
            body: &format!(
                "%value = OpBitcast %float %x
                %end = OpExtInst %float %glsl {call}
                %result = OpBitcast %uint %end"
            ),
        };
        let results = kernel.map(&gpu, &inputs.map(f32::to_bits));
        for (input, result) in inputs.into_iter().zip(results) {
            let got = f32::from_bits(result);
            let expected = exact(input);
            let agrees = if call.starts_with('N') || expected.is_infinite() {
                result == expected.to_bits()
            } else {
                (got - expected).abs() < 1e-3 || (got.is_nan() && expected.is_nan())
            };
            assert!(agrees, "{call} of {input} is {got}, not {expected}");
        }
    }
}

#[test]
fn one_value_fills_a_composite() {
    const CONSTANT: u32 = 4461;
    const SPECIALISATION_CONSTANT: u32 = 4462;
    const CONSTRUCT: u32 = 4463;
    let gpu = testing("VK_EXT_shader_replicated_composites shaderReplicatedComposites")
        .since_layer(286)
        .gpu();
    let hundreds = instruction(CONSTANT, "%triple %hundreds %hundred");
    let sevens = instruction(SPECIALISATION_CONSTANT, "%triple %sevens %seven");
    let spread = instruction(CONSTRUCT, "%triple %spread %x");
    let rows = instruction(CONSTRUCT, "%table %rows %sum");
    let kernel = Assembly {
        // ReplicatedCompositesEXT
        header: r#"OpCapability !6024
            OpExtension "SPV_EXT_replicated_composites""#,
        annotations: "OpDecorate %seven SpecId 0",
        declarations: &format!(
            "%hundred = OpConstant %uint 100
            %five = OpConstant %uint 5
            %seven = OpSpecConstant %uint 7
            %triple = OpTypeVector %uint 3
            %table = OpTypeArray %triple %five
            {hundreds}
            {sevens}"
        ),
        body: &format!(
            "{spread}
            %product = OpIMul %triple %spread %hundreds
            %sum = OpIAdd %triple %product %sevens
            {rows}
            %first = OpCompositeExtract %uint %rows 0 0
            %last = OpCompositeExtract %uint %rows 4 2
            %result = OpIAdd %uint %first %last"
        ),
    };
    assert_eq!(kernel.map(&gpu, &INPUTS), INPUTS.map(|x| 200 * x + 14));
}

#[test]
fn debug_information_may_refer_to_a_later_instruction() {
    const DEBUG_TYPE_POINTER: u32 = 3;
    const WITH_FORWARD_REFERENCES: u32 = 4433;
    let gpu =
        testing("VK_KHR_shader_relaxed_extended_instruction shaderRelaxedExtendedInstruction")
            .since_layer(288)
            .gpu();
    let operands = format!("%void %pointer %debug {DEBUG_TYPE_POINTER} %pointee %one %zero");
    let pointer = instruction(WITH_FORWARD_REFERENCES, &operands);
    let kernel = Assembly {
        header: r#"OpExtension "SPV_KHR_non_semantic_info"
            OpExtension "SPV_KHR_relaxed_extended_instruction"
            %debug = OpExtInstImport "NonSemantic.Shader.DebugInfo.100""#,
        annotations: r#"%name = OpString "word""#,
        declarations: &format!(
            "%bits = OpConstant %uint 32
            {pointer}
            %pointee = OpExtInst %void %debug DebugTypeBasic %name %bits %zero %zero"
        ),
        body: "%result = OpIAdd %uint %x %lane",
    };
    assert_eq!(kernel.map(&gpu, &INPUTS), [10, 22, 34, 46]);
}

#[test]
fn each_use_of_an_untyped_pointer_says_what_it_points_to() {
    const POINTER_TYPE: u32 = 4417;
    const VARIABLE: u32 = 4418;
    const ACCESS_CHAIN: u32 = 4419;
    const ARRAY_LENGTH: u32 = 4425;
    const STORAGE_BUFFER: u32 = 12;
    let gpu = testing("VK_KHR_shader_untyped_pointers shaderUntypedPointers")
        .since_layer(325)
        .gpu();
    let pointer_type = instruction(POINTER_TYPE, &format!("%untyped {STORAGE_BUFFER}"));
    let variable = instruction(VARIABLE, &format!("%untyped %raw {STORAGE_BUFFER} %block"));
    let length = instruction(ARRAY_LENGTH, "%uint %length %pair_block %raw 0");
    let chain = instruction(ACCESS_CHAIN, "%untyped %place %pair_block %raw %zero %half");
    // The buffer is declared as words. It is stepped through as pairs of floats, and one of those is loaded as a word.
    let kernel = Assembly {
        // UntypedPointersKHR
        header: r#"OpCapability !4473
            OpExtension "SPV_KHR_untyped_pointers""#,
        annotations: "OpDecorate %raw DescriptorSet 0
            OpDecorate %raw Binding 0
            OpDecorate %raw Aliased
            OpDecorate %words Aliased
            OpDecorate %pairs ArrayStride 8
            OpDecorate %pair_block Block
            OpMemberDecorate %pair_block 0 Offset 0",
        declarations: &format!(
            "%two = OpConstant %uint 2
            %ordered = OpConstant %uint 0x48
            %pair = OpTypeVector %float 2
            %pairs = OpTypeRuntimeArray %pair
            %pair_block = OpTypeStruct %pairs
            {pointer_type}
            {variable}"
        ),
        body: &format!(
            "%half = OpUDiv %uint %lane %two
            {length}
            {chain}
            %first = OpLoad %uint %place
            %both = OpLoad %pair %place
            %second = OpCompositeExtract %float %both 1
            %whole = OpConvertFToU %uint %second
            %product = OpIMul %uint %whole %length
            %result = OpIAdd %uint %product %first
            OpControlBarrier %two %two %ordered"
        ),
    };
    let inputs = [100, 5_f32.to_bits(), 200, 7_f32.to_bits()];
    assert_eq!(kernel.map(&gpu, &inputs), [110, 110, 214, 214]);
}
