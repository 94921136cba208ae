//! Variables that live in memory. Every access is checked against the size of its space, but for device addresses.

use scoria_jit::math::U64;
use scoria_jit::{Access, LANES, Ptr, U32, active_lanes, for_each_distinct};
use spirv::Decoration;

use super::Translator;
use crate::alu::Words;
use crate::alu::numbers::Int;
use crate::environment::{Buffer, Handle};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::types::Kind;

/// Lanes whose device addresses lie in one aligned window of 2³⁰ bytes share a base. An offset from such an address
/// also stays below that, so their sum fits in a word.
const WINDOW_BITS: u32 = 30;
const WINDOW_BYTES: u32 = 1 << WINDOW_BITS;

#[derive(Clone, Copy)]
pub(super) enum Space {
    /// Each word is followed by the same word of the other lanes.
    Private {
        base: Ptr,
        size: u32,
    },
    /// A constant of the module.
    Table {
        start: *const u32,
        size: u32,
    },
    Workgroup {
        start: u32,
        size: u32,
    },
    PushConstants,
    Buffer {
        handle: Handle,
        read_only: bool,
    },
    /// What a variable pointer or a texel pointer points into.
    Range {
        base: [U32; 2],
        size: U32,
        in_workgroup: bool,
    },
    /// A device address. The offset from it is a constant below `WINDOW_BYTES`.
    Address(U64),
}

impl Space {
    pub const PRIVATE_WORD_BYTES: u32 = 4 * LANES as u32;

    /// The bytes that each word takes where the layout is Scoria's own.
    fn word_bytes(self) -> Option<u32> {
        match self {
            Space::Private { .. } => Some(Self::PRIVATE_WORD_BYTES),
            Space::Table { .. }
            | Space::Workgroup { .. }
            | Space::Range {
                in_workgroup: true, ..
            } => Some(4),
            _ => None,
        }
    }

    /// Whether writes can be seen after the shader has ended.
    pub fn is_external(self) -> bool {
        self.word_bytes().is_none()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Memory {
    pub space: Space,
    pub offset: U32,
    /// From the struct member that the pointer is in.
    matrix_stride: u32,
    row_major: bool,
    /// The pointer is to a column of a row-major matrix, whose components lie a stride apart.
    in_row_major_column: bool,
}

impl Memory {
    pub fn at_start(space: Space) -> Memory {
        Memory {
            space,
            offset: U32::from(0),
            matrix_stride: 0,
            row_major: false,
            in_row_major_column: false,
        }
    }

    pub fn at(space: Space, offset: U32) -> Memory {
        Memory {
            offset,
            ..Memory::at_start(space)
        }
    }

    /// Moves by a signed `count` of steps. A device address moves in 64 bits, and the offset in any other space wraps.
    pub fn advanced(self, count: Int, stride: u32) -> Memory {
        let Space::Address(address) = self.space else {
            return Memory {
                offset: self.offset + count.signed().unsigned() * stride,
                ..self
            };
        };
        let distance = count.resize(64, true).value * U64::from(u64::from(stride));
        let total = distance + U64::zero_extend(self.offset);
        if total
            .lt_unsigned(U64::from(u64::from(WINDOW_BYTES)))
            .as_constant()
            == Some(true)
            && total.low.as_constant().is_some()
        {
            Memory {
                offset: total.low,
                ..self
            }
        } else {
            Memory {
                space: Space::Address(address + distance),
                ..self
            }
        }
    }

    fn plus(self, bytes: u32) -> Memory {
        self.advanced(Int::word(U32::from(1)), bytes)
    }

    /// For two places in one variable, whether their offsets count from the same start.
    fn shares_start_with(&self, other: &Memory) -> bool {
        match (self.space, other.space) {
            (Space::Address(own), Space::Address(other)) => {
                own.low.is_same_as(other.low) && own.high.is_same_as(other.high)
            }
            _ => true,
        }
    }
}

/// Neighbouring words that one access moves.
struct Piece {
    memory: Memory,
    bytes: u32,
}

/// The runs of pieces that one base reaches. Only a value that spans gibibytes has more than one.
fn runs(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    pieces.chunk_by(|piece, next| piece.memory.shares_start_with(&next.memory))
}

/// The offsets below which `bytes` fit in `size`.
pub(super) fn limit(size: U32, bytes: u32) -> U32 {
    if size.as_constant() == Some(u32::MAX) {
        size
    } else {
        size.max(bytes - 1) - (bytes - 1)
    }
}

impl Translator<'_> {
    pub(super) fn memory_member(
        &self,
        composite: Id,
        memory: Memory,
        index: Int,
    ) -> Result<Memory> {
        let module = self.module;
        let ty = module.ty(composite)?;
        let Some((element, _)) = ty.elements() else {
            let index = index
                .value
                .low
                .as_constant()
                .ok_or_else(|| malformed!("a struct is indexed with a variable"))?;
            let decorated = module.decorations.of_member(composite, index as usize);
            let first_word = module.member(composite, index)?.1;
            let offset = memory
                .space
                .word_bytes()
                .map_or(decorated.get(Decoration::Offset).unwrap_or(0), |bytes| {
                    first_word.wrapping_mul(bytes)
                });
            let mut member = memory.plus(offset);
            member.matrix_stride = decorated.get(Decoration::MatrixStride).unwrap_or(0);
            member.row_major = decorated.has(Decoration::RowMajor) && memory.space.is_external();
            return Ok(member);
        };
        let natural = module.ty(element)?.words;
        let stride = match (memory.space.word_bytes(), &ty.kind) {
            (Some(bytes), _) => natural.wrapping_mul(bytes),
            (None, Kind::Vector { .. }) if memory.in_row_major_column => memory.matrix_stride,
            (None, Kind::Matrix { .. }) if !memory.row_major => memory.matrix_stride,
            (None, Kind::Vector { .. } | Kind::Matrix { .. }) => ty.number()?.bits() / 8,
            (None, _) => module
                .decorations
                .of(composite)
                .get(Decoration::ArrayStride)
                .unwrap_or(natural.wrapping_mul(4)),
        };
        let in_row_major_column = memory.row_major && matches!(ty.kind, Kind::Matrix { .. });
        Ok(Memory {
            in_row_major_column,
            ..memory.advanced(index, stride)
        })
    }

    fn pieces(&mut self, id: Id, memory: Memory, pieces: &mut Vec<Piece>) -> Result<()> {
        let ty = self.module.ty(id)?;
        self.check_growth(1)?;
        let scalar_bytes = ty
            .number
            .filter(|_| memory.space.is_external())
            .map_or(4, |number| number.bits().min(32) / 8);
        let members = match (&ty.kind, ty.elements()) {
            _ if ty.words == 0 => 0,
            (Kind::Struct(members), _) => members.len() as u32,
            (Kind::Vector { count, .. }, _) if scalar_bytes < 4 || memory.in_row_major_column => {
                *count
            }
            (Kind::Matrix { .. } | Kind::Array { .. }, Some((_, count))) => count.unwrap_or(0),
            _ => {
                let (word_bytes, per_piece) = if let Space::Private { .. } = memory.space {
                    (Space::PRIVATE_WORD_BYTES, 1)
                } else {
                    (4, 4)
                };
                for first in (0..ty.words).step_by(per_piece) {
                    let bytes = (ty.words - first).min(per_piece as u32) * scalar_bytes;
                    pieces.push(Piece {
                        memory: memory.plus(first * word_bytes),
                        bytes,
                    });
                }
                0
            }
        };
        for index in 0..members {
            let member = self.memory_member(id, memory, Int::word(U32::from(index)))?;
            self.pieces(self.module.member(id, index)?.0, member, pieces)?;
        }
        Ok(())
    }

    /// Runs `access` with the space's memory, once for each that the lanes have. It also gets what turns an offset in
    /// the space into one in that memory.
    pub(super) fn with_buffer<T>(
        &mut self,
        memory: Memory,
        access: impl FnOnce(&mut Self, Buffer, &dyn Fn(U32) -> U32) -> T,
    ) -> T {
        let fixed = |base: Ptr, size: u32, access: Access| Buffer {
            base,
            size: U32::from(size),
            access,
        };
        let same = &|offset: U32| offset;
        match memory.space {
            Space::Private { base, size } => {
                access(self, fixed(base, size, Access::Ordered), &|offset| {
                    offset + U32::lane_index() * 4
                })
            }
            Space::Table { start, size } => access(
                self,
                fixed(Ptr::constant(start), size, Access::Invariant),
                same,
            ),
            Space::Workgroup { start, size } => access(
                self,
                fixed(self.workgroup_memory.offset(start), size, Access::Ordered),
                same,
            ),
            Space::PushConstants => {
                let buffer = self.resources.push_constants();
                access(self, buffer, same)
            }
            Space::Buffer { handle, read_only } => for_each_distinct(&[handle.index], |index| {
                let buffer = self.resources.buffer(Handle {
                    index: index[0],
                    ..handle
                });
                access(
                    self,
                    if read_only {
                        buffer
                    } else {
                        Buffer {
                            access: Access::Ordered,
                            ..buffer
                        }
                    },
                    same,
                )
            }),
            Space::Range {
                base: [low, high],
                size,
                ..
            } => for_each_distinct(&[low, high, size], |keys| {
                access(
                    self,
                    Buffer {
                        base: Ptr::from_words([keys[0], keys[1]]),
                        size: keys[2],
                        access: Access::Ordered,
                    },
                    same,
                )
            }),
            Space::Address(address) => {
                self.info.uses_addresses = true;
                let window = address.high << (32 - WINDOW_BITS) | address.low >> WINDOW_BITS;
                for_each_distinct(&[window], |window| {
                    let base = Ptr::from_words([
                        window[0] << WINDOW_BITS,
                        window[0] >> (32 - WINDOW_BITS),
                    ]);
                    // Idle lanes follow an active one, since nothing is checked.
                    let active = active_lanes();
                    let start = address.low & (WINDOW_BYTES - 1);
                    let start = active.select(start, start.extract(active.bits().lowest_lane()));
                    access(self, fixed(base, u32::MAX, Access::Ordered), &|offset| {
                        start + offset
                    })
                })
            }
        }
    }

    pub(super) fn load_memory(&mut self, ty: Id, memory: Memory) -> Result<Words> {
        let mut pieces = Vec::new();
        self.pieces(ty, memory, &mut pieces)?;
        let has_slack = !memory.space.is_external() || self.resources.buffers_have_slack();
        let mut words = Words::new();
        for run in runs(&pieces) {
            self.with_buffer(run[0].memory, |_, buffer, place| {
                for piece in run {
                    let limit = Some(limit(buffer.size, piece.bytes));
                    let offset = place(piece.memory.offset);
                    let read = if has_slack {
                        buffer.base.read(
                            offset,
                            limit,
                            piece.bytes.div_ceil(4) as usize,
                            buffer.access,
                        )
                    } else {
                        buffer
                            .base
                            .read_exactly(offset, limit, piece.bytes, buffer.access)
                    };
                    words.extend(
                        read.into_iter()
                            .map(|word| word.field(0, 8 * piece.bytes.min(4))),
                    );
                }
            });
        }
        Ok(words)
    }

    pub(super) fn store_memory(&mut self, ty: Id, memory: Memory, mut words: &[U32]) -> Result<()> {
        let mut pieces = Vec::new();
        self.pieces(ty, memory, &mut pieces)?;
        let mut store = |this: &mut Self| {
            for run in runs(&pieces) {
                this.with_buffer(run[0].memory, |_, buffer, place| {
                    for piece in run {
                        let Some(piece_words) = words.split_off(..piece.bytes.div_ceil(4) as usize)
                        else {
                            break;
                        };
                        let limit = Some(limit(buffer.size, piece.bytes));
                        buffer.base.write(
                            place(piece.memory.offset),
                            limit,
                            piece.bytes,
                            piece_words,
                        );
                    }
                });
            }
        };
        match memory.space {
            // A table holds the only value that is ever stored to it.
            Space::Table { .. } => {}
            Space::PushConstants
            | Space::Buffer {
                read_only: true, ..
            } => {
                return Err(malformed!("read-only memory is written"));
            }
            space if space.is_external() => self.unless_helper(store),
            _ => store(self),
        }
        Ok(())
    }
}
