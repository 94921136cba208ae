//! The passes, in order. Each reads one function and writes the next through the emitter.

mod arrays;
mod divergence;
mod fission;
mod hoist;
mod layout;
pub(crate) mod liveness;
mod memory;
mod predicate;
mod promote;
mod repeats;
mod rewrite;
mod unroll;

use crate::ir::Function;
use crate::verify::Form;
use fission::Cuts;
use unroll::Limits;

/// How much work goes into a routine. Every tier gives the same bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Tier {
    /// As few passes as possible, as a check on the others.
    Unoptimised,
    First,
    /// Unrolls more, loads neighbouring words together and follows its guesses. It has stages too,
    /// where they should be faster.
    Hot,
    /// Overlaps the iterations of the loop that has an `in_order_from_here`, where that should be
    /// faster.
    Staged,
    /// Has a stage wherever one is allowed. That is slow, and tests every cut that `Staged` might
    /// choose.
    FinestStages,
}

/// A step that writes a function.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Pass {
    Build,
    Promote,
    Unroll,
    Arrays,
    Predicate,
    Hoist,
    Fission,
}

impl Pass {
    /// The form in which it leaves a function.
    pub fn form(self) -> Form {
        match self {
            Pass::Build => Form::Built,
            Pass::Promote | Pass::Unroll | Pass::Arrays => Form::Ssa,
            Pass::Predicate | Pass::Hoist | Pass::Fission => Form::ExplicitMasks,
        }
    }
}

/// Sees the result of each pass.
pub type Inspector<'a> = &'a mut dyn FnMut(Pass, &Function);

/// An inspector that panics if a pass has broken an invariant.
pub fn assert_valid(pass: Pass, function: &Function) {
    if let Err(flaw) = function.verify(pass.form()) {
        panic!("the IR is invalid after {pass:?}, at {flaw}");
    }
}

/// Brings a function from the builder to the form that back ends take. Gives `None` if the tier has
/// stages and the function has no use for any.
pub(crate) fn run(built: &Function, tier: Tier, inspect: Inspector) -> Option<Function> {
    inspect(Pass::Build, built);
    let optimises = tier != Tier::Unoptimised;
    let mut function = promote::run(built);
    inspect(Pass::Promote, &function);
    let is_hot = tier == Tier::Hot;
    let limits = match tier {
        Tier::Unoptimised | Tier::First => Limits::FIRST,
        Tier::Hot => Limits::HOT,
        Tier::Staged | Tier::FinestStages => Limits::STAGED,
    };
    if optimises && let Some(unrolled) = unroll::run(&function, limits) {
        function = unrolled;
        inspect(Pass::Unroll, &function);
    }
    if let Some(promoted) = arrays::run(&function) {
        function = promoted;
        inspect(Pass::Arrays, &function);
    }
    function = predicate::run(&function, is_hot);
    inspect(Pass::Predicate, &function);
    if optimises {
        function = hoist::run(&function, is_hot);
        inspect(Pass::Hoist, &function);
    }
    let cuts = match tier {
        Tier::Unoptimised | Tier::First => return Some(function),
        Tier::Hot | Tier::Staged => Cuts::WhereFaster,
        Tier::FinestStages => Cuts::Everywhere,
    };
    let Some(staged) = fission::run(&function, cuts) else {
        return is_hot.then_some(function);
    };
    inspect(Pass::Fission, &staged);
    Some(staged)
}
