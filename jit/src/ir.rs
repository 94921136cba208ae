//! The data of the IR. The crate root explains its invariants.

use arrayvec::ArrayVec;
use rustc_hash::FxHashMap;

/// Invocations that run together, on every back end.
pub const LANES: usize = 16;

/// One 32-bit word for each invocation.
pub type Lanes = [u32; LANES];

pub(crate) const WORD_BYTES: u32 = size_of::<u32>() as u32;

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

/// A word is an integer or a float according to the operation that reads it. True is all ones.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Type {
    Bool,
    Word,
    Ptr,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Unary {
    Sqrt,
    RoundEven,
    Floor,
    Ceil,
    Trunc,
    /// Toward zero. NaN and values out of range give `i32::MIN`.
    FloatToInt,
    /// To nearest even, and otherwise like `FloatToInt`.
    FloatToIntNearest,
    IntToFloat,
    /// Reads the low 16 bits.
    HalfToFloat,
    FloatToHalf,
    /// Picks each result byte by its index in the word; an index above 3 gives zero.
    Bytes([u8; 4]),
}

impl Unary {
    /// The lowest index for which `Bytes` gives zero.
    pub const ZERO_BYTE: u8 = 4;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    MulHigh,
    /// The low halves of two 16-bit products.
    Mul16,
    /// The high halves of two unsigned 16-bit products.
    MulHigh16,
    And,
    /// `a & !b`
    AndNot,
    Or,
    Xor,
    /// Shifts use the low five bits of the count.
    Shl,
    ShrU,
    ShrS,
    MinS,
    MaxS,
    MinU,
    MaxU,
    FAdd,
    FSub,
    FMul,
    FDiv,
    /// `if a < b { a } else { b }`, so NaN in either gives `b`.
    FMin,
    FMax,
}

impl Binary {
    pub fn commutes(self) -> bool {
        use Binary as B;
        !matches!(
            self,
            B::Sub | B::AndNot | B::Shl | B::ShrU | B::ShrS | B::FSub | B::FDiv | B::FMin | B::FMax
        )
    }
}

/// Float comparisons are false for NaN, but for `FUnordered`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Compare {
    Eq,
    LtS,
    LtU,
    FEq,
    FLt,
    FLe,
    FUnordered,
}

/// Where a memory operation lands, relative to its pointer.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Place {
    pub displacement: i32,
    /// The memory is always readable and does not change while the routine runs.
    pub invariant: bool,
}

impl Place {
    pub const ORDERED: Place = Place::ordered(0);

    /// A place in memory that may change.
    pub const fn ordered(displacement: i32) -> Place {
        Place {
            displacement,
            invariant: false,
        }
    }
}

/// An operation. The comments list its operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Op {
    Const(u32),
    /// An index into `Function::lane_constants`.
    ConstLanes(u32),
    ConstPtr(usize),
    /// Any value will do. Back ends use zero.
    Undef,
    Param,
    Argument,
    /// A pointer into the frame's scratch area.
    Scratch(u32),

    Unary(Unary),
    Binary(Binary),
    Compare(Compare),
    /// a, b, c: `±(a × b) ± c` with one rounding.
    Fma {
        negate_product: bool,
        negate_addend: bool,
    },
    /// condition, if true, if false
    Select,

    /// Two bits for each lane of a quad name the lane that it reads.
    QuadSwizzle(u8),
    /// value, lane indices
    Shuffle,
    /// value, uniform lane index
    Extract,
    /// A mask as the low 16 bits of a uniform word.
    Bits,
    FromBits,
    Any,
    /// The index of the lowest set bit of a uniform word, modulo 16.
    LowestLane,

    /// pointer, unsigned uniform offset
    PtrAdd,
    /// low word, high word
    MakePtr,
    PtrLow,
    PtrHigh,

    /// pointer. Reads a uniform word or pointer.
    Load(Place),
    /// pointer. Reads 16 consecutive words.
    LoadVector(Place),
    /// Four pointers, each to the four words of a quad.
    LoadQuads(Place),
    /// pointer, offsets. Reads this many consecutive words in every lane; `Part` picks them.
    Gather(Place, u8),
    Part(u8),
    /// pointer, uniform value. Writes this many bytes.
    Store(Place, u8),
    /// pointer, value, and optionally a mask
    StoreVector(Place),
    /// Four pointers, value, mask. Quads are merged into memory one after another.
    StoreQuads(Place),
    /// pointer, offsets, words. Writes this many bytes in every lane, in lane order.
    Scatter(Place, u8),
    /// context pointer, lanes pointer, active bits
    Call(usize),
    /// Suspends the routine.
    Yield,
    /// Does nothing. What comes before it in its loop may run ahead for later iterations.
    InOrder,

    // The operations below are gone before a back end sees the function.
    GetVar(VarId),
    SetVar(VarId),
    /// The mask of lanes that execute this.
    Active,
    /// pointer, offsets, limit. Like `Gather`, but gives zeros where the offset is not below the
    /// limit.
    Read(Place, u8),
    /// pointer, offsets, limit, words. Like `Scatter`, but only for active lanes whose offset is
    /// below the limit.
    Write(u8),
}

impl Op {
    /// Constants belong to no node and are visible everywhere.
    pub fn is_constant(self) -> bool {
        matches!(
            self,
            Op::Const(_) | Op::ConstLanes(_) | Op::ConstPtr(_) | Op::Undef
        )
    }

    /// How many `Part`s follow it.
    pub fn part_count(self) -> u8 {
        match self {
            Op::Gather(_, words) | Op::Read(_, words) => words,
            _ => 0,
        }
    }

    pub fn has_effect(self) -> bool {
        matches!(
            self,
            Op::Store(..)
                | Op::StoreVector(_)
                | Op::StoreQuads(_)
                | Op::Scatter(..)
                | Op::Call(_)
                | Op::Yield
                | Op::InOrder
                | Op::SetVar(_)
                | Op::Write(_)
        )
    }

    /// A pure operation depends on its operands alone and is safe anywhere, so it may be shared and
    /// moved.
    pub fn is_pure(self) -> bool {
        match self {
            Op::Load(place)
            | Op::LoadVector(place)
            | Op::LoadQuads(place)
            | Op::Gather(place, _)
            | Op::Read(place, _) => place.invariant,
            Op::Param | Op::GetVar(_) | Op::Active => false,
            _ => !self.has_effect(),
        }
    }

    /// Whether lanes may get different results, given whether any operand differs between lanes.
    pub fn varies(self, operands_vary: bool) -> bool {
        match self {
            Op::Extract | Op::Bits | Op::Any => false,
            Op::ConstLanes(_)
            | Op::FromBits
            | Op::LoadVector(_)
            | Op::LoadQuads(_)
            | Op::Gather(..)
            | Op::GetVar(_)
            | Op::Active => true,
            _ => operands_vary,
        }
    }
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

/// A routine before compilation.
#[derive(Default, Debug)]
pub struct Function {
    pub(crate) defs: Vec<Def>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) lane_constants: Vec<Lanes>,
    pub(crate) label_count: usize,
    pub(crate) scratch_bytes: u32,
    pub(crate) variables: Vec<Variable>,
    /// Values that are used out of their scope, and the variables that carry them there.
    pub(crate) escapes: FxHashMap<Value, VarId>,
}

impl Function {
    pub(crate) fn def(&self, value: Value) -> &Def {
        &self.defs[value.index()]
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
