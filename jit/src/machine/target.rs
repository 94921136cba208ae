//! What a back end says about its machine.

use std::fmt::Debug;
use std::ops::{Index, IndexMut};

/// An instruction set, as far as register allocation needs to know it.
pub(crate) trait Target: Copy + Debug {
    /// Names an instruction.
    type Opcode: Copy + Debug + 'static;
    /// The part of a register that an operand names.
    type Width: Copy + Debug;
    /// What a branch tests the flags for.
    type Condition: Copy + Debug;

    /// The general registers in which a helper takes its arguments.
    const ARGUMENT_REGISTERS: [Register; 3];

    /// The registers that may be handed out. Empty if the target has no use for the class.
    fn allocatable(self, class: Class) -> RegisterSet;

    /// The registers in which no value is kept across a call.
    fn caller_saved(self, class: Class) -> RegisterSet;

    /// The size and alignment of a spilled value's cell. Classes of one size share their cells.
    fn spill_bytes(self, class: Class) -> u32;
}

/// A kind of register.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Class {
    General,
    Vector,
    /// One bit for each lane.
    Mask,
}

impl Class {
    pub const ALL: [Class; 3] = [Class::General, Class::Vector, Class::Mask];
}

/// One `T` for each class.
#[derive(Clone, Copy, Default)]
pub(super) struct PerClass<T>([T; Class::ALL.len()]);

impl<T> PerClass<T> {
    pub fn from_fn(make: impl FnMut(Class) -> T) -> Self {
        PerClass(Class::ALL.map(make))
    }
}

impl<T> Index<Class> for PerClass<T> {
    type Output = T;

    #[inline]
    fn index(&self, class: Class) -> &T {
        &self.0[class as usize]
    }
}

impl<T> IndexMut<Class> for PerClass<T> {
    #[inline]
    fn index_mut(&mut self, class: Class) -> &mut T {
        &mut self.0[class as usize]
    }
}

/// A real register, by its number in its class.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Register(pub u8);

impl Register {
    /// The most registers that a class may have.
    pub const MAX_COUNT: usize = u32::BITS as usize;

    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// Some registers of one class.
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct RegisterSet(u32);

impl RegisterSet {
    /// The registers whose numbers are below `count`.
    pub fn first(count: u8) -> RegisterSet {
        RegisterSet(((1_u64 << count) - 1) as u32)
    }

    #[inline]
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    #[inline]
    pub fn contains(self, register: Register) -> bool {
        self.0 & (1 << register.0) != 0
    }

    #[inline]
    pub fn insert(&mut self, register: Register) {
        self.0 |= 1 << register.0;
    }

    #[inline]
    pub fn remove(&mut self, register: Register) {
        self.0 &= !(1 << register.0);
    }

    #[inline]
    pub fn without(self, others: RegisterSet) -> RegisterSet {
        RegisterSet(self.0 & !others.0)
    }

    #[inline]
    pub fn lowest(self) -> Option<Register> {
        (self.0 != 0).then_some(Register(self.0.trailing_zeros() as u8))
    }

    /// From the lowest number up.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Register> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let register = rest.lowest()?;
            rest.remove(register);
            Some(register)
        })
    }
}
