//! Every class of operations that is timed.
//!
//! A step on integers adds to `x`, which keeps the values random. A step on floats replaces `x`, keeps it near 1 for
//! ever, and does not magnify errors.

mod atomics;
mod control;
mod conversions;
mod floats;
mod images;
mod integers;
mod memory;
mod subgroups;

use super::operation::Operation;

pub fn operations() -> Vec<Operation> {
    let classes = [
        integers::operations(),
        floats::operations(),
        conversions::operations(),
        memory::operations(),
        atomics::operations(),
        images::operations(),
        subgroups::operations(),
        control::operations(),
    ];
    classes.into_iter().flatten().collect()
}
