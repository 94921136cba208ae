//! Arithmetic and `GLSL.std.450`, against the defining formulas in double precision.

use glam::{DMat2, DMat3, DMat4, DVec2, DVec3, DVec4, Vec4Swizzles};
use scoria_tests::Gpu;

use crate::support::{gpu, map};

/// A GLSL expression of `v`, and the same in Rust.
type Case<In, Out> = (&'static str, fn(In) -> Out);

/// Evaluates each expression of `vec4 v` on random vectors with components in `range`. The tolerance is relative
/// for results above 1.
fn check_floats(range: [f32; 2], tolerance: f64, cases: &[Case<DVec4, DVec4>]) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut component = || range[0] + (range[1] - range[0]) * random.f32();
    let inputs: Vec<[f32; 4]> = (0..200)
        .map(|_| std::array::from_fn(|_| component()))
        .collect();
    let all_results = evaluate(&gpu(&[]), "vec4", cases, &inputs);
    let mut faults = Vec::new();
    for ((expression, reference), results) in cases.iter().zip(all_results) {
        for (input, got) in inputs.iter().zip(results) {
            let expected = reference(input.map(f64::from).into());
            let scale = expected.abs().max_element().max(1.0);
            if !DVec4::from(got.map(f64::from)).abs_diff_eq(expected, tolerance * scale) {
                faults.push(format!(
                    "{expression} of {input:?}: expected {expected}, got {got:?}"
                ));
                break;
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// The results of each case on each input, from one shader that switches between the cases.
fn evaluate<T: bytemuck::Pod, F>(
    gpu: &Gpu,
    glsl_type: &str,
    cases: &[(&str, F)],
    inputs: &[T],
) -> Vec<Vec<T>> {
    let mut arms = String::new();
    for (index, (expression, _)) in cases.iter().enumerate() {
        arms += &format!("case {index}: return {glsl_type}({expression});\n");
    }
    let source = format!(
        "{glsl_type} f({glsl_type} v) {{
            vec4 whole; ivec4 exponent; uint high, low;
            switch (gl_GlobalInvocationID.x / {}) {{ {arms} }}
            return v;
        }}",
        inputs.len()
    );
    map(gpu, glsl_type, &source, &inputs.repeat(cases.len()))
        .chunks(inputs.len())
        .map(<[T]>::to_vec)
        .collect()
}

#[test]
fn rounding_and_selection_are_exact() {
    check_floats(
        [-9.0, 9.0],
        0.0,
        &[
            ("abs(v)", DVec4::abs),
            ("sign(v)", DVec4::signum),
            ("floor(v)", DVec4::floor),
            ("ceil(v)", DVec4::ceil),
            ("trunc(v)", DVec4::trunc),
            ("round(v)", DVec4::round),
            ("roundEven(floor(v) + 0.5)", |v| {
                (v.floor() + 0.5).map(f64::round_ties_even)
            }),
            ("modf(v, whole)", |v| v - v.trunc()),
            ("(modf(v, whole), whole)", DVec4::trunc),
            ("ldexp(frexp(v, exponent), exponent + 3)", |v| v * 8.0),
            ("(frexp(v, exponent), exponent)", |v| {
                v.map(|x| x.abs().log2().floor() + 1.0)
            }),
            ("min(v, v.wzyx)", |v| v.min(v.wzyx())),
            ("max(v, v.wzyx)", |v| v.max(v.wzyx())),
            ("clamp(v, -2.0, 3.0)", |v| v.map(|x| x.clamp(-2.0, 3.0))),
            ("step(v.x, v)", |v| v.map(|x| f64::from(x >= v.x))),
            ("mix(v, -v, lessThan(v, v.wzyx))", |v| {
                DVec4::select(v.cmplt(v.wzyx()), -v, v)
            }),
            ("ivec4(v)", DVec4::trunc),
            ("uvec4(abs(v) * 268435456.0)", |v| {
                (v.abs() * 268_435_456.0).trunc()
            }),
        ],
    );
}

#[test]
fn algebra_and_geometry() {
    check_floats(
        [-2.0, 2.0],
        2e-5,
        &[
            ("fract(v)", |v| v - v.floor()),
            ("mod(v, 0.75)", |v| v.map(|x| x.rem_euclid(0.75))),
            ("v / v.wzyx", |v| v / v.wzyx()),
            ("fma(v, v.yzwx, v.wzyx)", |v| v * v.yzwx() + v.wzyx()),
            ("mix(v, v.wzyx, v.x)", |v| v.lerp(v.wzyx(), v.x)),
            ("smoothstep(-1.0, 1.0, v)", |v| {
                v.map(|x| (x / 2.0 + 0.5).clamp(0.0, 1.0))
                    .map(|t| t * t * (3.0 - 2.0 * t))
            }),
            ("radians(v)", |v| v.map(f64::to_radians)),
            ("degrees(v)", |v| v.map(f64::to_degrees)),
            ("normalize(v)", DVec4::normalize),
            ("length(v), distance(v.xy, v.zw), dot(v, v.wzyx), 0", |v| {
                DVec4::new(v.length(), v.xy().distance(v.zw()), v.dot(v.wzyx()), 0.0)
            }),
            ("cross(v.xyz, v.wxy), 0", |v| {
                v.xyz().cross(v.wxy()).extend(0.0)
            }),
            ("reflect(v, normalize(v.wxzy))", |v| {
                v.reflect(v.wxzy().normalize())
            }),
            (
                "refract(normalize(v.xy), normalize(v.zw), 1.3), 0, 0",
                |v| {
                    v.xy()
                        .normalize()
                        .refract(v.zw().normalize(), 1.3)
                        .extend(0.0)
                        .extend(0.0)
                },
            ),
            ("faceforward(v, v.yzwx, v.zwyx)", |v| {
                if v.yzwx().dot(v.zwyx()) < 0.0 { v } else { -v }
            }),
        ],
    );
}

#[test]
fn matrices() {
    /// The added diagonal keeps it far from singular.
    fn matrix(v: DVec4) -> DMat4 {
        DMat4::from_cols(v, v.yzwx(), v.wxzy(), v.zyxw()) + DMat4::IDENTITY * 5.0
    }
    macro_rules! with_matrix {
        ($before:literal, $after:literal) => {
            concat!(
                $before,
                "(mat4(v, v.yzwx, v.wxzy, v.zyxw) + mat4(5))",
                $after
            )
        };
    }
    check_floats(
        [-1.0, 1.0],
        1e-4,
        &[
            (with_matrix!("", " * v"), |v| matrix(v) * v),
            (with_matrix!("v * ", ""), |v| matrix(v).transpose() * v),
            (with_matrix!("(outerProduct(v, v.wzyx) * ", ")[2]"), |v| {
                v * v.wzyx().dot(matrix(v).z_axis)
            }),
            (with_matrix!("transpose", "[1]"), |v| matrix(v).row(1)),
            (with_matrix!("determinant", ""), |v| {
                DVec4::splat(matrix(v).determinant())
            }),
            (with_matrix!("inverse", " * v"), |v| matrix(v).inverse() * v),
            (with_matrix!("inverse(mat3", ") * vec3(1, 2, 3), 0"), |v| {
                (DMat3::from_mat4(matrix(v)).inverse() * DVec3::new(1.0, 2.0, 3.0)).extend(0.0)
            }),
            (with_matrix!("determinant(mat3", ")"), |v| {
                DVec4::splat(DMat3::from_mat4(matrix(v)).determinant())
            }),
            ("inverse(mat2(v) + mat2(5)) * vec2(1, 2), 0, 0", |v| {
                let matrix = DMat2::from_cols(v.xy() + DVec2::X * 5.0, v.zw() + DVec2::Y * 5.0);
                (matrix.inverse() * DVec2::new(1.0, 2.0))
                    .extend(0.0)
                    .extend(0.0)
            }),
        ],
    );
}

/// The specification allows an absolute error of 2^-11 in sine and cosine, and 4096 ULP in the arc tangent.
#[test]
fn trigonometry() {
    check_floats(
        [-3.1, 3.1],
        2f64.powi(-11),
        &[
            ("sin(v)", |v| v.map(f64::sin)),
            ("cos(v)", |v| v.map(f64::cos)),
            ("tan(v / 4.0)", |v| (v / 4.0).map(f64::tan)),
            ("asin(v / 4.0)", |v| (v / 4.0).map(f64::asin)),
            ("acos(v / 4.0)", |v| (v / 4.0).map(f64::acos)),
            ("atan(v)", |v| v.map(f64::atan)),
            ("atan(v, v.xxxx)", |v| v.map(|y| y.atan2(v.x))),
        ],
    );
}

#[test]
fn powers_and_logarithms() {
    check_floats(
        [0.05, 6.0],
        1e-5,
        &[
            ("exp(v - 3.0)", |v| (v - 3.0).exp()),
            ("exp2(v * 4.0)", |v| (v * 4.0).map(f64::exp2)),
            ("log(v)", |v| v.map(f64::ln)),
            ("log2(v)", |v| v.map(f64::log2)),
            ("pow(v, v.xxxx - 2.0)", |v| v.powf(v.x - 2.0)),
            ("sqrt(v)", |v| v.map(f64::sqrt)),
            ("inversesqrt(v)", |v| v.powf(-0.5)),
            ("sinh(v - 3.0)", |v| (v - 3.0).map(f64::sinh)),
            ("cosh(v - 3.0)", |v| (v - 3.0).map(f64::cosh)),
            ("tanh(v - 3.0)", |v| (v - 3.0).map(f64::tanh)),
            ("asinh(v)", |v| v.map(f64::asinh)),
            ("acosh(v + 1.0)", |v| (v + 1.0).map(f64::acosh)),
            ("atanh(v / 8.0)", |v| (v / 8.0).map(f64::atanh)),
        ],
    );
}

#[test]
fn packing_quantises_and_clamps() {
    fn quantise(v: DVec4, lowest: f64, steps: f64) -> DVec4 {
        v.map(|x| (x.clamp(lowest, 1.0) * steps).round() / steps)
    }
    // One step of 16 bits, since a product in single precision may round to the other side of a tie.
    check_floats(
        [-1.2, 1.2],
        4e-5,
        &[
            ("unpackUnorm4x8(packUnorm4x8(v))", |v| {
                quantise(v, 0.0, 255.0)
            }),
            ("unpackSnorm4x8(packSnorm4x8(v))", |v| {
                quantise(v, -1.0, 127.0)
            }),
            ("unpackUnorm2x16(packUnorm2x16(v.xy)).xyxy", |v| {
                quantise(v.xyxy(), 0.0, 65535.0)
            }),
            ("unpackSnorm2x16(packSnorm2x16(v.xy)).xyxy", |v| {
                quantise(v.xyxy(), -1.0, 32767.0)
            }),
            (
                "unpackHalf2x16(packHalf2x16(floor(v.xy * 512.0) / 8.0)).xyxy",
                |v| (v.xyxy() * 512.0).floor() / 8.0,
            ),
            ("packUnorm4x8(v) >> 8 & 255", |v| {
                quantise(v.yyyy(), 0.0, 255.0) * 255.0
            }),
        ],
    );
}

fn highest_bit(value: u32) -> u32 {
    value.checked_ilog2().unwrap_or(!0)
}

const INTEGER_CASES: &[Case<[u32; 2], [u32; 2]>] = &[
    ("v.x + v.y, v.x - v.y", |[x, y]| {
        [x.wrapping_add(y), x.wrapping_sub(y)]
    }),
    (
        "(umulExtended(v.x, v.y, high, low), high), v.x * v.y",
        |[x, y]| {
            [
                ((u64::from(x) * u64::from(y)) >> 32) as u32,
                x.wrapping_mul(y),
            ]
        },
    ),
    (
        "(uaddCarry(v.x, v.y, high), high), (usubBorrow(v.x, v.y, low), low)",
        |[x, y]| [x.checked_add(y).is_none().into(), (x < y).into()],
    ),
    ("v.x / (v.y | 1), v.x % (v.y | 1)", |[x, y]| {
        [x / (y | 1), x % (y | 1)]
    }),
    ("v.x / 7, int(v.x) / -10", |[x, _]| {
        [x / 7, (x as i32 / -10) as u32]
    }),
    ("int(v.x) / int(v.y & 255 | 2), abs(int(v.y))", |[x, y]| {
        [
            (x as i32 / ((y & 255) | 2) as i32) as u32,
            (y as i32).unsigned_abs(),
        ]
    }),
    ("v.x << (v.y & 31), v.x >> (v.y & 31)", |[x, y]| {
        [x << (y & 31), x >> (y & 31)]
    }),
    ("int(v.x) >> (v.y & 31), sign(int(v.y))", |[x, y]| {
        [(x as i32 >> (y & 31)) as u32, (y as i32).signum() as u32]
    }),
    ("min(v.x, v.y), min(int(v.x), int(v.y))", |[x, y]| {
        [x.min(y), (x as i32).min(y as i32) as u32]
    }),
    (
        "clamp(v.x, 9, 1u << 31), clamp(int(v.y), -9, 99)",
        |[x, y]| [x.clamp(9, 1 << 31), (y as i32).clamp(-9, 99) as u32],
    ),
    ("v.x < v.y, int(v.x) < int(v.y)", |[x, y]| {
        [(x < y).into(), ((x as i32) < y as i32).into()]
    }),
    ("bitCount(v.x), bitfieldReverse(v.y)", |[x, y]| {
        [x.count_ones(), y.reverse_bits()]
    }),
    ("findLSB(v.x), findMSB(v.y)", |[x, y]| {
        [if x == 0 { !0 } else { x.trailing_zeros() }, highest_bit(y)]
    }),
    ("findMSB(ivec2(v))", |v| {
        v.map(|x| highest_bit(if (x as i32) < 0 { !x } else { x }))
    }),
    (
        "bitfieldExtract(v.x, 5, 9), bitfieldExtract(int(v.y), 5, 9)",
        |[x, y]| [(x >> 5) & 511, ((y << 18) as i32 >> 23) as u32],
    ),
    (
        "bitfieldInsert(v.x, v.y, 8, 12), bitfieldInsert(v.x, v.y, 0, 32)",
        |[x, y]| [(x & !0xf_ff00) | ((y << 8) & 0xf_ff00), y],
    ),
    (
        "isnan(uintBitsToFloat(v.x)), isinf(uintBitsToFloat(v.y))",
        |[x, y]| {
            [
                f32::from_bits(x).is_nan().into(),
                f32::from_bits(y).is_infinite().into(),
            ]
        },
    ),
];

#[test]
fn integers_wrap_divide_and_count_bits() {
    let mut random = fastrand::Rng::with_seed(1);
    let edges = [0, 1, 2, 31, 0x7f80_0000, 0x7fff_ffff, 1 << 31, !0];
    let mut inputs: Vec<_> = edges.iter().flat_map(|&x| edges.map(|y| [x, y])).collect();
    for _ in 0..100 {
        let x = random.u32(..);
        let y_of_any_width = random.u32(..) >> random.u32(..32);
        inputs.push([x, y_of_any_width]);
    }
    let all_results = evaluate(&gpu(&[]), "uvec2", INTEGER_CASES, &inputs);
    for ((expression, reference), results) in INTEGER_CASES.iter().zip(all_results) {
        for (input, got) in inputs.iter().zip(results) {
            assert_eq!(
                got,
                reference(*input),
                "{expression} of {input:x?}: got on the left, expected on the right"
            );
        }
    }
}
