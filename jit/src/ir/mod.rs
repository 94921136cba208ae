//! The data of the IR. The crate root explains its invariants.

mod op;
mod pattern;

use std::sync::Arc;

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

pub(crate) use op::{Atomic, Binary, Compare, Double, Op, Place, Transfer, Unary};
pub(crate) use pattern::{Guess, Pattern};

/// Invocations that run together, on every back end.
pub const LANES: usize = 16;

/// One 32-bit word for each invocation.
pub type Lanes = [u32; LANES];

/// A Rust function that generated code calls. It reads its operands from `lanes` and leaves its
/// results there. `active` has a bit for each lane that counts.
pub type Helper = unsafe extern "C" fn(context: *const u8, lanes: *mut Lanes, active: u32);

pub(crate) const WORD_BYTES: u32 = size_of::<u32>() as u32;

pub(crate) const VECTOR_BYTES: u32 = size_of::<Lanes>() as u32;

/// The limit of a `Read` or a `Write` that checks no bounds.
pub(crate) const NO_LIMIT: u32 = u32::MAX;

/// The result of one definition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Value(pub(crate) u32);

impl Value {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct LabelId(pub u32);

impl LabelId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct VarId(pub u32);

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct ArrayId(pub u32);

impl ArrayId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A word is an integer or a float according to the operation that reads it. True is all ones.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Type {
    Bool,
    Word,
    Ptr,
    /// A double. No variable or parameter has this type: they carry its two words.
    Wide,
}

pub(crate) type Operands = ArrayVec<Value, 7>;

/// How a value is computed, and what is known of it.
#[derive(Clone, Debug)]
pub(crate) struct Def {
    pub op: Op,
    pub args: Operands,
    pub ty: Type,
    /// False promises that all lanes agree. Until masks are made, true only means that they might
    /// not.
    pub varying: bool,
    /// No lane exceeds this, as an unsigned word.
    pub max: u32,
    /// This many of its lowest bits are zero in every lane.
    pub zeros: u8,
    /// The node that defines it.
    pub position: u32,
}

/// One step of a function. Its index among the nodes is called its position.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Def(Value),
    Branch {
        label: LabelId,
        condition: Option<Value>,
        args: Vec<Value>,
    },
    /// Reached only by branches: nothing falls into a label.
    Label {
        label: LabelId,
        params: Vec<Value>,
    },
    LoopStart {
        params: Vec<Value>,
        inits: Vec<Value>,
    },
    /// The back edge, or `None` if nothing reaches it.
    LoopEnd {
        args: Option<Vec<Value>>,
    },
}

impl Node {
    pub fn defined(&self) -> &[Value] {
        match self {
            Node::Def(value) => std::slice::from_ref(value),
            Node::Label { params, .. } | Node::LoopStart { params, .. } => params,
            Node::Branch { .. } | Node::LoopEnd { .. } => &[],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub ty: Type,
    /// The node before which it was made. Loops that began earlier do not carry it.
    pub declared: usize,
}

/// A function that others call.
#[derive(Debug)]
pub(crate) struct Subfunction {
    pub function: Function,
    /// For its operands and results, in whole vectors.
    pub exchange_bytes: usize,
}

/// A routine before compilation.
#[derive(Default, Debug)]
pub struct Function {
    pub(crate) defs: Vec<Def>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) lane_constants: Vec<Lanes>,
    pub(crate) label_count: usize,
    pub(crate) scratch_bytes: u32,
    pub(crate) variables: Vec<Variable>,
    /// In words.
    pub(crate) array_lengths: Vec<u32>,
    /// What each `Transfer::guess` names.
    pub(crate) guesses: Vec<Guess>,
    /// For each watched access, the scratch memory that gets its offsets.
    pub(crate) watches: Vec<u32>,
    /// The labels whose code seldom runs, in ascending order.
    pub(crate) rare_labels: Vec<LabelId>,
    /// A call names one by its address, until it is linked. Passes do not copy them.
    pub(crate) subfunctions: Vec<Arc<Subfunction>>,
    /// Values that are used out of their scope, and the variables that carry them there.
    pub(crate) escapes: FxHashMap<Value, VarId>,
}

impl Function {
    pub(crate) fn def(&self, value: Value) -> &Def {
        &self.defs[value.index()]
    }

    pub(crate) fn is_rare(&self, label: LabelId) -> bool {
        self.rare_labels.binary_search(&label).is_ok()
    }

    /// Returns the offset of the new bytes, which is aligned for a vector.
    pub(crate) fn reserve_scratch(&mut self, bytes: u32) -> u32 {
        let offset = self.scratch_bytes;
        self.scratch_bytes += bytes.next_multiple_of(VECTOR_BYTES);
        offset
    }

    /// The operation of a node, unless it is control flow.
    pub(crate) fn op_of(&self, node: &Node) -> Option<Op> {
        match node {
            Node::Def(value) => Some(self.def(*value).op),
            _ => None,
        }
    }

    /// The lanes of a constant word or mask.
    pub(crate) fn lanes_of(&self, value: Value) -> Option<Lanes> {
        let def = self.def(value);
        match def.op {
            Op::Const(word) => Some([word; LANES]),
            Op::ConstLanes(index) => Some(self.lane_constants[index as usize]),
            Op::Undef if def.ty != Type::Ptr => Some([0; LANES]),
            _ => None,
        }
    }

    /// The word of a uniform constant.
    pub(crate) fn word_of(&self, value: Value) -> Option<u32> {
        match self.def(value).op {
            Op::Const(word) => Some(word),
            _ => None,
        }
    }

    /// The operand of a logical or bitwise complement.
    pub(crate) fn complement_of(&self, value: Value) -> Option<Value> {
        let def = self.def(value);
        let is_complement =
            def.op == Op::Binary(Binary::Xor) && self.word_of(def.args[1]) == Some(u32::MAX);
        is_complement.then(|| def.args[0])
    }
}
