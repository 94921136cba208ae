//! Loads and stores. Storage buffers are loaded in every width and pattern, and the other rows take a sample.

use scoria_tests::Feature;

use crate::operations::operation::{Operation, WORD};

#[derive(Clone, Copy, PartialEq)]
pub enum Space {
    Buffer,
    Address,
    Uniform,
    Push,
    Workgroup,
    Private,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Load,
    Store,
}

/// How the indices of neighbouring invocations are related.
#[derive(Clone, Copy)]
enum Pattern {
    Same,
    Consecutive,
    Strided,
    Random,
}

const SAMPLE: &[(u32, Pattern)] = &[
    (8, Pattern::Consecutive),
    (16, Pattern::Strided),
    (32, Pattern::Consecutive),
    (64, Pattern::Random),
    (128, Pattern::Strided),
];

/// For arrays that are shorter than a workgroup.
const SHORT_SAMPLE: &[(u32, Pattern)] = &[
    (8, Pattern::Random),
    (16, Pattern::Same),
    (32, Pattern::Random),
    (64, Pattern::Same),
    (128, Pattern::Random),
];

impl Space {
    pub fn label(self) -> &'static str {
        match self {
            Space::Buffer => "buffer",
            Space::Address => "address",
            Space::Uniform => "uniform",
            Space::Push => "push constant",
            Space::Workgroup => "workgroup",
            Space::Private => "private",
        }
    }

    /// The element at `index` of the array that a workgroup sees.
    pub fn element(self, index: &str) -> String {
        match self {
            Space::Buffer => format!("cells[group * 1024 + ({index})]"),
            Space::Address => format!("Cells(ADDRESS).cells[group * 1024 + ({index})]"),
            Space::Uniform | Space::Workgroup => format!("cells[{index}]"),
            Space::Push => format!("pushed[({index}) % PUSHED_LENGTH]"),
            Space::Private => format!("cells[({index}) % 32]"),
        }
    }
}

impl Pattern {
    fn label(self) -> &'static str {
        match self {
            Pattern::Same => "same",
            Pattern::Consecutive => "consecutive",
            Pattern::Strided => "strided",
            Pattern::Random => "random",
        }
    }

    /// An index below 1024. No two invocations store to the same one, but for `Same`.
    fn index(self, direction: Direction) -> &'static str {
        match self {
            Pattern::Same => "(turn + zero) % 1024",
            Pattern::Consecutive => "(turn + zero) % 16 * 64 + lane",
            Pattern::Strided => "lane * 16 + (turn + zero) % 16",
            Pattern::Random if direction == Direction::Load => "y >> 22",
            Pattern::Random => "(y >> 28) * 64 + lane * 37 % 64",
        }
    }
}

/// An element's type `E`, with a function that makes one from a word and another that makes a word of all its bits.
fn element_type(bits: u32) -> [&'static str; 3] {
    match bits {
        8 => ["uint8_t", "E(word)", "uint(cell)"],
        16 => ["uint16_t", "E(word)", "uint(cell)"],
        32 => ["uint", "word", "cell"],
        64 => [
            "uint64_t",
            "pack64(uvec2(word, ~word))",
            "uint(cell) + 2 * uint(cell >> 32)",
        ],
        _ => [
            "uvec4",
            "word + uvec4(0, 1, 2, 3)",
            "(cell.x ^ cell.y) + (cell.z ^ cell.w)",
        ],
    }
}

/// Gives the operation an array of `E` in workgroup memory. `widen` fills it, and `narrow` adds it to the result.
pub fn with_workgroup_cells(operation: Operation) -> Operation {
    let mut operation = operation.declaring("shared E cells[1024];");
    operation.before = "
        for (uint index = lane; index < 1024; index += 64) {
            cells[index] = widen(k * index);
        }
        barrier();"
        .to_owned();
    operation.after = "
        barrier();
        for (uint index = lane; index < 1024; index += 64) {
            a = a * 3 + narrow(cells[index]);
        }"
    .to_owned();
    operation
}

fn with_private_cells(mut operation: Operation) -> Operation {
    operation.before = "
        E cells[32];
        for (uint index = 0; index < 32; index++) {
            cells[index] = widen(k * index);
        }"
    .to_owned();
    operation.after = "
        for (uint index = 0; index < 32; index++) {
            a = a * 3 + narrow(cells[index]);
        }"
    .to_owned();
    operation
}

fn with_cells(operation: Operation, space: Space, direction: Direction) -> Operation {
    let (qualifier, buffer) = match direction {
        Direction::Load => ("readonly", "source"),
        Direction::Store => ("writeonly", "target"),
    };
    let binding = buffer.to_uppercase();
    match space {
        Space::Buffer => operation.declaring(&format!(
            "layout(binding = {binding}) {qualifier} buffer Cells {{ E cells[]; }};"
        )),
        Space::Address => operation
            .declaring(&format!(
                "#define ADDRESS {buffer}_address
                layout(buffer_reference) {qualifier} buffer Cells {{ E cells[]; }};"
            ))
            .needing(Feature::DeviceAddresses),
        Space::Uniform => operation
            .declaring("layout(binding = UNIFORM, scalar) uniform Cells { E cells[1024]; };")
            .needing(Feature::NarrowConstants),
        Space::Push => operation.needing(Feature::NarrowConstants),
        Space::Workgroup => with_workgroup_cells(operation),
        Space::Private => with_private_cells(operation),
    }
}

fn access(space: Space, direction: Direction, bits: u32, pattern: Pattern) -> Operation {
    let element = space.element(pattern.index(direction));
    let (verb, step) = match direction {
        Direction::Load => ("load", format!("x += y ^ narrow({element});")),
        Direction::Store => ("store", format!("x += z; {element} = widen(x);")),
    };
    let name = format!("{} {verb} {bits}, {}", space.label(), pattern.label());
    let [glsl, widened, narrowed] = element_type(bits);
    let mut operation = Operation::new(name, WORD, step)
        .using_width(bits)
        .declaring(&format!(
            "#define E {glsl}
            E widen(uint word) {{ return {widened}; }}
            uint narrow(E cell) {{ return {narrowed}; }}"
        ));
    if space == Space::Push {
        operation.pushed = (glsl, bits / 8);
    }
    with_cells(operation, space, direction)
}

pub fn operations() -> Vec<Operation> {
    let mut operations = Vec::new();
    for bits in [8, 16, 32, 64, 128] {
        for pattern in [Pattern::Consecutive, Pattern::Strided, Pattern::Random] {
            operations.push(access(Space::Buffer, Direction::Load, bits, pattern));
        }
    }
    for space in [Space::Buffer, Space::Uniform, Space::Workgroup] {
        operations.push(access(space, Direction::Load, 32, Pattern::Same));
    }
    let sampled = [
        (Space::Buffer, Direction::Store, SAMPLE),
        (Space::Address, Direction::Load, SAMPLE),
        (Space::Address, Direction::Store, SAMPLE),
        (Space::Uniform, Direction::Load, SAMPLE),
        (Space::Push, Direction::Load, SHORT_SAMPLE),
        (Space::Workgroup, Direction::Load, SAMPLE),
        (Space::Workgroup, Direction::Store, SAMPLE),
        (Space::Private, Direction::Load, SHORT_SAMPLE),
        (Space::Private, Direction::Store, SHORT_SAMPLE),
    ];
    for (space, direction, sample) in sampled {
        for &(bits, pattern) in sample {
            operations.push(access(space, direction, bits, pattern));
        }
    }
    operations
}
