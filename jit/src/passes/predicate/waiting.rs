//! The lanes that wait at a label, and the arguments that they brought.

use crate::emit::Emitter;
use crate::ir::{Binary, LabelId, Op, Place, Type, VECTOR_BYTES, Value, VarId};
use crate::passes::rewrite::Rewrite;

/// With this many words, carrying them round a loop costs more than a test for leaving lanes.
const FEWEST_SHELVED_WORDS: usize = 4;

#[derive(Clone, Copy)]
enum Keeper {
    Variable(VarId),
    /// An offset in scratch memory, which is written only when lanes arrive.
    Shelf(u32),
}

#[derive(Clone)]
pub(super) struct Waiting {
    pub label: LabelId,
    pub mask: VarId,
    /// One for each of the label's live parameters.
    args: Vec<Keeper>,
}

impl Waiting {
    pub fn nobody(rewrite: &mut Rewrite, label: LabelId, may_shelve: bool) -> Waiting {
        let params = rewrite.params_of(label);
        let types = rewrite.live.among(params);
        let types: Vec<Type> = types.map(|param| rewrite.source.def(param).ty).collect();
        let words = types.iter().filter(|&&ty| ty == Type::Word).count();
        let shelves = may_shelve && words >= FEWEST_SHELVED_WORDS;
        let out = &mut rewrite.out;
        let mut args = Vec::new();
        for ty in types {
            args.push(if shelves && ty == Type::Word {
                Keeper::Shelf(out.function.reserve_scratch(VECTOR_BYTES))
            } else {
                let undefined = out.undef(ty);
                Keeper::Variable(out.new_variable(undefined))
            });
        }
        let no_lanes = out.boolean(false);
        let mask = out.new_variable(no_lanes);
        Waiting { label, mask, args }
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        let args = self.args.iter().filter_map(|&keeper| match keeper {
            Keeper::Variable(var) => Some(var),
            Keeper::Shelf(_) => None,
        });
        std::iter::once(self.mask).chain(args)
    }

    /// Adds the `arriving` lanes, with their arguments.
    pub fn join(&self, out: &mut Emitter, arriving: Value, args: &[Value]) {
        let earlier = out.get(self.mask);
        let is_first = out.function.word_of(earlier) == Some(0);
        let mut shelved = Vec::new();
        for (&keeper, &arg) in self.args.iter().zip(args) {
            match keeper {
                Keeper::Variable(var) if is_first => out.set(var, arg),
                Keeper::Variable(var) => {
                    let merged = out.select(arriving, arg, out.get(var));
                    out.set(var, merged);
                }
                Keeper::Shelf(offset) => shelved.push((offset, arg)),
            }
        }
        if !shelved.is_empty() {
            let any_arrives = out.any(arriving);
            let none_arrives = out.not(any_arrives);
            let store = |out: &mut Emitter| {
                for &(offset, arg) in &shelved {
                    let shelf = out.emit(Op::Scratch(offset), Type::Ptr, &[]);
                    let old = out.emit(Op::LoadVector(Place::ORDERED), Type::Word, &[shelf]);
                    let merged = out.select(earlier, old, arg);
                    out.effect(Op::StoreVector(Place::ORDERED), &[shelf, merged]);
                }
                Vec::new()
            };
            out.usually(none_arrives, |_| Vec::new(), store);
        }
        let all_waiting = out.binary(Binary::Or, earlier, arriving);
        out.set(self.mask, all_waiting);
    }

    /// The arguments of the lanes, which then wait no more.
    pub fn release(&self, out: &mut Emitter) -> Vec<Value> {
        let mut args = Vec::new();
        for &keeper in &self.args {
            args.push(match keeper {
                Keeper::Variable(var) => out.get(var),
                Keeper::Shelf(offset) => {
                    let shelf = out.emit(Op::Scratch(offset), Type::Ptr, &[]);
                    out.emit(Op::LoadVector(Place::ORDERED), Type::Word, &[shelf])
                }
            });
        }
        for var in self.variables() {
            out.retire(var);
        }
        args
    }
}
