//! Loads and stores in memory. Every access is checked against the size of its space, but for device addresses.

use scoria_jit::math::U64;
use scoria_jit::{Access, Bound, Extent, Label, Ptr, U32, Var, active_lanes, for_each_distinct};

use super::Translator;
use super::address::{Address, WINDOW_BITS, WINDOW_BYTES};
use super::layout::Piece;
use super::memory::{Memory, Space, WorkgroupPart};
use crate::alu::Words;
use crate::environment::{Buffer, Handle, ResourceKind};
use crate::error::{Result, malformed};
use crate::module::Id;

/// The memory behind a space, for lanes that share it.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub buffer: Buffer,
    /// Where in the buffer the space starts for each lane.
    origin: U32,
    /// Idle lanes may have any offset, and no bound stops them.
    has_wild_lanes: bool,
}

impl View {
    fn whole(buffer: Buffer) -> View {
        View {
            buffer,
            origin: U32::from(0),
            has_wild_lanes: buffer.size.as_constant() == Some(Buffer::UNBOUNDED),
        }
    }

    /// Turns an offset in the space into one in the buffer.
    pub fn offset(&self, offset: U32) -> U32 {
        if self.has_wild_lanes {
            return tamed(offset);
        }
        self.origin + offset
    }

    /// The offsets below which `bytes` fit in the buffer.
    pub fn limit(&self, bytes: u32) -> U32 {
        let size = self.buffer.size;
        if size.as_constant() == Some(Buffer::UNBOUNDED) {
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

/// The word of the first active lane.
fn first_of(word: U32) -> U32 {
    if word.is_known_uniform() {
        return word;
    }
    word.extract(active_lanes().bits().lowest_lane())
}

/// Idle lanes follow an active one, for where nothing is checked.
fn tamed(offset: U32) -> U32 {
    active_lanes().select(offset, first_of(offset))
}

fn unchecked_view(base: [U32; 2], origin: U32) -> View {
    View {
        buffer: fixed_buffer(Ptr::from_words(base), Buffer::UNBOUNDED, Access::Ordered),
        origin: tamed(origin),
        has_wild_lanes: false,
    }
}

/// Runs `access` once if the lanes lie near one base, and otherwise for each window that they are in.
fn at_address(address: Address, mut access: impl FnMut(View) -> Words) -> Words {
    let near = address.near();
    let base = [near.base.low, near.base.high].map(first_of);
    let is_near = near.holds & near.base.low.eq(base[0]) & near.base.high.eq(base[1]);
    let far = Label::ahead();
    let done = Label::ahead();
    far.jump_if((active_lanes() & !is_near).any());
    let near_words = access(unchecked_view(base, near.offset));
    let results: Vec<Var<U32>> = near_words.into_iter().map(Var::new).collect();
    done.jump();

    far.place();
    let U64 { low, high } = address.exact();
    let window = (high << (32 - WINDOW_BITS)) | (low >> WINDOW_BITS);
    let far_words = for_each_distinct(&[window], |window| {
        let base = [window[0] << WINDOW_BITS, window[0] >> (32 - WINDOW_BITS)];
        access(unchecked_view(base, low & (WINDOW_BYTES - 1)))
    });
    for (result, word) in results.iter().zip(far_words) {
        result.set(word);
    }
    done.place();
    results.into_iter().map(Var::get).collect()
}

/// The runs of pieces that one base reaches. Only a value that spans gibibytes has more than one.
fn runs(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    pieces.chunk_by(|piece, next| piece.memory.shares_start_with(&next.memory))
}

impl Translator<'_> {
    /// Runs `access` with the space's memory, once for each that the lanes have.
    pub(super) fn with_view(
        &mut self,
        space: Space,
        mut access: impl FnMut(View) -> Words,
    ) -> Words {
        match space {
            Space::Table { start, size } => {
                let buffer = fixed_buffer(Ptr::constant(start), size, Access::Invariant);
                access(View::whole(buffer))
            }
            Space::Heap(heap) => access(View::whole(self.resources.heap(heap))),
            Space::Workgroup(WorkgroupPart { start, size, .. }) => {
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
                at_address(address, access)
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
            words.extend(self.with_view(run[0].memory.space, |view| {
                let read = |piece| view.read(piece, has_slack);
                run.iter().flat_map(read).collect()
            }));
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
            Space::PushConstants | Space::Heap(_) => {
                return Err(malformed!("read-only memory is written"));
            }
            // A storage buffer that is declared read-only can still be written, as on other drivers.
            Space::Buffer { handle, .. } if handle.binding.kind == ResourceKind::UniformBuffer => {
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
            let count: usize = run.iter().map(Piece::words).sum();
            let Some(run_words) = words.split_off(..count) else {
                return;
            };
            self.with_view(run[0].memory.space, |view| {
                let mut start = 0;
                for piece in run {
                    view.write(piece, &run_words[start..][..piece.words()]);
                    start += piece.words();
                }
                Words::new()
            });
        }
    }
}
