//! The operations of the IR.

use super::{ArrayId, Type, VarId, WORD_BYTES};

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
    HighHalfToFloat,
    FloatToHalf,
    /// The nearest float that a half can hold.
    RoundToHalf,
    /// Changes nothing, and promises that `RoundToHalf` would not either.
    KnownHalf,
    /// Shifts both 16-bit halves right by eight, as signed numbers.
    HighBytesSigned,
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
    /// The sum of two signed 16-bit products.
    Dot16,
    /// Subtracts four unsigned bytes separately, and stops at zero.
    SubBytes,
    And,
    /// `a & !b`
    AndNot,
    Or,
    Xor,
    /// Shifts use the low five bits of the count.
    Shl,
    ShrU,
    ShrS,
    /// These two give zero for a count above 31.
    ShlOut,
    ShrOut,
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
            B::Sub
                | B::SubBytes
                | B::AndNot
                | B::Shl
                | B::ShrU
                | B::ShrS
                | B::ShlOut
                | B::ShrOut
                | B::FSub
                | B::FDiv
                | B::FMin
                | B::FMax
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

/// Each means what its counterpart on words does.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Double {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    /// `a × b + c`
    MulAdd,
    /// `a × b − c`
    MulSub,
    /// `c − a × b`
    NegMulAdd,
    Negate,
    Abs,
    Sqrt,
    RoundEven,
    Floor,
    Ceil,
    Trunc,
    FromSingle,
    FromInt,
    ToSingle,
    ToInt,
    /// One of the comparisons of floats.
    Compare(Compare),
}

impl Double {
    pub fn result_type(self) -> Type {
        match self {
            Double::ToSingle | Double::ToInt => Type::Word,
            Double::Compare(_) => Type::Bool,
            _ => Type::Wide,
        }
    }
}

/// Works on a word, or on 64 bits if its type is that of a pointer, and gives the old value.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Atomic {
    /// pointer, addend
    Add,
    /// pointer, expected, new
    CompareExchange,
}

/// What a `Read` or a `Write` moves, and what is known of its memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Transfer {
    /// In each lane: 1, 2, 4, 8, 12 or 16.
    pub bytes: u8,
    /// As for a `Place`.
    pub invariant: bool,
    /// The bound is the size of the memory. Otherwise it is the limit of the offsets.
    pub is_sized: bool,
    /// Unless a guess says otherwise, the lanes are unlikely to be consecutive.
    pub is_scattered: bool,
    /// The 16 bytes after the last that is in bounds may be read.
    pub has_slack: bool,
    /// No other thread touches the memory.
    pub is_exclusive: bool,
    /// An index into `Function::guesses`.
    pub guess: Option<u16>,
}

impl Transfer {
    pub fn words(self) -> u8 {
        self.bytes.div_ceil(WORD_BYTES as u8)
    }

    pub fn is_narrow(self) -> bool {
        u32::from(self.bytes) < WORD_BYTES
    }

    pub fn place(self) -> Place {
        Place {
            displacement: 0,
            invariant: self.invariant,
        }
    }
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
    /// A pointer to the room that a callee has after the frame.
    FrameEnd,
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

    /// low word, high word
    Join,
    LowWord,
    HighWord,
    Double(Double),

    /// Two bits for each lane of a quad name the lane that it reads.
    QuadSwizzle(u8),
    /// a, b. Like `QuadSwizzle`, but the last two lanes of a quad read `b`.
    QuadPairs(u8),
    /// value, picks. Each byte of the picks names one of the quad's 16 bytes, or has its highest
    /// bit set to give zero.
    QuadBytes,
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
    /// pointer. Reads one or two uniform bytes.
    LoadNarrow(Place, u8),
    /// pointer. Reads 16 consecutive words.
    LoadVector(Place),
    /// Four pointers, each to the four words of a quad.
    LoadQuads(Place),
    /// pointer, offsets. Reads this many consecutive words in every lane; `Part` picks them.
    Gather(Place, u8),
    Part(u8),
    /// pointer, offsets. Reads one or two bytes in every lane.
    GatherNarrow(Place, u8),

    /// pointer, uniform value. Writes this many bytes.
    Store(Place, u8),
    /// pointer, value, and optionally a mask
    StoreVector(Place),
    /// Four pointers, value, mask. Quads are merged into memory one after another.
    StoreQuads(Place),
    /// pointer, offsets, words. Writes this many bytes in every lane, in lane order.
    Scatter(Place, u8),
    Atomic(Atomic),
    /// No memory access moves across it.
    Fence,
    /// context pointer, lanes pointer, active bits
    Call(usize),
    /// Suspends the routine.
    Yield,
    /// Does nothing. What comes before it in its loop may run ahead for later iterations.
    InOrder,
    /// These two do nothing. No effect between them outlasts them, so it needs no order.
    BeginAside,
    EndAside,

    // The operations below are gone before a back end sees the function.
    GetVar(VarId),
    SetVar(VarId),
    /// The mask of lanes that execute this.
    Active,
    /// pointer, offsets, bound. Like `Gather`, but gives zeros in the lanes that are out of bounds.
    Read(Transfer),
    /// pointer, offsets, bound, words. Like `Scatter`, but only for active lanes that are in bounds.
    Write(Transfer),
    /// offsets. Leaves them at this place in scratch memory, unless their pattern is a constant.
    Watch(u32),
    /// Forgets what the array held.
    NewArray(ArrayId),
    /// index, which is in range, as it is for the next two
    GetElement(ArrayId),
    /// index, value, condition
    SetElement(ArrayId),
    /// uniform index
    ElementAddress(ArrayId),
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
            Op::Gather(_, words) => words,
            Op::Read(transfer) => transfer.words(),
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
                | Op::BeginAside
                | Op::EndAside
                | Op::SetVar(_)
                | Op::Write(_)
                | Op::Atomic(_)
                | Op::Fence
                | Op::Watch(_)
                | Op::NewArray(_)
                | Op::SetElement(_)
        )
    }

    pub fn gives_value(self) -> bool {
        !self.has_effect() || matches!(self, Op::Atomic(_))
    }

    /// The array that it works on.
    pub fn array(self) -> Option<ArrayId> {
        match self {
            Op::NewArray(array)
            | Op::GetElement(array)
            | Op::SetElement(array)
            | Op::ElementAddress(array) => Some(array),
            _ => None,
        }
    }

    /// A pure operation depends on its operands alone and is safe anywhere, so it may be shared and
    /// moved.
    pub fn is_pure(self) -> bool {
        match self {
            Op::Load(place)
            | Op::LoadVector(place)
            | Op::LoadQuads(place)
            | Op::LoadNarrow(place, _)
            | Op::Gather(place, _)
            | Op::GatherNarrow(place, _) => place.invariant,
            Op::Read(transfer) => transfer.invariant,
            Op::Param | Op::GetVar(_) | Op::Active | Op::GetElement(_) => false,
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
            | Op::GatherNarrow(..)
            | Op::QuadPairs(_)
            | Op::QuadBytes
            | Op::GetElement(_)
            | Op::GetVar(_)
            | Op::Active => true,
            _ => operands_vary,
        }
    }
}
