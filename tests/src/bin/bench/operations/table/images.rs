//! Images and texel buffers.

use scoria_tests::Feature;

use crate::operations::operation::{Number, Operation, WORD};

/// Images are 256 texels wide and high. Each invocation owns eight, beside those of its neighbours.
const DECLARATIONS: &str = "
    layout(binding = TEXTURE) uniform sampler2D picture;
    layout(binding = COLOURS, rgba8) uniform image2D colours;
    layout(binding = WORDS, r32ui) uniform uimage2D words;
    layout(binding = FLOATS, r32f) uniform image2D floats;
    layout(binding = SOURCE_TEXELS) uniform samplerBuffer source_texels;
    layout(binding = TARGET_TEXELS, rgba8) uniform imageBuffer target_texels;
    #define OWN(turn) ivec2(invocation % 256, invocation / 256 * 8 + (turn + zero) % 8)
    #define OWN_INDEX(turn) int((turn + zero) % 8 * 8192 + invocation)
    #define NEAR(turn) ivec2(invocation % 256, (invocation / 256 * 8 + turn) % 256)
    #define ANY(bits) ivec2(bits >> 24, bits >> 16 & 255u)";

#[rustfmt::skip]
const EXACT: &[(&str, &str)] = &[
    ("image load rgba8", "x += y ^ packUnorm4x8(imageLoad(colours, NEAR(turn)));"),
    ("image load r32, random", "x += imageLoad(words, ANY(y)).r;"),
    ("image store rgba8", "x += y; imageStore(colours, OWN(turn), unpackUnorm4x8(x));"),
    ("image store r32", "x += y; imageStore(words, OWN(turn), uvec4(x));"),
    ("image atomic u32 add, contended", "x += z; imageAtomicAdd(words, ivec2(zero), x);"),
    ("image atomic u32 add, spread", "x += z; imageAtomicAdd(words, ANY(y), x);"),
    ("image fetch", "x += y ^ packUnorm4x8(texelFetch(picture, NEAR(turn), 0));"),
    ("image fetch, random", "x += packUnorm4x8(texelFetch(picture, ANY(y), 0));"),
    ("image gather", "x += y ^ packUnorm4x8(textureGather(picture, vec2(NEAR(turn)) / 256.0));"),
    ("texel buffer fetch", "x += y ^ packUnorm4x8(texelFetch(source_texels, int((invocation + turn * 64) % 65536)));"),
    ("texel buffer store", "x += y; imageStore(target_texels, OWN_INDEX(turn), unpackUnorm4x8(x));"),
];

#[rustfmt::skip]
const FLOAT_ATOMICS: &[(&str, &str)] = &[
    ("image atomic f32 add, contended", "x += z; imageAtomicAdd(floats, ivec2(zero), float(x >> 30));"),
    ("image atomic f32 add, spread", "x += z; imageAtomicAdd(floats, ANY(y), float(x >> 30));"),
];

/// Each with its level of detail.
const SAMPLES: &[(&str, f32)] = &[("bilinear", 0.0), ("trilinear", 0.5)];

/// Drivers may filter with weights of few bits.
const FILTER_TOLERANCE: f32 = 0.05;

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for &(name, step) in EXACT {
        operations.push(Operation::new(name, WORD, step).declaring(DECLARATIONS));
    }
    for &(name, step) in FLOAT_ATOMICS {
        let operation = Operation::new(name, WORD, step).declaring(DECLARATIONS);
        operations.push(operation.needing(Feature::FloatAtomics));
    }
    for &(name, level) in SAMPLES {
        let step = format!(
            "vec2 place = vec2(NEAR(turn)) + (y.xy + y.zw) * 0.25;
            x = textureLod(picture, place / 256.0, {level:?});"
        );
        let name = format!("image sample, {name}");
        let mut operation = Operation::new(name, Number::Vector(32), step);
        operation.tolerance = Some(FILTER_TOLERANCE);
        operations.push(operation.declaring(DECLARATIONS));
    }
    operations
}
