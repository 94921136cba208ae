//! The passes, in order. Each reads one function and writes the next through the emitter.

mod divergence;
pub(crate) mod fission;
mod hoist;
mod layout;
pub(crate) mod liveness;
mod memory;
mod predicate;
mod promote;
mod rewrite;
mod unroll;

use crate::ir::Function;

/// Brings a function from the builder to the form that back ends take: no variables, and only uniform branches.
/// Without `optimise`, only the passes that this needs are run.
pub(crate) fn run(function: &Function, optimise: bool) -> Function {
    let mut function = promote::run(function);
    if optimise && let Some(unrolled) = unroll::run(&function) {
        function = unrolled;
    }
    let function = predicate::run(&function);
    if optimise { hoist::run(&function) } else { function }
}
