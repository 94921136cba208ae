//! Conversions, packing and unpacking. Each goes there and back, with arithmetic between so that it cannot cancel.

use crate::operations::operation::Number::{self, Float, Signed, Unsigned};
use crate::operations::operation::{Operation, WORD};

/// Each result is exact, or a quarter of a step from where rounding would change it.
const PACKING: &[(&str, &str)] = &[
    (
        "unorm4x8",
        "x += packUnorm4x8(1.001 - unpackUnorm4x8(y).wzyx);",
    ),
    (
        "snorm4x8",
        "x += packSnorm4x8(0.002 - unpackSnorm4x8(y).wzyx);",
    ),
    (
        "unorm2x16",
        "x += packUnorm2x16(1.000004 - unpackUnorm2x16(y).yx);",
    ),
    (
        "half2x16",
        "x += packHalf2x16(unpackHalf2x16(y & 0xbfffbfffu | 0x10001000u).yx * 2.0);",
    ),
];

fn round_trip(own: Number, other: Number, step: &str) -> Operation {
    let name = format!("convert {} and {}", own.label(), other.label());
    Operation::new(name, own, step)
        .declaring(&format!("#define OTHER {}", other.glsl()))
        .using_width(other.bits())
}

/// The integer is first cut to what the float holds exactly, by a shift that no compiler can see through.
fn through_float(integer: Number, float_bits: u32) -> Operation {
    let exact_bits = match float_bits {
        16 => 9,
        32 => 22,
        _ => 51,
    };
    let shift = integer.bits().saturating_sub(exact_bits);
    let step = format!("x += T(OTHER(y >> ({shift} + zero)) * OTHER(0.75));");
    round_trip(integer, Float(float_bits), &step)
}

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for (wide, narrow) in [(16, 8), (32, 8), (32, 16), (64, 8), (64, 16), (64, 32)] {
        let step = "x += T(OTHER(y) + OTHER(z));";
        operations.push(round_trip(Signed(wide), Signed(narrow), step));
    }
    for (wide, narrow) in [(32, 16), (64, 16), (64, 32)] {
        let step = "x = k - T(OTHER(y) * OTHER(z));";
        let mut operation = round_trip(Float(wide), Float(narrow), step);
        operation.tolerance = Float(narrow).tolerance();
        operations.push(operation);
    }
    for float_bits in [16, 32, 64] {
        for integer_bits in [8, 16, 32, 64] {
            operations.push(through_float(Signed(integer_bits), float_bits));
        }
        operations.push(through_float(Unsigned(float_bits), float_bits));
    }
    for &(name, step) in PACKING {
        operations.push(Operation::new(format!("pack, unpack {name}"), WORD, step));
    }
    let step = "x += pack32(unpack8(y).wzyx + unpack8(z));";
    operations.push(Operation::new("pack, unpack bytes", WORD, step).using_width(8));
    operations
}
