//! Arithmetic on floats.

use crate::operations::operation::{Number, Operation};

const SCALAR: &[(&str, &str)] = &[
    ("add", "x = k - abs(y - z);"),
    ("fma", "x = fma(-y, z, k);"),
    ("divide", "x = k / (y + T(1));"),
    ("sqrt", "x = sqrt(y + k);"),
    ("inversesqrt", "x = inversesqrt(y + k);"),
    (
        "floor, round, fract",
        "x = fract((floor(y * T(8)) + roundEven(z * T(8))) * T(0.125) + k);",
    ),
    ("mod", "x = mod(y + k, T(0.5) + k);"),
    ("compare, select", "x = y < k ? z : k - z;"),
    (
        "min, max, clamp",
        "x = clamp(max(y, k) - min(z, k), T(0.125), k);",
    ),
    (
        "frexp, ldexp",
        "int exponent;
        T fraction = frexp(y + k, exponent);
        x = ldexp(fraction, -(exponent & 1));",
    ),
];

const VECTOR: &[(&str, &str)] = &[
    ("dot, normalize", "x = normalize(k + dot(y, z) * k.wzyx);"),
    (
        "matrix product",
        "x = k - MATRIX(y, k, y.wzyx, k.yxwz) * z * T(0.125);",
    ),
];

/// Doubles have none of these.
const TRANSCENDENTAL: &[(&str, &str)] = &[
    ("exp", "x = exp(-y) * k;"),
    ("log", "x = log(y + k + T(1));"),
    ("pow", "x = pow(y + T(1), -k);"),
    ("sin", "x = sin(y + k * T(2));"),
    ("atan", "x = atan(k, y + T(0.5));"),
    ("tanh", "x = tanh(y + k);"),
];

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for bits in [16, 32, 64] {
        let mut groups = vec![
            (Number::Float(bits), SCALAR),
            (Number::Vector(bits), VECTOR),
        ];
        if bits < 64 {
            groups.push((Number::Float(bits), TRANSCENDENTAL));
        }
        let matrix = format!("#define MATRIX f{bits}mat4");
        for (number, rows) in groups {
            for &(name, step) in rows {
                let name = format!("f{bits} {name}");
                operations.push(Operation::new(name, number, step).declaring(&matrix));
            }
        }
    }
    operations
}
