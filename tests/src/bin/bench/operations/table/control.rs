//! Barriers and control flow.

use crate::operations::operation::{Operation, WORD};

const DECLARATIONS: &str = "
    shared uint cells[64];

    uint settle(uint value, inout uint other) {
        if (value < 0x40000000u) {
            return value * 5;
        }
        other ^= value >> 3;
        if (other < 0x80000000u) {
            return value + 7;
        }
        return value ^ other;
    }";

const ROWS: &[(&str, &str)] = &[
    (
        "barrier",
        "cells[lane] = y;
        barrier();
        x += cells[63 - lane];
        barrier();",
    ),
    (
        "memory barrier",
        "x += y;
        results[invocation] = x;
        memoryBarrierBuffer();",
    ),
    (
        "branch, uniform",
        "if ((turn + zero) % 3 == 0) {
            x += y * z;
        } else {
            x ^= y >> 3;
        }",
    ),
    (
        "branch, divergent",
        "if (y < z) {
            x += y * z;
        } else if (y < k) {
            x ^= y >> 3;
        } else {
            x -= z;
        }",
    ),
    (
        "loop, divergent",
        "for (uint rest = y >> 26; rest != 0; rest >>= 1) {
            x = x * 5 + z;
            if (x < 0x10000000u) {
                break;
            }
        }",
    ),
    (
        "switch, divergent",
        "switch (y >> 29) {
            case 0: x += z; break;
            case 1: x ^= z >> 5; break;
            case 2: x -= y;
            case 3: x *= 9; break;
            case 4: x += y * z; break;
            case 6: x = ~x; break;
            default: x += k;
        }",
    ),
    (
        "call, divergent returns",
        "uint settled = settle(y, x);
        x += settled;",
    ),
];

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for &(name, step) in ROWS {
        operations.push(Operation::new(name, WORD, step).declaring(DECLARATIONS));
    }
    operations
}
