//! Takes offsets apart into a sum of scaled values and a constant. The arithmetic wraps, so the
//! sum is exact.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::ir::{Binary, Function, LANES, Lanes, Op, Value};

/// Longer sums cost more to rebuild than they tell.
const MAX_TERMS: usize = 10;
const MAX_DEPTH: u32 = 24;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub value: Value,
    pub factor: u32,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Linear {
    /// Oldest first, which puts first what changes least often.
    pub terms: SmallVec<[Term; 4]>,
    pub constant: Lanes,
}

impl Linear {
    fn opaque(value: Value) -> Linear {
        Linear {
            terms: smallvec![Term { value, factor: 1 }],
            constant: [0; LANES],
        }
    }

    fn times(mut self, factor: u32) -> Linear {
        for term in &mut self.terms {
            term.factor = term.factor.wrapping_mul(factor);
        }
        self.terms.retain(|term| term.factor != 0);
        self.constant = self.constant.map(|word| word.wrapping_mul(factor));
        self
    }

    fn plus(mut self, other: &Linear) -> Linear {
        for term in &other.terms {
            match self
                .terms
                .binary_search_by_key(&term.value, |own| own.value)
            {
                Ok(at) => self.terms[at].factor = self.terms[at].factor.wrapping_add(term.factor),
                Err(at) => self.terms.insert(at, *term),
            }
        }
        self.terms.retain(|term| term.factor != 0);
        for (word, other) in self.constant.iter_mut().zip(other.constant) {
            *word = word.wrapping_add(other);
        }
        self
    }

    pub fn moved_by(&self, bytes: u32) -> Linear {
        Linear {
            terms: self.terms.clone(),
            constant: self.constant.map(|word| word.wrapping_add(bytes)),
        }
    }
}

/// The forms of a function's values, as far as they have been asked for.
pub(crate) struct Forms<'a> {
    function: &'a Function,
    known: FxHashMap<Value, Linear>,
}

impl<'a> Forms<'a> {
    pub fn new(function: &'a Function) -> Self {
        Forms {
            function,
            known: FxHashMap::default(),
        }
    }

    pub fn of(&mut self, value: Value) -> Linear {
        self.at_depth(value, 0)
    }

    fn at_depth(&mut self, value: Value, depth: u32) -> Linear {
        if let Some(constant) = self.function.lanes_of(value) {
            let terms = SmallVec::new();
            return Linear { terms, constant };
        }
        if let Some(form) = self.known.get(&value) {
            return form.clone();
        }
        let form = self
            .expand(value, depth)
            .filter(|form| form.terms.len() <= MAX_TERMS)
            .unwrap_or_else(|| Linear::opaque(value));
        self.known.insert(value, form.clone());
        form
    }

    fn expand(&mut self, value: Value, depth: u32) -> Option<Linear> {
        let function = self.function;
        let def = function.def(value);
        let Op::Binary(op) = def.op else {
            return None;
        };
        if depth == MAX_DEPTH {
            return None;
        }
        let mut operand = |index: usize| self.at_depth(def.args[index], depth + 1);
        match op {
            Binary::Add => Some(operand(0).plus(&operand(1))),
            Binary::Sub => Some(operand(0).plus(&operand(1).times(u32::MAX))),
            Binary::Mul => {
                let factor = function.word_of(def.args[1])?;
                Some(operand(0).times(factor))
            }
            Binary::Shl => {
                let count = function.word_of(def.args[1])?;
                Some(operand(0).times(1 << (count % u32::BITS)))
            }
            _ => None,
        }
    }
}
