//! Loads and stores in memory. Every access is checked against the size of its space, but for device addresses.

use scoria_jit::math::U64;
use scoria_jit::{Access, Bound, Extent, Ptr, U32, active_lanes, for_each_distinct};

use super::Translator;
use super::layout::Piece;
use super::memory::{Memory, Space, WINDOW_BITS, WINDOW_BYTES};
use crate::alu::Words;
use crate::environment::{Buffer, Handle};
use crate::error::{Result, malformed};
use crate::module::Id;

/// The memory behind a space, for lanes that share it.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub buffer: Buffer,
    /// Where in the buffer the space starts for each lane.
    origin: U32,
}

impl View {
    fn whole(buffer: Buffer) -> View {
        View {
            buffer,
            origin: U32::from(0),
        }
    }

    /// Turns an offset in the space into one in the buffer.
    pub fn offset(&self, offset: U32) -> U32 {
        self.origin + offset
    }

    /// The offsets below which `bytes` fit in the buffer.
    pub fn limit(&self, bytes: u32) -> U32 {
        let size = self.buffer.size;
        if size.as_constant() == Some(u32::MAX) {
            size
        } else {
            size.max(bytes - 1) - (bytes - 1)
        }
    }

    fn extent(&self, piece: &Piece, has_slack: bool) -> Extent {
        Extent {
            bound: Bound::Size(self.buffer.size),
            is_scattered: false,
            has_slack,
            is_exclusive: !piece.memory.space.is_external(),
        }
    }

    fn read(&self, piece: &Piece, has_slack: bool) -> Words {
        let Buffer { base, access, .. } = self.buffer;
        let extent = self.extent(piece, has_slack);
        let offset = self.offset(piece.memory.offset);
        piece.decode(&base.read_in(extent, offset, piece.bytes, access))
    }

    fn write(&self, piece: &Piece, words: &[U32]) {
        let extent = self.extent(piece, false);
        let offset = self.offset(piece.memory.offset);
        let words = piece.encode(words);
        self.buffer
            .base
            .write_in(extent, offset, piece.bytes, &words);
    }
}

fn fixed_buffer(base: Ptr, size: u32, access: Access) -> Buffer {
    Buffer {
        base,
        size: U32::from(size),
        access,
    }
}

/// The number of the window that a device address lies in.
fn window_of(address: U64) -> U32 {
    (address.high << (32 - WINDOW_BITS)) | (address.low >> WINDOW_BITS)
}

/// For lanes whose addresses all lie in `window`.
fn window_view(window: U32, address: U64) -> View {
    let base = Ptr::from_words([window << WINDOW_BITS, window >> (32 - WINDOW_BITS)]);
    // Idle lanes follow an active one, since nothing is checked.
    let active = active_lanes();
    let own_start = address.low & (WINDOW_BYTES - 1);
    let first_start = own_start.extract(active.bits().lowest_lane());
    let start = active.select(own_start, first_start);
    View {
        buffer: fixed_buffer(base, u32::MAX, Access::Ordered),
        origin: start,
    }
}

/// The runs of pieces that one base reaches. Only a value that spans gibibytes has more than one.
fn runs(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    pieces.chunk_by(|piece, next| piece.memory.shares_start_with(&next.memory))
}

impl Translator<'_> {
    /// Runs `access` with the space's memory, once for each that the lanes have.
    pub(super) fn with_view<T>(&mut self, space: Space, access: impl FnOnce(View) -> T) -> T {
        match space {
            Space::Table { start, size } => {
                let buffer = fixed_buffer(Ptr::constant(start), size, Access::Invariant);
                access(View::whole(buffer))
            }
            Space::Workgroup { start, size } => {
                let base = self.workgroup_memory.offset(start);
                access(View::whole(fixed_buffer(base, size, Access::Ordered)))
            }
            Space::PushConstants => access(View::whole(self.resources.push_constants())),
            Space::Buffer { handle, read_only } => self.with_buffer(handle, |found| {
                let mut view = View::whole(found);
                if !read_only {
                    view.buffer.access = Access::Ordered;
                }
                access(view)
            }),
            Space::Range(range) => for_each_distinct(&range.to_words(), |words| {
                access(View::whole(Buffer {
                    base: Ptr::from_words([words[0], words[1]]),
                    size: words[2],
                    access: Access::Ordered,
                }))
            }),
            Space::Address(address) => {
                self.info.uses_addresses = true;
                for_each_distinct(&[window_of(address)], |window| {
                    access(window_view(window[0], address))
                })
            }
        }
    }

    /// Runs `access` once for each buffer descriptor that the lanes name.
    pub(super) fn with_buffer<T>(&mut self, handle: Handle, access: impl FnOnce(Buffer) -> T) -> T {
        for_each_distinct(&[handle.index], |index| {
            let uniform = Handle {
                index: index[0],
                ..handle
            };
            access(self.resources.buffer(uniform))
        })
    }

    /// Whether a read may go on a little past the end of the space.
    pub(super) fn has_slack(&self, space: Space) -> bool {
        !space.is_external() || self.resources.buffers_have_slack()
    }

    pub(super) fn load_memory(&mut self, ty: Id, memory: Memory) -> Result<Words> {
        let pieces = self.pieces(ty, memory)?;
        Ok(self.load_pieces(&pieces))
    }

    pub(super) fn load_pieces(&mut self, pieces: &[Piece]) -> Words {
        let mut words = Words::new();
        for run in runs(pieces) {
            let has_slack = self.has_slack(run[0].memory.space);
            self.with_view(run[0].memory.space, |view| {
                for piece in run {
                    words.extend(view.read(piece, has_slack));
                }
            });
        }
        words
    }

    pub(super) fn store_memory(&mut self, ty: Id, memory: Memory, words: &[U32]) -> Result<()> {
        let pieces = self.pieces(ty, memory)?;
        self.store_in(memory.space, &pieces, words)
    }

    pub(super) fn store_in(&mut self, space: Space, pieces: &[Piece], words: &[U32]) -> Result<()> {
        match space {
            // A table holds the only value that is ever stored to it.
            Space::Table { .. } => {}
            Space::PushConstants
            | Space::Buffer {
                read_only: true, ..
            } => {
                return Err(malformed!("read-only memory is written"));
            }
            space if space.is_external() => {
                self.unless_helper(|this| this.store_pieces(pieces, words));
            }
            _ => self.store_pieces(pieces, words),
        }
        Ok(())
    }

    fn store_pieces(&mut self, pieces: &[Piece], mut words: &[U32]) {
        for run in runs(pieces) {
            self.with_view(run[0].memory.space, |view| {
                for piece in run {
                    let Some(piece_words) = words.split_off(..piece.words()) else {
                        break;
                    };
                    view.write(piece, piece_words);
                }
            });
        }
    }
}
