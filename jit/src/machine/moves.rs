//! Puts moves that should happen at once into an order that gives the same result.

use super::target::Class;

/// A copy of a whole register's worth, between places of type `P`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move<P> {
    pub class: Class,
    pub to: P,
    pub from: P,
}

/// Emits each move only after all that read what it overwrites. A cycle goes through `temporary`.
///
/// Places must be equal whenever they overlap, so they are cells and not the values that share
/// them.
pub(crate) fn order_moves<P: Copy + PartialEq>(
    mut pending: Vec<Move<P>>,
    temporary: P,
    mut emit: impl FnMut(Move<P>),
) {
    while !pending.is_empty() {
        let count = pending.len();
        emit_unblocked(&mut pending, &mut emit);
        if pending.len() == count {
            emit(break_cycle(&mut pending, temporary));
        }
    }
}

/// Emits and removes the moves whose destination no other has yet to read.
fn emit_unblocked<P: Copy + PartialEq>(pending: &mut Vec<Move<P>>, emit: &mut impl FnMut(Move<P>)) {
    let mut index = 0;
    while let Some(&step) = pending.get(index) {
        let is_blocked = pending.iter().any(|other| other.from == step.to);
        if is_blocked {
            index += 1;
        } else {
            emit(step);
            pending.swap_remove(index);
        }
    }
}

/// Unblocks the first move. Returns the move that saves what it overwrites, which must come next.
fn break_cycle<P: Copy + PartialEq>(pending: &mut [Move<P>], temporary: P) -> Move<P> {
    let blocked = pending[0];
    for step in pending {
        if step.from == blocked.to {
            step.from = temporary;
        }
    }
    Move {
        class: blocked.class,
        to: temporary,
        from: blocked.to,
    }
}
