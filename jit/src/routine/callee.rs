//! Compiles and enters the functions that a routine calls.
//!
//! A caller's frame ends in room for one callee at a time: first the words that the two exchange,
//! and then the callee's own frame.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Backend, Routine};
use crate::frame;
use crate::ir::{Function, Lanes, Op, Subfunction};
use crate::passes::{Inspector, Tier};

pub(crate) struct Callee {
    routine: Routine,
    exchange_bytes: usize,
}

impl Callee {
    /// What a call needs after its caller's frame.
    pub(super) fn room(&self) -> usize {
        self.exchange_bytes + self.routine.frame_bytes
    }
}

/// Compiles a function and all that it calls, each once.
pub(super) struct Linker<'a> {
    pub backend: Backend,
    pub inspect: Inspector<'a>,
    /// By the address of the subfunction.
    pub compiled: FxHashMap<usize, Arc<Callee>>,
}

impl Linker<'_> {
    /// Points the calls in `function` at the compiled forms of its `subfunctions`, and returns those.
    pub fn link(
        &mut self,
        function: &mut Function,
        subfunctions: &[Arc<Subfunction>],
        tier: Tier,
    ) -> Vec<Arc<Callee>> {
        if subfunctions.is_empty() {
            return Vec::new();
        }
        let callees = subfunctions.iter().map(|own| self.callee(own, tier));
        let callees = callees.collect();
        for def in &mut function.defs {
            if let Op::ConstPtr(address) = &mut def.op
                && let Some(callee) = self.compiled.get(address)
            {
                *address = Arc::as_ptr(callee).expose_provenance();
            }
        }
        callees
    }

    fn callee(&mut self, subfunction: &Arc<Subfunction>, tier: Tier) -> Arc<Callee> {
        let address = Arc::as_ptr(subfunction).addr();
        if let Some(callee) = self.compiled.get(&address) {
            return Arc::clone(callee);
        }
        let tier = match tier {
            Tier::Staged | Tier::FinestStages => Tier::First,
            other => other,
        };
        let routine = self.routine(&subfunction.function, tier);
        let callee = Arc::new(Callee {
            routine: routine.expect("only a tier with stages can be declined"),
            exchange_bytes: subfunction.exchange_bytes,
        });
        self.compiled.insert(address, Arc::clone(&callee));
        callee
    }
}

/// The helper through which a routine calls a `Callee`.
///
/// # Safety
/// `callee` points to one, and `exchange` has its `room`.
pub(crate) unsafe extern "C" fn enter_callee(callee: *const u8, exchange: *mut Lanes, _: u32) {
    let exchange = exchange.cast::<u8>();
    // SAFETY: the caller keeps its callees alive, and the frame lies in the room, on a line. The
    // callee's accesses count as its caller's.
    unsafe {
        let callee = &*callee.cast::<Callee>();
        let frame = exchange.add(callee.exchange_bytes);
        frame::start(frame, callee.routine.own_frame_bytes, exchange);
        callee.routine.enter(frame);
    }
}
