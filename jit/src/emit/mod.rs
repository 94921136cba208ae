//! Appends to a function. The builder and every pass write through the emitter, so all of them get
//! constant folding, value numbering and the removal of unreachable code.

mod bounds;
mod flow;
mod fold;
mod variables;

use std::hash::BuildHasher;

use hashbrown::{HashTable, hash_table::Entry};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::ir::{Binary, Compare, Def, Function, LANES, Lanes, Node, Op, Operands, Type, Value};
pub(crate) use flow::LoopInit;
use flow::{LabelState, OpenLoop};
use variables::Variables;

/// How a function says which lanes run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Masks {
    /// Lanes may take different branches, so any label parameter may vary.
    Implicit,
    /// Every branch is real, so a label parameter varies only if an argument does.
    Explicit,
}

/// A pure value with the hash of its definition. A copy of each definition as its key would crowd
/// the cache.
struct Numbered {
    value: Value,
    hash: u32,
}

/// The table takes bits from both ends of a hash.
fn spread(hash: u32) -> u64 {
    (u64::from(hash) << 32) | u64::from(hash)
}

pub(crate) struct Emitter {
    pub function: Function,
    masks: Masks,
    reachable: bool,
    numbering: HashTable<Numbered>,
    /// Indices into the function's own list.
    lane_constants: FxHashMap<Lanes, u32>,
    /// The visible values, oldest first.
    scope: Vec<Value>,
    visible: Vec<bool>,
    labels: Vec<LabelState>,
    loops: Vec<OpenLoop>,
    variables: Variables,
}

impl Emitter {
    pub fn new() -> Self {
        Emitter {
            function: Function::default(),
            masks: Masks::Implicit,
            reachable: true,
            numbering: HashTable::new(),
            lane_constants: FxHashMap::default(),
            scope: Vec::new(),
            visible: Vec::new(),
            labels: Vec::new(),
            loops: Vec::new(),
            variables: Variables::default(),
        }
    }

    /// An emitter for a pass that rewrites `source`.
    pub fn rewriting(source: &Function, masks: Masks) -> Self {
        let mut emitter = Emitter::new();
        emitter.masks = masks;
        emitter.function.scratch_bytes = source.scratch_bytes;
        emitter.function.array_lengths = source.array_lengths.clone();
        emitter.function.guesses = source.guesses.clone();
        emitter.function.defs.reserve(source.defs.len());
        emitter.function.nodes.reserve(source.nodes.len());
        emitter.numbering = HashTable::with_capacity(source.defs.len());
        emitter
    }

    pub fn finish(mut self) -> Function {
        self.function.label_count = self.labels.len();
        self.function
    }

    pub fn def(&self, value: Value) -> &Def {
        self.function.def(value)
    }

    pub fn varies(&self, value: Value) -> bool {
        self.def(value).varying
    }

    pub fn is_constant(&self, value: Value) -> bool {
        self.def(value).op.is_constant()
    }

    pub fn is_reachable(&self) -> bool {
        self.reachable
    }

    pub fn is_visible(&self, value: Value) -> bool {
        self.visible[value.index()]
    }

    pub fn constant(&mut self, ty: Type, word: u32) -> Value {
        self.numbered(Op::Const(word), ty, &[])
    }

    pub fn word(&mut self, word: u32) -> Value {
        self.constant(Type::Word, word)
    }

    pub fn boolean(&mut self, value: bool) -> Value {
        let word = if value { u32::MAX } else { 0 };
        self.constant(Type::Bool, word)
    }

    pub fn undef(&mut self, ty: Type) -> Value {
        self.numbered(Op::Undef, ty, &[])
    }

    pub fn constant_lanes(&mut self, ty: Type, lanes: Lanes) -> Value {
        if lanes == [lanes[0]; LANES] {
            return self.constant(ty, lanes[0]);
        }
        let table = &mut self.function.lane_constants;
        let index = *self.lane_constants.entry(lanes).or_insert_with(|| {
            table.push(lanes);
            table.len() as u32 - 1
        });
        self.numbered(Op::ConstLanes(index), ty, &[])
    }

    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        self.emit(Op::Binary(op), self.def(a).ty, &[a, b])
    }

    pub fn compare(&mut self, op: Compare, a: Value, b: Value) -> Value {
        self.emit(Op::Compare(op), Type::Bool, &[a, b])
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let ty = self.def(if_true).ty;
        self.emit(Op::Select, ty, &[condition, if_true, if_false])
    }

    pub fn not(&mut self, value: Value) -> Value {
        let ones = self.constant(self.def(value).ty, u32::MAX);
        self.binary(Binary::Xor, value, ones)
    }

    pub fn any(&mut self, mask: Value) -> Value {
        self.emit(Op::Any, Type::Bool, &[mask])
    }

    pub fn extract(&mut self, value: Value, lane: Value) -> Value {
        self.emit(Op::Extract, Type::Word, &[value, lane])
    }

    pub fn ptr_add(&mut self, pointer: Value, offset: Value) -> Value {
        self.emit(Op::PtrAdd, Type::Ptr, &[pointer, offset])
    }

    /// A pointer to new scratch memory.
    pub fn new_scratch(&mut self, bytes: u32) -> Value {
        let offset = self.function.reserve_scratch(bytes);
        self.emit(Op::Scratch(offset), Type::Ptr, &[])
    }

    /// Whether the condition holds in all 16 lanes.
    pub fn all(&mut self, mask: Value) -> Value {
        let fails = self.not(mask);
        let any_fails = self.any(fails);
        self.not(any_fails)
    }

    /// Appends an operation that gives no value.
    pub fn effect(&mut self, op: Op, args: &[Value]) {
        self.emit(op, Type::Word, args);
    }

    /// Appends an operation, unless a simpler or an earlier value has the same result.
    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        if op.is_constant() {
            return self.numbered(op, ty, &[]);
        }
        if let Some(simpler) = self.fold(op, ty, args) {
            return simpler;
        }
        if !self.reachable {
            return self.undef(ty);
        }
        if op.is_pure() {
            self.numbered(op, ty, args)
        } else {
            self.append(op, ty, args.iter().copied().collect())
        }
    }

    /// Gives an earlier value with this definition if one is visible, and otherwise appends it.
    fn numbered(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let hash = FxBuildHasher.hash_one((op, ty, args)) as u32;
        let value = self.next_value();
        let is_same = |earlier: &Numbered| {
            let def = self.function.def(earlier.value);
            def.op == op && def.ty == ty && def.args[..] == *args
        };
        let rehash = |numbered: &Numbered| spread(numbered.hash);
        let entry = self.numbering.entry(spread(hash), is_same, rehash);
        if let Entry::Occupied(occupied) = &entry {
            let earlier = occupied.get().value;
            if self.visible[earlier.index()] {
                return earlier;
            }
        }
        entry.insert(Numbered { value, hash });
        self.append(op, ty, args.iter().copied().collect())
    }

    fn append(&mut self, op: Op, ty: Type, args: Operands) -> Value {
        let operands_vary = args.iter().any(|&arg| self.varies(arg));
        let max = bounds::upper_bound(&self.function, op, &args);
        let zeros = bounds::trailing_zeros(&self.function, op, &args);
        let value = self.define(Def {
            op,
            args,
            ty,
            varying: op.varies(operands_vary),
            max,
            zeros,
            position: self.function.nodes.len() as u32,
        });
        if !op.is_constant() {
            self.function.nodes.push(Node::Def(value));
        }
        // Whoever asks for a part later gets one of these, so no cut or label can part it from its
        // gather.
        for index in 0..op.part_count() {
            self.numbered(Op::Part(index), Type::Word, &[value]);
        }
        value
    }

    fn define(&mut self, def: Def) -> Value {
        let value = self.next_value();
        if !def.op.is_constant() {
            self.scope.push(value);
        }
        self.function.defs.push(def);
        self.visible.push(true);
        value
    }

    fn next_value(&self) -> Value {
        Value(self.function.defs.len() as u32)
    }

    /// Ends the scope of every value from `first` on.
    fn hide_from(&mut self, first: Value) {
        while let Some(value) = self.scope.pop_if(|value| *value >= first) {
            self.visible[value.index()] = false;
        }
    }
}
