//! The accesses of a hot routine. One test says that the lanes lie as expected and that all are in
//! bounds, and then no lane is checked. If it fails, a rare path makes the checked access.

use super::checked::{self, Store, below, lowered, or_zeros};
use super::chunks::Chunks;
use super::near::{self, Near};
use super::spread::Spread;
use super::windows::{WINDOW_BYTES, Window};
use super::{Target, gather, load};
use crate::emit::Emitter;
use crate::ir::{Binary, Guess, NO_LIMIT, Op, Operands, Place, Transfer, Type, Value, WORD_BYTES};

/// How a window is loaded when all is as expected.
enum Plan {
    /// All lanes have one address.
    Scalars,
    /// The lanes' words are consecutive.
    Vectors,
    Chunks(Box<Chunks>),
    /// A gather at constant distances from one address.
    Rows,
    Near,
    /// A gather that expects nothing.
    Gather,
}

impl Plan {
    fn new(spread: &Spread, bytes: u32) -> Plan {
        let pattern = &spread.pattern;
        if spread.is_near {
            Plan::Near
        } else if pattern.has_stride(0) {
            Plan::Scalars
        } else if pattern.has_stride(WORD_BYTES) && bytes.is_multiple_of(WORD_BYTES) {
            Plan::Vectors
        } else if let Some(chunks) = Chunks::plan(pattern, bytes) {
            Plan::Chunks(Box::new(chunks))
        } else if pattern.only_leader().is_some() {
            Plan::Rows
        } else {
            Plan::Gather
        }
    }

    /// How many bytes it may read after the last that is wanted.
    fn excess(&self, spread: &Spread, bytes: u32) -> u32 {
        match self {
            Plan::Vectors => 0,
            Plan::Chunks(chunks) => chunks.excess(&spread.pattern),
            Plan::Near => bytes.next_multiple_of(WORD_BYTES) - bytes + Guess::NEAR_BYTES,
            Plan::Scalars | Plan::Rows | Plan::Gather => bytes.next_power_of_two() - bytes,
        }
    }
}

/// A window that is being lowered. The loads are ordered, since they may not move above their test.
pub(super) struct Load<'a> {
    /// These two are those of its first read.
    pub args: &'a [Value],
    pub transfer: Transfer,
    pub spread: Spread,
    pub window: &'a Window,
    pub mask: Value,
}

impl Load<'_> {
    /// Gives the window's words.
    pub fn lower(&self, out: &mut Emitter) -> Vec<Value> {
        let spread = &self.spread;
        let bytes = self.window.bytes();
        let plan = Plan::new(spread, bytes);
        let target = Target::new(out, self.args, self.transfer);
        let excess = plan.excess(spread, bytes);
        let is_unbounded = out.function.word_of(target.limit) == Some(NO_LIMIT);
        let may_overrun = excess > 0 && is_unbounded && !self.transfer.has_slack;
        if self.window.members.len() == 1 && (may_overrun || matches!(plan, Plan::Gather)) {
            return checked::read(out, self.transfer, target).to_vec();
        }
        if may_overrun {
            return self.each_member(out);
        }
        let mut span = bytes - u32::from(self.transfer.bytes);
        if !self.transfer.has_slack {
            span += excess;
        }
        match plan {
            Plan::Near => self.near(out, target, span),
            Plan::Gather => self.gathered(out, target, span),
            _ => {
                let is_usual = spread.is_as_expected(out, target.limit, span);
                let as_planned = |out: &mut Emitter| self.as_planned(out, &plan, target.base);
                out.usually(is_usual, as_planned, |out| self.each_member(out))
            }
        }
    }

    /// What reads with the same varying part can share comes before the test.
    fn near(&self, out: &mut Emitter, target: Target, span: u32) -> Vec<Value> {
        let spread = &self.spread;
        let bytes = self.window.bytes();
        let near = Near::new(out, spread.varying);
        let picks = near.picks(out, bytes);
        let is_near = near.holds(out);
        let in_bounds = spread.runs_are_in_bounds(out, target.limit, span, Guess::NEAR_BYTES);
        let is_usual = out.binary(Binary::And, is_near, in_bounds);
        let as_planned = |out: &mut Emitter| {
            let quads = near.starts(out).map(|start| {
                let offset = out.binary(Binary::Add, start, spread.uniform);
                out.ptr_add(target.base, offset)
            });
            near::load(out, quads, picks, bytes)
        };
        out.usually(is_usual, as_planned, |out| self.each_member(out))
    }

    /// Idle lanes often have stale offsets, so those that are out of bounds read the start instead.
    fn gathered(&self, out: &mut Emitter, target: Target, span: u32) -> Vec<Value> {
        let zero = out.word(0);
        let limit = lowered(out, target.limit, span);
        let offsets = self.spread.offsets(out);
        let in_bounds = below(out, offsets, limit);
        let strays = out.binary(Binary::AndNot, self.mask, in_bounds);
        let any_strays = out.any(strays);
        let is_usual = out.not(any_strays);
        let has_room = below(out, zero, limit);
        let base = or_zeros(out, has_room, target.base);
        let as_planned = |out: &mut Emitter| {
            let offsets = out.select(in_bounds, offsets, zero);
            self.wanted(&gather(
                out,
                Place::ORDERED,
                self.loaded_bytes(),
                base,
                offsets,
            ))
        };
        out.usually(is_usual, as_planned, |out| self.each_member(out))
    }

    fn as_planned(&self, out: &mut Emitter, plan: &Plan, base: Value) -> Vec<Value> {
        let spread = &self.spread;
        if let Plan::Chunks(chunks) = plan {
            return chunks.load(out, |out, leader| spread.start_of_run(out, base, leader));
        }
        let start = spread.start_of_run(out, base, spread.pattern.leaders[0]);
        match plan {
            Plan::Scalars => self.wanted(&load(out, Place::ORDERED, self.loaded_bytes(), start)),
            Plan::Vectors => {
                let positions = (0..self.window.bytes() as i32).step_by(WORD_BYTES as usize);
                let vector_at = |position: i32| {
                    out.emit(
                        Op::LoadVector(Place::ordered(position)),
                        Type::Word,
                        &[start],
                    )
                };
                positions.map(vector_at).collect()
            }
            _ => {
                let distances = out.constant_lanes(Type::Word, spread.pattern.distances);
                self.wanted(&gather(
                    out,
                    Place::ORDERED,
                    self.loaded_bytes(),
                    start,
                    distances,
                ))
            }
        }
    }

    fn loaded_bytes(&self) -> u8 {
        self.window.bytes().next_power_of_two().min(WINDOW_BYTES) as u8
    }

    fn wanted(&self, words: &[Value]) -> Vec<Value> {
        words[..self.window.bytes().div_ceil(WORD_BYTES) as usize].to_vec()
    }

    /// Checks each read by itself, and lays the results out as the window's words.
    fn each_member(&self, out: &mut Emitter) -> Vec<Value> {
        let zero = out.word(0);
        let mut words = self.wanted(&[zero; 4]);
        let start = self.spread.offsets(out);
        for member in &self.window.members {
            let transfer = Transfer {
                bytes: member.bytes,
                ..self.transfer
            };
            let position = out.word(member.position);
            let target = Target {
                offsets: out.binary(Binary::Add, start, position),
                ..Target::new(out, self.args, transfer)
            };
            let own = checked::read_each_lane(out, transfer, target);
            let shift = out.word(u8::BITS * (member.position % WORD_BYTES));
            let first = (member.position / WORD_BYTES) as usize;
            for (word, own) in words[first..].iter_mut().zip(own) {
                let placed = out.binary(Binary::Shl, own, shift);
                *word = out.binary(Binary::Or, *word, placed);
            }
        }
        words
    }
}

pub(super) fn write(out: &mut Emitter, store: &Store, spread: &Spread) {
    let pattern = &spread.pattern;
    let bytes = store.transfer.bytes;
    let Some(leader) = pattern.only_leader().filter(|_| !pattern.has_stride(0)) else {
        store.lower(out);
        return;
    };
    let is_vector = u32::from(bytes) == WORD_BYTES && pattern.has_stride(WORD_BYTES);
    let mut limit = store.target.limit;
    if !is_vector {
        let is_full = out.all(store.mask);
        let zero = out.word(0);
        limit = out.select(is_full, limit, zero);
    }
    let is_usual = spread.is_as_expected(out, limit, 0);
    let as_planned = |out: &mut Emitter| {
        let start = spread.start_of_run(out, store.target.base, leader);
        if is_vector {
            store.vector(out, start);
        } else {
            let distances = out.constant_lanes(Type::Word, pattern.distances);
            let mut operands = Operands::from_iter([start, distances]);
            operands.extend(store.words.iter().copied());
            out.effect(Op::Scatter(Place::ORDERED, bytes), &operands);
        }
        Vec::new()
    };
    let each_lane = |out: &mut Emitter| {
        let offsets = spread.offsets(out);
        let target = Target {
            offsets,
            ..store.target
        };
        Store { target, ..*store }.each_lane(out);
        Vec::new()
    };
    out.usually(is_usual, as_planned, each_lane);
}
