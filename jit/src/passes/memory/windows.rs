//! Finds reads that are neighbours in every lane, so that one load can serve them all.

use rustc_hash::FxHashMap;

use super::Words;
use super::linear::{Forms, Linear};
use crate::emit::Emitter;
use crate::ir::{Binary, Node, Op, Transfer, Value, WORD_BYTES};
use crate::passes::divergence::Divergence;
use crate::passes::rewrite::Rewrite;

/// What one load brings for a lane.
pub(super) const WINDOW_BYTES: u32 = 16;

/// Only the latest windows of a kind take new reads, which keeps the search linear.
const OPEN_WINDOWS: usize = 8;

pub(super) struct Member {
    read: Value,
    /// From the window's start.
    pub position: u32,
}

/// Reads of one size, with no write between them, whose offsets differ by small constants.
pub(super) struct Window {
    /// The lowest of their offsets.
    pub start: Linear,
    pub members: Vec<Member>,
    member_bytes: u32,
}

impl Window {
    pub fn bytes(&self) -> u32 {
        let positions = self.members.iter().map(|member| member.position);
        positions.max().unwrap_or(0) + self.member_bytes
    }

    /// Takes the read in, if its offset is near enough to the others'.
    fn try_add(&mut self, read: Value, first_offset: u32) -> bool {
        let distance = first_offset.wrapping_sub(self.start.constant[0]);
        let signed = i64::from(distance.cast_signed());
        let start = signed.min(0);
        let end = (signed + i64::from(self.member_bytes)).max(self.bytes().into());
        // Reads that overlapped could not each be out of bounds by itself.
        let is_aligned = signed % i64::from(self.member_bytes) == 0;
        if end - start > WINDOW_BYTES.into() || !is_aligned {
            return false;
        }
        for member in &mut self.members {
            member.position += start.unsigned_abs() as u32;
        }
        self.start = self.start.moved_by(start as u32);
        let position = (signed - start) as u32;
        self.members.push(Member { read, position });
        true
    }

    /// Cuts one read's result out of the window's `words`.
    pub fn words_of(&self, out: &mut Emitter, read: Value, words: &[Value]) -> Words {
        let member = self.members.iter().find(|member| member.read == read);
        let position = member.expect("the read is in its window").position;
        let first = (position / WORD_BYTES) as usize;
        let count = self.member_bytes.div_ceil(WORD_BYTES) as usize;
        let mut result: Words = words[first..first + count].iter().copied().collect();
        if self.member_bytes < WORD_BYTES && self.bytes() > self.member_bytes {
            let shift = out.word(u8::BITS * (position % WORD_BYTES));
            let mask = out.word((1 << (u8::BITS * self.member_bytes)) - 1);
            let shifted = out.binary(Binary::ShrU, result[0], shift);
            result[0] = out.binary(Binary::And, shifted, mask);
        }
        result
    }
}

/// What the reads of a window have in common.
#[derive(PartialEq, Eq, Hash)]
struct Kind {
    base: Value,
    limit: Value,
    transfer: Transfer,
    /// Their offsets, less the constant of the first lane.
    offsets: Linear,
}

/// Every read whose offsets vary is in one window, if only by itself.
pub(super) struct Windows {
    all: Vec<Window>,
    by_read: FxHashMap<Value, usize>,
}

impl Windows {
    pub fn new(rewrite: &Rewrite, divergence: &Divergence, forms: &mut Forms) -> Windows {
        let mut windows = Windows {
            all: Vec::new(),
            by_read: FxHashMap::default(),
        };
        let mut open: FxHashMap<Kind, Vec<usize>> = FxHashMap::default();
        for node in &rewrite.source.nodes {
            let &Node::Def(value) = node else {
                open.clear();
                continue;
            };
            let def = rewrite.source.def(value);
            match def.op {
                Op::Read(transfer)
                    if rewrite.live.contains(value) && divergence.varies(def.args[1]) =>
                {
                    let form = forms.of(def.args[1]);
                    let kind = Kind {
                        base: def.args[0],
                        limit: def.args[2],
                        transfer: Transfer {
                            guess: None,
                            ..transfer
                        },
                        offsets: form.moved_by(form.constant[0].wrapping_neg()),
                    };
                    windows.add(value, transfer, form, open.entry(kind).or_default());
                }
                Op::Watch(_) | Op::NewArray(_) | Op::SetElement(_) => {}
                op if op.has_effect() => open.retain(|kind, _| kind.transfer.invariant),
                _ => {}
            }
        }
        windows
    }

    /// `open` has the windows of the read's kind.
    fn add(&mut self, read: Value, transfer: Transfer, offsets: Linear, open: &mut Vec<usize>) {
        for &index in open.iter().rev().take(OPEN_WINDOWS) {
            if self.all[index].try_add(read, offsets.constant[0]) {
                self.by_read.insert(read, index);
                return;
            }
        }
        open.push(self.all.len());
        self.by_read.insert(read, self.all.len());
        self.all.push(Window {
            start: offsets,
            members: vec![Member { read, position: 0 }],
            member_bytes: transfer.bytes.into(),
        });
    }

    /// The read's window, with its index.
    pub fn holding(&self, read: Value) -> Option<(usize, &Window)> {
        let index = *self.by_read.get(&read)?;
        Some((index, &self.all[index]))
    }
}
