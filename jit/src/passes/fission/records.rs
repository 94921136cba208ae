//! Where an iteration keeps what passes from one stage to a later one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::body::Body;
use crate::emit::Emitter;
use crate::ir::{Compare, Function, Lanes, Op, Place, Type, Value};

const VECTOR_BYTES: u32 = size_of::<Lanes>() as u32;

#[derive(Clone, Copy)]
struct Field {
    offset: u32,
    ty: Type,
    varying: bool,
}

impl Field {
    fn is_vector(self) -> bool {
        self.varying && self.ty == Type::Word
    }

    fn word(self, index: u32) -> Place {
        Place {
            displacement: (self.offset + 4 * index) as i32,
            invariant: false,
        }
    }
}

/// A record has the destination, then single words, and then vectors.
pub(super) struct Records {
    fields: FxHashMap<Value, Field>,
    pub bytes: u32,
}

impl Records {
    pub fn new(source: &Function, body: &Body, stages: &[Range<usize>]) -> Records {
        let stage_of = |position: usize| stages.partition_point(|stage| stage.start <= position);
        let mut kept: Vec<(usize, usize, Value)> = body
            .values
            .iter()
            .map(|span| (stage_of(span.first), stage_of(span.last), span.subject))
            .collect();
        kept.retain(|(first, last, _)| first < last);
        kept.sort_unstable();
        let field = |value: Value| Field {
            offset: 0,
            ty: source.def(value).ty,
            varying: source.def(value).varying,
        };
        let (vectors, words): (Vec<_>, Vec<_>) = kept
            .into_iter()
            .partition(|entry| field(entry.2).is_vector());

        let mut records = Records {
            fields: FxHashMap::default(),
            bytes: 4,
        };
        for (_, _, value) in words {
            records.fields.insert(
                value,
                Field {
                    offset: records.bytes,
                    ..field(value)
                },
            );
            records.bytes += if field(value).ty == Type::Ptr { 8 } else { 4 };
        }
        records.bytes = records.bytes.next_multiple_of(VECTOR_BYTES);
        // A vector's place is free again once the last stage that reads it is over.
        let mut taken: BinaryHeap<Reverse<(usize, u32)>> = BinaryHeap::new();
        for (first, last, value) in vectors {
            let offset = match taken.peek() {
                Some(&Reverse((until, offset))) if until < first => (taken.pop(), offset).1,
                _ => (records.bytes, records.bytes += VECTOR_BYTES).0,
            };
            taken.push(Reverse((last, offset)));
            records.fields.insert(
                value,
                Field {
                    offset,
                    ..field(value)
                },
            );
        }
        records
    }

    /// Does nothing if no later stage needs `value`.
    pub fn store(&self, out: &mut Emitter, record: Value, value: Value, mapped: Value) {
        let Some(&field) = self.fields.get(&value) else {
            return;
        };
        let words = match field.ty {
            _ if field.is_vector() => {
                out.emit(
                    Op::StoreVector(field.word(0)),
                    Type::Word,
                    &[record, mapped],
                );
                return;
            }
            Type::Word => vec![mapped],
            Type::Bool if field.varying => vec![out.emit(Op::Bits, Type::Word, &[mapped])],
            Type::Bool => {
                let [no, yes] = [0, 1].map(|word| out.word(word));
                vec![out.select(mapped, yes, no)]
            }
            Type::Ptr => [Op::PtrLow, Op::PtrHigh]
                .map(|op| out.emit(op, Type::Word, &[mapped]))
                .to_vec(),
        };
        for (index, word) in (0..).zip(words) {
            out.emit(Op::Store(field.word(index), 4), Type::Word, &[record, word]);
        }
    }

    pub fn load(&self, out: &mut Emitter, record: Value, value: Value) -> Value {
        let field = self.fields[&value];
        if field.is_vector() {
            return out.emit(Op::LoadVector(field.word(0)), Type::Word, &[record]);
        }
        let word = out.emit(Op::Load(field.word(0)), Type::Word, &[record]);
        match field.ty {
            Type::Word => word,
            Type::Bool if field.varying => out.emit(Op::FromBits, Type::Bool, &[word]),
            Type::Bool => {
                let yes = out.word(1);
                out.compare(Compare::Eq, word, yes)
            }
            Type::Ptr => {
                let high = out.emit(Op::Load(field.word(1)), Type::Word, &[record]);
                out.emit(Op::MakePtr, Type::Ptr, &[word, high])
            }
        }
    }
}
