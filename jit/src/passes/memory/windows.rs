//! Finds reads that are neighbours in every lane, so that one load can serve them all.

use rustc_hash::FxHashMap;

use super::Words;
use super::linear::{Forms, Linear};
use crate::emit::Emitter;
use crate::ir::{Binary, NO_LIMIT, Node, Op, Transfer, Value, WORD_BYTES};
use crate::passes::divergence::Divergence;
use crate::passes::rewrite::Rewrite;

/// What one load brings for a lane.
pub(super) const WINDOW_BYTES: u32 = 16;

/// Only the latest windows of a kind take new reads, which keeps the search linear.
const OPEN_WINDOWS: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Member {
    read: Value,
    /// From the window's start.
    pub position: u32,
    pub bytes: u8,
}

impl Member {
    fn end(&self) -> u32 {
        self.position + u32::from(self.bytes)
    }

    /// Whether it can be cut out of the window's words with no join between two.
    fn is_aligned(&self) -> bool {
        let alignment = u32::from(self.bytes).min(WORD_BYTES);
        self.position.is_multiple_of(alignment)
    }

    /// Reads that overlapped in part could not each be out of bounds by itself.
    fn agrees_with(&self, other: &Member) -> bool {
        let are_same = self.position == other.position && self.bytes == other.bytes;
        are_same || self.end() <= other.position || other.end() <= self.position
    }
}

/// Reads with no write between them, whose offsets differ by small constants.
pub(super) struct Window {
    /// The lowest of their offsets.
    pub start: Linear,
    pub members: Vec<Member>,
}

impl Window {
    pub fn bytes(&self) -> u32 {
        self.members.iter().map(Member::end).max().unwrap_or(0)
    }

    /// Takes the read in, if its offset is near enough to the others'.
    fn try_add(&mut self, mut new: Member, first_offset: u32) -> bool {
        let distance = first_offset.wrapping_sub(self.start.constant[0]);
        let distance = distance.cast_signed();
        if distance.unsigned_abs() >= WINDOW_BYTES {
            return false;
        }
        let shift = distance.min(0).unsigned_abs();
        new.position = distance.max(0).unsigned_abs();
        let mut members = self.members.clone();
        for member in &mut members {
            member.position += shift;
        }
        members.push(new);
        let fits = |member: &Member| {
            member.end() <= WINDOW_BYTES && member.is_aligned() && member.agrees_with(&new)
        };
        if !members.iter().all(fits) {
            return false;
        }
        self.members = members;
        self.start = self.start.moved_by(shift.wrapping_neg());
        true
    }

    /// Cuts one read's result out of the window's `words`.
    pub fn words_of(&self, out: &mut Emitter, read: Value, words: &[Value]) -> Words {
        let member = self.members.iter().find(|member| member.read == read);
        let member = member.expect("the read is in its window");
        let bytes = u32::from(member.bytes);
        let first = (member.position / WORD_BYTES) as usize;
        let count = bytes.div_ceil(WORD_BYTES) as usize;
        let mut result: Words = words[first..first + count].iter().copied().collect();
        if bytes < WORD_BYTES && self.bytes() > bytes {
            let shift = out.word(u8::BITS * (member.position % WORD_BYTES));
            let mask = out.word((1 << (u8::BITS * bytes)) - 1);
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
    bound: Value,
    /// With no guess, and with no size if the bound suits any.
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
            let value = match node {
                Node::Def(value) => *value,
                // What was loaded before a branch serves the lanes that stay. Without a bound, it
                // may be the branch that makes a later read safe.
                Node::Branch { .. } => {
                    open.retain(|kind, _| rewrite.source.word_of(kind.bound) != Some(NO_LIMIT));
                    continue;
                }
                _ => {
                    open.clear();
                    continue;
                }
            };
            let def = rewrite.source.def(value);
            match def.op {
                Op::Read(transfer)
                    if rewrite.live.contains(value) && divergence.varies(def.args[1]) =>
                {
                    let form = forms.of(def.args[1]);
                    let kind = Kind {
                        base: def.args[0],
                        bound: def.args[2],
                        transfer: Transfer {
                            bytes: if transfer.is_sized { 0 } else { transfer.bytes },
                            guess: None,
                            ..transfer
                        },
                        offsets: form.moved_by(form.constant[0].wrapping_neg()),
                    };
                    let member = Member {
                        read: value,
                        position: 0,
                        bytes: transfer.bytes,
                    };
                    windows.add(member, form, open.entry(kind).or_default());
                }
                Op::Watch(_) | Op::NewArray(_) | Op::SetElement(_) => {}
                op if op.has_effect() => open.retain(|kind, _| kind.transfer.invariant),
                _ => {}
            }
        }
        windows
    }

    /// `open` has the windows of the read's kind.
    fn add(&mut self, member: Member, offsets: Linear, open: &mut Vec<usize>) {
        for &index in open.iter().rev().take(OPEN_WINDOWS) {
            if self.all[index].try_add(member, offsets.constant[0]) {
                self.by_read.insert(member.read, index);
                return;
            }
        }
        open.push(self.all.len());
        self.by_read.insert(member.read, self.all.len());
        self.all.push(Window {
            start: offsets,
            members: vec![member],
        });
    }

    /// The read's window, with its index.
    pub fn holding(&self, read: Value) -> Option<(usize, &Window)> {
        let index = *self.by_read.get(&read)?;
        Some((index, &self.all[index]))
    }
}
