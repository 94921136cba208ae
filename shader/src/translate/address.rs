//! Device addresses. The steps from a base are kept apart from it for as long as possible, because
//! most addresses are one base and a small offset for each lane.

use scoria_jit::math::U64;
use scoria_jit::{Bool, U32};

use crate::alu::numbers::Int;

/// Lanes whose addresses lie in one aligned window of 2³⁰ bytes share a pointer. A constant offset
/// from an address also stays below that, so their sum fits in a word.
pub(super) const WINDOW_BITS: u32 = 30;
pub(super) const WINDOW_BYTES: u32 = 1 << WINDOW_BITS;

/// This many steps of under a window each, and a constant offset, still fit in a word.
const MAX_STEPS: usize = 3;

#[derive(Clone, Copy)]
struct Step {
    /// Signed.
    count: Int,
    stride: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Address {
    base: U64,
    steps: [Option<Step>; MAX_STEPS],
}

/// An address as its base and an offset.
pub(super) struct Near {
    pub base: U64,
    pub offset: U32,
    /// The lanes in which the offset is exact.
    pub holds: Bool,
}

impl Address {
    pub fn new(base: U64) -> Address {
        Address {
            base,
            steps: [None; MAX_STEPS],
        }
    }

    pub fn advanced(mut self, count: Int, stride: u32) -> Address {
        match self.steps.iter_mut().find(|step| step.is_none()) {
            Some(free) => *free = Some(Step { count, stride }),
            None => return Address::new(self.exact()).advanced(count, stride),
        }
        self
    }

    pub fn exact(&self) -> U64 {
        let mut address = self.base;
        for step in self.steps.iter().flatten() {
            address = address + distance(step.count, step.stride);
        }
        address
    }

    pub fn near(&self) -> Near {
        let mut near = Near {
            base: self.base,
            offset: U32::from(0),
            holds: Bool::from(true),
        };
        for step in self.steps.iter().flatten() {
            let count = step.count.signed().unsigned();
            let most = (WINDOW_BYTES - 1) / step.stride.max(1);
            let is_small = count.min(most).eq(count) & step.count.value.high.eq(0);
            near.offset = near.offset + count * step.stride;
            near.holds = near.holds & is_small;
        }
        near
    }

    /// False says nothing.
    pub fn is_same_as(&self, other: &Address) -> bool {
        let are_same = |a: U64, b: U64| a.low.is_same_as(b.low) && a.high.is_same_as(b.high);
        let mut pairs = self.steps.iter().zip(&other.steps);
        are_same(self.base, other.base)
            && pairs.all(|pair| match pair {
                (Some(a), Some(b)) => {
                    a.stride == b.stride && are_same(a.count.value, b.count.value)
                }
                (a, b) => a.is_none() && b.is_none(),
            })
    }
}

/// The bytes in a signed `count` of steps.
pub(super) fn distance(count: Int, stride: u32) -> U64 {
    count.resize(64, true).value * U64::from(u64::from(stride))
}
