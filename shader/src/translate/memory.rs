//! Pointers into memory: a space, and an offset within it.

use scoria_jit::U32;
use scoria_jit::math::U64;

use super::address::{Address, WINDOW_BYTES, distance};
use crate::alu::numbers::Int;
use crate::environment::{Handle, Heap};

#[derive(Clone, Copy)]
pub(super) enum Space {
    /// A constant of the module.
    Table {
        start: *const u32,
        size: u32,
    },
    Workgroup(WorkgroupPart),
    PushConstants,
    Heap(Heap),
    Buffer {
        handle: Handle,
        read_only: bool,
    },
    Range(Range),
    /// A device address. The offset from it is a constant below `WINDOW_BYTES`.
    Address(Address),
}

/// The bytes of one variable in a workgroup's memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct WorkgroupPart {
    pub start: u32,
    pub size: u32,
    /// Decorations lay it out.
    pub is_block: bool,
}

/// What a variable pointer or a texel pointer points into. It may differ between lanes.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub base: U64,
    pub size: U32,
    pub in_workgroup: bool,
    pub has_declared_layout: bool,
}

impl Range {
    /// A range of a buffer or an image.
    pub fn external([low, high, size]: [U32; 3]) -> Range {
        Range {
            base: U64 { low, high },
            size,
            in_workgroup: false,
            has_declared_layout: true,
        }
    }

    pub fn to_words(self) -> [U32; 3] {
        [self.base.low, self.base.high, self.size]
    }
}

impl Space {
    /// Elsewhere the layout is Scoria's own, in which a value's words lie in a row.
    pub fn has_declared_layout(self) -> bool {
        match self {
            Space::Workgroup(part) => part.is_block,
            Space::Range(range) => range.has_declared_layout,
            _ => self.is_external(),
        }
    }

    /// Whether writes can be seen after the shader has ended.
    pub fn is_external(self) -> bool {
        match self {
            Space::Table { .. } | Space::Workgroup(_) => false,
            Space::Range(range) => !range.in_workgroup,
            _ => true,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Memory {
    pub space: Space,
    pub offset: U32,
    pub matrix: MatrixLayout,
}

/// How matrices lie in the struct member that a pointer is in.
#[derive(Clone, Copy, Default)]
pub(super) struct MatrixLayout {
    pub stride: u32,
    pub row_major: bool,
    /// The pointer is to a column of a row-major matrix, whose components lie a stride apart.
    pub in_row_major_column: bool,
}

impl Memory {
    pub fn at_start(space: Space) -> Memory {
        Memory {
            space,
            offset: U32::from(0),
            matrix: MatrixLayout::default(),
        }
    }

    pub fn at(space: Space, offset: U32) -> Memory {
        Memory::at_start(space).with_offset(offset)
    }

    fn with_offset(self, offset: U32) -> Memory {
        Memory { offset, ..self }
    }

    /// Moves by a signed `count` of steps. A device address moves in 64 bits, and the offset in any other space wraps.
    pub fn advanced(self, count: Int, stride: u32) -> Memory {
        let Space::Address(address) = self.space else {
            return self.with_offset(self.offset + count.signed().unsigned() * stride);
        };
        let known = count.value.as_constant().and_then(|_| {
            let total = distance(count, stride) + U64::zero_extend(self.offset);
            total.as_constant()
        });
        if let Some(total) = known.filter(|&total| total < WINDOW_BYTES.into()) {
            return self.with_offset(U32::from(total as u32));
        }
        Memory {
            space: Space::Address(address.advanced(count, stride)),
            ..self
        }
    }

    pub fn plus(self, bytes: u32) -> Memory {
        self.advanced(Int::word(U32::from(1)), bytes)
    }

    /// For two places in one variable, whether their offsets count from the same start.
    pub fn shares_start_with(&self, other: &Memory) -> bool {
        match (self.space, other.space) {
            (Space::Address(own), Space::Address(other)) => own.is_same_as(&other),
            _ => true,
        }
    }
}
