//! Arithmetic on integers.

use scoria_tests::Feature;

use crate::operations::operation::{Number, Operation, WORD};

const UNSIGNED: &[(&str, &str)] = &[
    ("add", "x += y;"),
    ("multiply", "x += y * z;"),
    (
        "divide, remainder",
        "x += y / (z >> BITS / 2 | T(1)) + z % (y >> BITS / 2 | T(1));",
    ),
    (
        "divide, remainder by constant",
        "x += y / T(7) + z % T(11);",
    ),
];

/// No divisor is 0 or -1, and no operand of a remainder is negative: Vulkan leaves those undefined.
const SIGNED: &[(&str, &str)] = &[
    (
        "divide, remainder",
        "T divisor = (z >> BITS / 2 | T(2)) & T(-2);
        x += y / divisor + (y & LARGEST) % abs(divisor);",
    ),
    (
        "divide, remainder by constant",
        "x += y / T(7) + (z & LARGEST) % T(11);",
    ),
    (
        "shift",
        "T count = z & T(BITS - 1);
        x += (y << count) ^ (y >> count) ^ T(UNSIGNED(k) >> count);",
    ),
    ("compare, select", "x += y < z ? k : y;"),
    (
        "min, max",
        "x += min(y, k) ^ T(max(UNSIGNED(z), UNSIGNED(k)));",
    ),
];

const WORDS_ONLY: &[(&str, &str)] = &[
    ("bit count", "x += bitCount(y);"),
    ("bit reverse", "x += bitfieldReverse(y);"),
    (
        "bit fields",
        "int offset = int(z & 15u);
        int count = int(z >> 28);
        x += bitfieldInsert(k, bitfieldExtract(y, offset, count), count, offset);",
    ),
    ("find MSB, LSB", "x += findMSB(y) + findLSB(z);"),
    (
        "extended multiply",
        "uint high;
        uint low;
        umulExtended(y, z, high, low);
        x += high ^ low;",
    ),
    (
        "add with carry",
        "uint carry;
        x += uaddCarry(y, z, carry);
        x ^= carry;",
    ),
];

/// `OpSDot`, with the capabilities for packed bytes. Older compilers of GLSL have no name for it.
const PACKED_DOT: &str = r#"
    spirv_instruction(extensions = ["SPV_KHR_integer_dot_product"], capabilities = [6018, 6019], id = 4450)
    int packed_dot(int left, int right, spirv_literal int format);"#;

fn of_width(bits: u32) -> Vec<Operation> {
    let declarations = format!(
        "#define BITS {bits}
        #define UNSIGNED uint{bits}_t
        #define LARGEST T(~UNSIGNED(0) >> 1)"
    );
    let mut operations = Vec::new();
    for (number, rows) in [
        (Number::Unsigned(bits), UNSIGNED),
        (Number::Signed(bits), SIGNED),
    ] {
        for &(name, step) in rows {
            let name = format!("{} {name}", number.label());
            operations.push(Operation::new(name, number, step).declaring(&declarations));
        }
    }
    operations
}

pub fn operations() -> Vec<Operation> {
    let mut operations: Vec<_> = [8, 16, 32, 64].into_iter().flat_map(of_width).collect();
    for &(name, step) in WORDS_ONLY {
        operations.push(Operation::new(format!("u32 {name}"), WORD, step));
    }
    let step = "x += packed_dot(y, z, 0);";
    let dot = Operation::new("i32 packed dot product", Number::Signed(32), step);
    operations.push(dot.declaring(PACKED_DOT).needing(Feature::IntegerDot));
    operations
}
