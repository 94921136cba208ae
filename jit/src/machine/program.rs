//! A list of machine instructions, in SSA form and with the IR's control flow.

use super::instruction::{Instruction, Operand, VReg};
use super::target::{Class, Target};
use crate::ir::{Function, LabelId};

/// A generous guess, so that lists seldom have to grow. Room that is never touched costs nothing.
const ITEMS_PER_NODE: usize = 6;

/// Where a value is when no register holds it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Home {
    Spill,
    /// An offset in the constant pool.
    Pool(u32),
    Immediate(u64),
}

#[derive(Clone, Copy)]
struct VRegInfo {
    class: Class,
    home: Home,
}

/// A step of a program. Its index among the items is its position.
#[derive(Debug)]
pub(crate) enum Item<T: Target> {
    Instruction(Instruction<T>),
    Branch {
        label: LabelId,
        condition: Option<T::Condition>,
        args: Vec<VReg>,
    },
    Label {
        label: LabelId,
        params: Vec<VReg>,
        /// It starts a rare path: instructions, and then a branch to the next item. That is a
        /// label, to which the item before this one branches too.
        is_rare: bool,
    },
    LoopStart {
        params: Vec<VReg>,
        inits: Vec<VReg>,
    },
    /// The back edge, or `None` if nothing reaches it.
    LoopEnd {
        args: Option<Vec<VReg>>,
    },
    Call {
        /// The address of the function.
        helper: usize,
        args: [VReg; 3],
    },
    /// Suspends the routine.
    Yield,
}

impl<T: Target> Item<T> {
    pub fn for_each_use(&self, mut visit: impl FnMut(VReg)) {
        let args: &[VReg] = match self {
            Item::Instruction(instruction) => {
                instruction.for_each_use(visit);
                return;
            }
            Item::Branch { args, .. } | Item::LoopEnd { args: Some(args) } => args,
            Item::LoopStart { inits, .. } => inits,
            Item::Call { args, .. } => args,
            Item::Label { .. } | Item::LoopEnd { args: None } | Item::Yield => &[],
        };
        for &arg in args {
            visit(arg);
        }
    }

    /// Like `for_each_use`, without the values that are read at home in any case.
    pub fn for_each_register_use(&self, visit: impl FnMut(VReg)) {
        let reads_within = |instruction: &Instruction<T>| {
            matches!(instruction.operands[..], [Operand::Within(..)])
        };
        if !matches!(self, Item::Instruction(instruction) if reads_within(instruction)) {
            self.for_each_use(visit);
        }
    }

    pub fn defined(&self) -> &[VReg] {
        match self {
            Item::Instruction(Instruction {
                result: Some(result),
                ..
            }) => std::slice::from_ref(&result.vreg),
            Item::Label { params, .. } | Item::LoopStart { params, .. } => params,
            _ => &[],
        }
    }
}

pub(crate) struct Program<T: Target> {
    pub target: T,
    pub items: Vec<Item<T>>,
    /// The bytes of the constants that are read from memory.
    pub pool: Vec<u8>,
    pub label_count: usize,
    pub scratch_bytes: u32,
    vregs: Vec<VRegInfo>,
}

impl<T: Target> Program<T> {
    /// An empty program, with the labels and the scratch memory of `function`.
    pub fn new(target: T, function: &Function) -> Self {
        let capacity = ITEMS_PER_NODE * function.nodes.len();
        Program {
            target,
            items: Vec::with_capacity(capacity),
            pool: Vec::new(),
            label_count: function.label_count,
            scratch_bytes: function.scratch_bytes,
            vregs: Vec::with_capacity(capacity),
        }
    }

    pub fn new_vreg(&mut self, class: Class, home: Home) -> VReg {
        let vreg = VReg(self.vregs.len() as u32);
        self.vregs.push(VRegInfo { class, home });
        vreg
    }

    /// A constant whose home is in the pool, aligned to its size.
    pub fn add_to_pool(&mut self, class: Class, words: &[u32]) -> VReg {
        let offset = self.pool.len().next_multiple_of(size_of_val(words));
        self.pool.resize(offset, 0);
        for word in words {
            self.pool.extend_from_slice(&word.to_le_bytes());
        }
        self.new_vreg(class, Home::Pool(offset as u32))
    }

    /// For each item, whether it is on a rare path.
    pub fn rare_items(&self) -> Vec<bool> {
        let mut rare = Vec::with_capacity(self.items.len());
        let mut is_on_rare_path = false;
        for item in &self.items {
            if let Item::Label { is_rare, .. } = item {
                is_on_rare_path = *is_rare;
            }
            rare.push(is_on_rare_path);
        }
        rare
    }

    pub fn vreg_count(&self) -> usize {
        self.vregs.len()
    }

    pub fn vregs(&self) -> impl Iterator<Item = VReg> + use<T> {
        (0..self.vregs.len() as u32).map(VReg)
    }

    pub fn class(&self, vreg: VReg) -> Class {
        self.vregs[vreg.index()].class
    }

    pub fn home(&self, vreg: VReg) -> Home {
        self.vregs[vreg.index()].home
    }

    /// No item defines a constant: it is at home from the start.
    pub fn is_constant(&self, vreg: VReg) -> bool {
        self.home(vreg) != Home::Spill
    }
}
