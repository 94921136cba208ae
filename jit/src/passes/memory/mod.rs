//! Lowers bounds-checked reads and masked writes to the cheapest access that their offsets allow.
//! Runs inside `predicate`, where it is known exactly which values vary.
//!
//! `checked` serves any offsets. A hot routine tries the `patterned` forms first, on the
//! neighbouring reads that `windows` has found.

mod checked;
mod chunks;
pub(super) mod linear;
mod near;
mod patterned;
mod spread;
mod windows;

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

use super::divergence::Divergence;
use super::rewrite::Rewrite;
use crate::emit::Emitter;
use crate::ir::{NO_LIMIT, Op, Place, Transfer, Type, Value};
use checked::{Store, lowered};
use linear::Forms;
use spread::Spread;
use windows::Windows;

pub(super) type Words = ArrayVec<Value, 4>;

/// The operands with which a `Read` and a `Write` both start.
#[derive(Clone, Copy)]
struct Target {
    base: Value,
    offsets: Value,
    /// Of the offsets.
    limit: Value,
}

impl Target {
    fn new(out: &mut Emitter, args: &[Value], transfer: Transfer) -> Target {
        let bound = args[2];
        let is_limit = !transfer.is_sized || out.function.word_of(bound) == Some(NO_LIMIT);
        let reach = u32::from(transfer.bytes) - 1;
        Target {
            base: args[0],
            offsets: args[1],
            limit: if is_limit {
                bound
            } else {
                lowered(out, bound, reach)
            },
        }
    }
}

pub(super) struct Lowering<'a> {
    forms: Forms<'a>,
    /// Only in a hot routine.
    windows: Option<Windows>,
    /// By window, its words once they are loaded.
    loaded: FxHashMap<usize, Vec<Value>>,
    /// Scratch memory for the stores that no lane makes.
    sink: u32,
}

impl<'a> Lowering<'a> {
    pub fn new(rewrite: &mut Rewrite<'a>, divergence: &Divergence, is_hot: bool) -> Self {
        let mut forms = Forms::new(rewrite.source);
        Lowering {
            windows: is_hot.then(|| Windows::new(rewrite, divergence, &mut forms)),
            forms,
            loaded: FxHashMap::default(),
            sink: rewrite
                .out
                .function
                .reserve_scratch(size_of::<[u32; 4]>() as u32),
        }
    }

    pub fn read(
        &mut self,
        rewrite: &mut Rewrite,
        read: Value,
        transfer: Transfer,
        mask: Value,
    ) -> Words {
        let args = rewrite.operands(read);
        let Some((index, window)) = self.windows.as_ref().and_then(|all| all.holding(read)) else {
            let target = Target::new(&mut rewrite.out, &args, transfer);
            return checked::read(&mut rewrite.out, transfer, target);
        };
        let words = self.loaded.entry(index).or_insert_with(|| {
            let load = patterned::Load {
                args: &args,
                transfer,
                spread: Spread::new(rewrite, &window.start, transfer),
                window,
                mask,
            };
            load.lower(&mut rewrite.out)
        });
        window.words_of(&mut rewrite.out, read, words)
    }

    /// At least one lane of `mask` is set.
    pub fn write(&mut self, rewrite: &mut Rewrite, write: Value, transfer: Transfer, mask: Value) {
        let args = rewrite.operands(write);
        let store = Store {
            target: Target::new(&mut rewrite.out, &args, transfer),
            transfer,
            words: &args[3..],
            mask,
            sink: self.sink,
        };
        if self.windows.is_none() || !rewrite.out.varies(store.target.offsets) {
            store.lower(&mut rewrite.out);
            return;
        }
        let form = self.forms.of(rewrite.source.def(write).args[1]);
        let spread = Spread::new(rewrite, &form, transfer);
        patterned::write(&mut rewrite.out, &store, &spread);
    }

    /// Offsets whose pattern is plain from the code need no watching.
    pub fn watch(&mut self, rewrite: &mut Rewrite, watch: Value, scratch: u32) {
        let offsets = rewrite.source.def(watch).args[0];
        let form = self.forms.of(offsets);
        let is_plain = form.terms.iter().all(|term| {
            let mapped = rewrite.value(term.value);
            !rewrite.out.varies(mapped)
        });
        if !is_plain {
            let offsets = rewrite.value(offsets);
            let out = &mut rewrite.out;
            let place = out.emit(Op::Scratch(scratch), Type::Ptr, &[]);
            out.effect(Op::StoreVector(Place::ORDERED), &[place, offsets]);
        }
    }
}

/// Loads `bytes` in each lane, with no check.
fn gather(out: &mut Emitter, place: Place, bytes: u8, base: Value, offsets: Value) -> Words {
    let args = [base, offsets];
    if bytes < 4 {
        let word = out.emit(Op::GatherNarrow(place, bytes), Type::Word, &args);
        return Words::from_iter([word]);
    }
    let count = bytes.div_ceil(4);
    let gathered = out.emit(Op::Gather(place, count), Type::Word, &args);
    (0..count)
        .map(|index| out.emit(Op::Part(index), Type::Word, &[gathered]))
        .collect()
}

/// Loads `bytes` from a uniform address, with no check.
fn load(out: &mut Emitter, place: Place, bytes: u8, address: Value) -> Words {
    if bytes < 4 {
        let word = out.emit(Op::LoadNarrow(place, bytes), Type::Word, &[address]);
        return Words::from_iter([word]);
    }
    let mut words = Words::new();
    for index in 0..i32::from(bytes / 4) {
        let place = Place {
            displacement: place.displacement + 4 * index,
            ..place
        };
        words.push(out.emit(Op::Load(place), Type::Word, &[address]));
    }
    words
}
