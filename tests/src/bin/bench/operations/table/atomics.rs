//! Atomics in buffers and workgroup memory. What they leave there does not depend on their order.

use scoria_tests::Feature;

use super::memory::{Space, with_workgroup_cells};
use crate::operations::operation::{Number, Operation, WORD};

/// `widen` makes floats small and whole, so that their sums are exact.
fn atomic(space: Space, number: Number, name: &str, step: &str) -> Operation {
    let (widened, narrowed, feature) = match number {
        Number::Float(_) => ("E(word >> 30)", "uint(cell)", Some(Feature::FloatAtomics)),
        WORD => ("word", "cell", None),
        _ => (
            "E(word) << 7",
            "uint(cell) + uint(cell >> 32)",
            Some(Feature::WideAtomics),
        ),
    };
    let name = format!("{} atomic {} {name}", space.label(), number.label());
    let glsl = number.glsl();
    let cell = space.element("index");
    let mut operation = Operation::new(name, WORD, step).declaring(&format!(
        "#define E {glsl}
        #define CELL(index) {cell}
        E widen(uint word) {{ return {widened}; }}
        uint narrow(E cell) {{ return {narrowed}; }}"
    ));
    operation.features.extend(feature);
    match space {
        Space::Workgroup => with_workgroup_cells(operation),
        _ => operation.declaring("layout(binding = TARGET) buffer Cells { E cells[]; };"),
    }
}

/// In a buffer, `cells` alone is shared by all workgroups.
const ADDITIONS: &[(&str, &str)] = &[
    (
        "add, contended",
        "x += z; atomicAdd(cells[zero], widen(x));",
    ),
    ("add, spread", "x += z; atomicAdd(CELL(y >> 22), widen(x));"),
];

/// A result is used only where one invocation owns the cell.
const WORDS_ONLY: &[(&str, &str)] = &[
    ("max, spread", "x += z; atomicMax(CELL(y >> 22), x);"),
    (
        "exchange, compare",
        "uint own = (y >> 28) * 64 + lane;
        x += atomicExchange(CELL(own), z & 1u);
        x += atomicCompSwap(CELL(own), y & 1u, z) + z;",
    ),
];

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for space in [Space::Buffer, Space::Workgroup] {
        for number in [WORD, Number::Unsigned(64), Number::Float(32)] {
            for &(name, step) in ADDITIONS {
                operations.push(atomic(space, number, name, step));
            }
        }
        for &(name, step) in WORDS_ONLY {
            operations.push(atomic(space, WORD, name, step));
        }
    }
    operations
}
