//! Builds and calls a function that several places share.

use std::sync::Arc;

use super::control::{active_lanes, if_then};
use super::memory::{Access, Ptr, argument};
use super::values::{Scalar, U32};
use super::{build, effect, emit, with};
use crate::ir::{Lanes, Op, Subfunction, Type};
use crate::routine::enter_callee;

/// The first line of the exchange has the pointers, and then the active lanes. Each operand and
/// each result has a line after that.
const POINTERS: usize = 2;
const POINTER_BYTES: usize = size_of::<usize>();
const ACTIVE_LANES: usize = POINTERS * POINTER_BYTES;

fn place_of_word(index: usize) -> usize {
    (1 + index) * size_of::<Lanes>()
}

/// It may not wait at a barrier.
#[derive(Clone)]
pub struct Subroutine {
    callee: Arc<Subfunction>,
    operand_count: usize,
    result_count: usize,
}

impl Subroutine {
    /// `are_uniform` says for each operand whether every call will pass one that is known to be.
    /// `body` may use no value from outside it, and gives the results.
    pub fn new(
        are_uniform: &[bool],
        body: impl FnOnce([Ptr; POINTERS], &[U32]) -> Vec<U32>,
    ) -> Subroutine {
        let operand_count = are_uniform.len();
        let (function, result_count) = build(|| {
            let exchange = argument();
            let pointer = |index| exchange.load_ptr(index * POINTER_BYTES, Access::Invariant);
            let pointers = std::array::from_fn(pointer);
            let mut operands = Vec::new();
            for (index, &is_uniform) in are_uniform.iter().enumerate() {
                let load = if is_uniform {
                    Ptr::load
                } else {
                    Ptr::load_vector
                };
                operands.push(load(exchange, place_of_word(index), Access::Invariant));
            }
            let mut results = Vec::new();
            let is_active = exchange.load(ACTIVE_LANES, Access::Invariant).to_mask();
            if_then(is_active, || {
                results = body(pointers, &operands);
                for (index, &result) in (operand_count..).zip(&results) {
                    exchange.store_vector(place_of_word(index), result);
                }
            });
            results.len()
        });
        Subroutine {
            callee: Arc::new(Subfunction {
                function,
                exchange_bytes: place_of_word(operand_count + result_count),
            }),
            operand_count,
            result_count,
        }
    }

    /// Runs it in the active lanes.
    pub fn call(&self, pointers: [Ptr; POINTERS], operands: &[U32]) -> Vec<U32> {
        assert_eq!(operands.len(), self.operand_count);
        with(|builder| {
            let callees = &mut builder.out.function.subfunctions;
            if !callees.iter().any(|known| Arc::ptr_eq(known, &self.callee)) {
                callees.push(Arc::clone(&self.callee));
            }
        });
        let exchange = Ptr::from_value(emit(Op::FrameEnd, Type::Ptr, &[]));
        for (index, pointer) in pointers.into_iter().enumerate() {
            let [low, high] = pointer.to_words();
            exchange.store(index * POINTER_BYTES, low);
            exchange.store(index * POINTER_BYTES + size_of::<u32>(), high);
        }
        let active = active_lanes().bits();
        exchange.store(ACTIVE_LANES, active);
        for (index, &operand) in operands.iter().enumerate() {
            exchange.store_vector(place_of_word(index), operand);
        }
        let callee = Ptr::constant(Arc::as_ptr(&self.callee));
        let args = [callee.value(), exchange.value(), active.value()];
        effect(Op::Call(enter_callee as *const () as usize), &args);
        let results = self.operand_count..self.operand_count + self.result_count;
        results
            .map(|index| exchange.load_vector(place_of_word(index), Access::Ordered))
            .collect()
    }
}
