//! Where an iteration keeps what passes from one stage to a later one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::body::Body;
use crate::emit::Emitter;
use crate::ir::{Compare, Def, Function, LANES, Op, Place, Type, VECTOR_BYTES, Value, WORD_BYTES};

/// Every record starts with it.
const DESTINATION: Place = Place::ORDERED;

/// How a value is kept in a record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Vector,
    Word,
    /// A word with one bit for each lane.
    Mask,
    /// A uniform truth value, as a word that is 0 or 1.
    Flag,
    /// Two words, the low one first.
    Pointer,
    /// Two vectors, the low words first.
    Wide,
    /// Two words, the low one first.
    UniformWide,
}

impl Encoding {
    fn of(def: &Def) -> Encoding {
        match def.ty {
            Type::Word if def.varying => Encoding::Vector,
            Type::Word => Encoding::Word,
            Type::Bool if def.varying => Encoding::Mask,
            Type::Bool => Encoding::Flag,
            Type::Ptr => Encoding::Pointer,
            Type::Wide if def.varying => Encoding::Wide,
            Type::Wide => Encoding::UniformWide,
        }
    }

    fn bytes(self) -> u32 {
        match self {
            Encoding::Vector => VECTOR_BYTES,
            Encoding::Word | Encoding::Mask | Encoding::Flag => WORD_BYTES,
            Encoding::Pointer | Encoding::UniformWide => 2 * WORD_BYTES,
            Encoding::Wide => 2 * VECTOR_BYTES,
        }
    }
}

#[derive(Clone, Copy)]
struct Field {
    offset: u32,
    encoding: Encoding,
}

impl Field {
    fn word(self, index: u32) -> Place {
        Place::ordered((self.offset + WORD_BYTES * index) as i32)
    }
}

/// A value that one stage makes and a later one needs.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Kept {
    first_stage: usize,
    last_stage: usize,
    value: Value,
}

/// A vector's place, which is free again once the last stage that reads it is over.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Lease {
    last_stage: usize,
    offset: u32,
}

/// A record has the destination, then single words, and then vectors.
pub(super) struct Records {
    fields: FxHashMap<Value, Field>,
    pub bytes: u32,
}

impl Records {
    pub fn new(source: &Function, body: &Body, stages: &[Range<usize>]) -> Records {
        let mut records = Records {
            fields: FxHashMap::default(),
            bytes: WORD_BYTES,
        };
        let mut vectors = Vec::new();
        for kept in kept_values(body, stages) {
            let encoding = Encoding::of(source.def(kept.value));
            if encoding == Encoding::Vector {
                vectors.push(kept);
            } else {
                let offset = records.reserve(encoding);
                let field = Field { offset, encoding };
                records.fields.insert(kept.value, field);
            }
        }
        records.bytes = records.bytes.next_multiple_of(VECTOR_BYTES);
        records.place_vectors(&vectors);
        // With an odd number of lines, one field of all the records does not crowd a few sets of the cache.
        records.bytes |= VECTOR_BYTES;
        records
    }

    fn reserve(&mut self, encoding: Encoding) -> u32 {
        let offset = self.bytes;
        self.bytes += encoding.bytes();
        offset
    }

    fn place_vectors(&mut self, vectors: &[Kept]) {
        let encoding = Encoding::Vector;
        let mut leases: BinaryHeap<Reverse<Lease>> = BinaryHeap::new();
        for kept in vectors {
            let offset = match leases.peek() {
                Some(&Reverse(soonest)) if soonest.last_stage < kept.first_stage => {
                    leases.pop();
                    soonest.offset
                }
                _ => self.reserve(encoding),
            };
            let last_stage = kept.last_stage;
            leases.push(Reverse(Lease { last_stage, offset }));
            self.fields.insert(kept.value, Field { offset, encoding });
        }
    }

    /// Stores `mapped`, the counterpart of `value`. Does nothing if no later stage needs it.
    pub fn store(&self, out: &mut Emitter, record: Value, value: Value, mapped: Value) {
        let Some(&field) = self.fields.get(&value) else {
            return;
        };
        let place = field.word(0);
        match field.encoding {
            Encoding::Vector => out.effect(Op::StoreVector(place), &[record, mapped]),
            Encoding::Word => store_word(out, record, place, mapped),
            Encoding::Mask => {
                let bits = out.emit(Op::Bits, Type::Word, &[mapped]);
                store_word(out, record, place, bits);
            }
            Encoding::Flag => {
                let no = out.word(0);
                let yes = out.word(1);
                let flag = out.select(mapped, yes, no);
                store_word(out, record, place, flag);
            }
            Encoding::Wide => {
                let low = out.emit(Op::LowWord, Type::Word, &[mapped]);
                let high = out.emit(Op::HighWord, Type::Word, &[mapped]);
                out.effect(Op::StoreVector(place), &[record, low]);
                out.effect(Op::StoreVector(field.word(LANES as u32)), &[record, high]);
            }
            Encoding::UniformWide => {
                let low = out.emit(Op::LowWord, Type::Word, &[mapped]);
                let high = out.emit(Op::HighWord, Type::Word, &[mapped]);
                store_word(out, record, place, low);
                store_word(out, record, field.word(1), high);
            }
            Encoding::Pointer => {
                let low = out.emit(Op::PtrLow, Type::Word, &[mapped]);
                let high = out.emit(Op::PtrHigh, Type::Word, &[mapped]);
                store_word(out, record, place, low);
                store_word(out, record, field.word(1), high);
            }
        }
    }

    pub fn load(&self, out: &mut Emitter, record: Value, value: Value) -> Value {
        let field = self.fields[&value];
        let place = field.word(0);
        match field.encoding {
            Encoding::Vector => out.emit(Op::LoadVector(place), Type::Word, &[record]),
            Encoding::Word => load_word(out, record, place),
            Encoding::Mask => {
                let bits = load_word(out, record, place);
                out.emit(Op::FromBits, Type::Bool, &[bits])
            }
            Encoding::Flag => {
                let flag = load_word(out, record, place);
                let yes = out.word(1);
                out.compare(Compare::Eq, flag, yes)
            }
            Encoding::Wide => {
                let places = [place, field.word(LANES as u32)];
                let words = places.map(|at| out.emit(Op::LoadVector(at), Type::Word, &[record]));
                out.emit(Op::Join, Type::Wide, &words)
            }
            Encoding::UniformWide => {
                let words = [place, field.word(1)].map(|at| load_word(out, record, at));
                out.emit(Op::Join, Type::Wide, &words)
            }
            Encoding::Pointer => {
                let low = load_word(out, record, place);
                let high = load_word(out, record, field.word(1));
                out.emit(Op::MakePtr, Type::Ptr, &[low, high])
            }
        }
    }
}

/// In the order of the stages that make them.
fn kept_values(body: &Body, stages: &[Range<usize>]) -> Vec<Kept> {
    let stage_of = |position: usize| stages.partition_point(|stage| stage.start <= position);
    let all = body.values.iter().map(|span| Kept {
        first_stage: stage_of(span.first),
        last_stage: stage_of(span.last),
        value: span.subject,
    });
    let mut kept: Vec<Kept> = all.collect();
    kept.retain(|kept| kept.first_stage < kept.last_stage);
    kept.sort_unstable();
    kept
}

/// Notes the position of the label that an iteration is on its way to.
pub(super) fn store_destination(out: &mut Emitter, record: Value, position: usize) {
    let position = out.word(position as u32);
    store_word(out, record, DESTINATION, position);
}

pub(super) fn load_destination(out: &mut Emitter, record: Value) -> Value {
    load_word(out, record, DESTINATION)
}

fn store_word(out: &mut Emitter, record: Value, place: Place, word: Value) {
    out.effect(Op::Store(place, WORD_BYTES as u8), &[record, word]);
}

fn load_word(out: &mut Emitter, record: Value, place: Place) -> Value {
    out.emit(Op::Load(place), Type::Word, &[record])
}
