//! Numbers of other widths than 32 bits, dot products and float controls.

use super::harness::*;

fn random_vectors() -> Vec<[u32; 4]> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..100)
        .map(|_| std::array::from_fn(|_| random.u32(..)))
        .collect()
}

#[test]
fn integers_wrap_divide_and_shift_at_their_own_width() {
    let gpu = testing("shaderInt8 shaderInt16 shaderInt64").gpu();
    let source = "#extension GL_EXT_shader_explicit_arithmetic_types : require
        uvec4 f(uvec4 x) {
            uint64_t a = pack64(x.xy), b = pack64(x.zw);
            uint64_t wide = a * b + a / (b >> 20 | 1) + uint64_t(int64_t(a) >> (b & 63));
            int16_t middle = int16_t(x.x) * int16_t(x.y) / int16_t(7);
            int8_t narrow = (int8_t(x.z) + int8_t(x.w)) >> int8_t(2);
            return uvec4(unpack32(wide), int(middle), int(narrow));
        }";
    let expected = |words: [u32; 4]| {
        let [a, b]: [u64; 2] = bytemuck::cast(words);
        let wide = a
            .wrapping_mul(b)
            .wrapping_add(a / ((b >> 20) | 1))
            .wrapping_add((a as i64 >> (b & 63)) as u64);
        let middle = (words[0] as i16).wrapping_mul(words[1] as i16) / 7;
        let narrow = (words[2] as i8).wrapping_add(words[3] as i8) >> 2;
        let [low, high] = bytemuck::cast(wide);
        [low, high, middle as u32, narrow as u32]
    };
    let inputs = random_vectors();
    assert_eq!(
        map(&gpu, "uvec4", source, &inputs),
        Vec::from_iter(inputs.into_iter().map(expected))
    );
}

#[test]
fn doubles_and_halves_have_their_own_precision() {
    let gpu = testing("VK_KHR_shader_float16_int8 shaderFloat16 shaderFloat64").gpu();
    let source = "#extension GL_EXT_shader_explicit_arithmetic_types : require
        uvec4 f(uvec4 x) {
            double wide = double(x.x >> 8) * double(x.y >> 8) + 0.5lf;
            float16_t exact = float16_t(x.z & 31) * float16_t(x.w & 63) * 0.25hf;
            float16_t rounded = float16_t(2048 + (x.z & 1022)) + 0.5hf;
            return uvec4(unpackDouble2x32(wide), floatBitsToUint(vec2(exact, rounded)));
        }";
    // From 2,048 up, halves are 2 apart. Both rounding modes lose the 0.5.
    let expected = |[x, y, z, w]: [u32; 4]| {
        let wide = f64::from(x >> 8) * f64::from(y >> 8) + 0.5;
        let [low, high] = bytemuck::cast(wide);
        let exact = ((z & 31) * (w & 63)) as f32 / 4.0;
        let rounded = (2048 + (z & 1022)) as f32;
        [low, high, exact.to_bits(), rounded.to_bits()]
    };
    let inputs = random_vectors();
    assert_eq!(
        map(&gpu, "uvec4", source, &inputs),
        Vec::from_iter(inputs.into_iter().map(expected))
    );
}

#[test]
fn float_controls_round_to_even_and_keep_special_values() {
    let gpu = testing("VK_KHR_shader_float_controls")
        .needing("shaderFloat16")
        .gpu();
    let controls: vk::PhysicalDeviceFloatControlsProperties = gpu.instance.extended_properties();
    assert_eq!(controls.shader_rounding_mode_rte_float16, vk::TRUE);
    assert_eq!(
        controls.shader_signed_zero_inf_nan_preserve_float32,
        vk::TRUE
    );
    let apply = |body, inputs: [f32; 4]| {
        let kernel = Assembly {
            header: r#"OpCapability Float16
                OpCapability RoundingModeRTE
                OpCapability SignedZeroInfNanPreserve
                OpExtension "SPV_KHR_float_controls""#,
            annotations: "OpExecutionMode %main RoundingModeRTE 16
                OpExecutionMode %main RoundingModeRTE 32
                OpExecutionMode %main SignedZeroInfNanPreserve 32",
            declarations: "%half = OpTypeFloat 16
                %halves = OpTypeVector %half 2
                %nought = OpConstant %float 0",
            body: &format!("%a = OpBitcast %float %x\n{body}\n%result = OpBitcast %uint %b"),
        };
        let results = kernel.map(&gpu, &inputs.map(f32::to_bits));
        Vec::from_iter(results.into_iter().map(f32::from_bits))
    };
    let narrow = "%h = OpFConvert %half %a
        %twice = OpCompositeConstruct %halves %h %h
        %b = OpBitcast %float %twice";
    let narrowed = apply(narrow, [2049.0, 2051.0, -2049.5, 65520.0]);
    // 2048, 2052, -2050 and infinity.
    assert_eq!(
        Vec::from_iter(narrowed.iter().map(|pair| pair.to_bits() as u16)),
        [0x6800, 0x6802, 0xe801, 0x7c00]
    );
    // Debug output tells the zeros apart, and all NaNs alike.
    let special = [-0.0, -3.0, f32::INFINITY, f32::NAN];
    assert_eq!(
        format!("{:?}", apply("%b = OpFMul %float %a %nought", special)),
        "[-0.0, -0.0, NaN, NaN]"
    );
    assert_eq!(
        format!("{:?}", apply("%b = OpFAdd %float %a %nought", special)),
        "[0.0, -3.0, inf, NaN]"
    );
    assert_eq!(
        format!("{:?}", apply("%b = OpFSub %float %a %a", special)),
        "[0.0, 0.0, NaN, NaN]"
    );
}

#[test]
fn dot_products_extend_each_operand_by_its_sign_and_saturate() {
    let gpu = testing("VK_KHR_shader_integer_dot_product shaderIntegerDotProduct").gpu();
    let inputs = random_vectors().as_flattened()[..40].to_vec();
    let check = |instruction: &str, expected: &dyn Fn(u32) -> u32| {
        let kernel = Assembly {
            header: r#"OpCapability DotProduct
                OpCapability DotProductInput4x8BitPacked
                OpExtension "SPV_KHR_integer_dot_product""#,
            declarations: "%other = OpConstant %uint 0x7f80fe03
                %nearly_largest = OpConstant %uint 0x7ffffff0",
            body: &format!("%result = {instruction} PackedVectorFormat4x8Bit"),
            ..Default::default()
        };
        assert_eq!(
            kernel.map(&gpu, &inputs),
            Vec::from_iter(inputs.iter().map(|&x| expected(x))),
            "{instruction}"
        );
    };
    let signed = |word: u32| word.to_le_bytes().map(|byte| i32::from(byte as i8));
    let unsigned = |word: u32| word.to_le_bytes().map(i32::from);
    let dot = |a: [i32; 4], b: [i32; 4]| (0..4).map(|index| a[index] * b[index]).sum::<i32>();
    let other = 0x7f80_fe03;
    check("OpSDot %uint %x %other", &|x| {
        dot(signed(x), signed(other)) as u32
    });
    check("OpUDot %uint %x %other", &|x| {
        dot(unsigned(x), unsigned(other)) as u32
    });
    check("OpSUDot %uint %x %other", &|x| {
        dot(signed(x), unsigned(other)) as u32
    });
    check("OpSDotAccSat %uint %x %other %nearly_largest", &|x| {
        dot(signed(x), signed(other)).saturating_add(0x7fff_fff0) as u32
    });
}
