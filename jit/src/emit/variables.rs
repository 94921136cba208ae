//! Mutable variables for passes. A journal of assignments lets a label find each variable's value
//! at each of its branches, in time proportional to what changed.

use smallvec::{SmallVec, smallvec};

use super::Emitter;
use crate::ir::{Value, VarId};

/// The values that one parameter receives, in the order of the branches.
pub(super) type Incoming = SmallVec<[Value; 4]>;

/// A variable's value at each branch to a label.
pub(super) struct History {
    pub var: VarId,
    pub incoming: Incoming,
}

struct Assignment {
    var: VarId,
    before: Value,
    after: Value,
}

struct Slot {
    value: Value,
    /// Nothing will read the variable again, so labels need not carry it.
    retired: bool,
    /// Its index among the histories under construction.
    row: Option<usize>,
}

#[derive(Default)]
pub(super) struct Variables {
    slots: Vec<Slot>,
    journal: Vec<Assignment>,
}

impl Variables {
    /// How many assignments there have been.
    pub fn time(&self) -> usize {
        self.journal.len()
    }

    /// For each live variable assigned at or after `since`, its value at each of the ascending
    /// `times`.
    pub fn histories(&mut self, since: usize, times: &[usize]) -> Vec<History> {
        let mut histories = Vec::new();
        for (time, assignment) in self.journal.iter().enumerate().skip(since) {
            let slot = &mut self.slots[assignment.var.index()];
            if slot.retired {
                continue;
            }
            let row = slot.row.unwrap_or(histories.len());
            if slot.row.is_none() {
                slot.row = Some(row);
                histories.push(History {
                    var: assignment.var,
                    incoming: smallvec![assignment.before; times.len()],
                });
            }
            let first_affected = times.partition_point(|&branch_time| branch_time <= time);
            histories[row].incoming[first_affected..].fill(assignment.after);
        }
        for history in &histories {
            self.slots[history.var.index()].row = None;
        }
        histories
    }
}

impl Emitter {
    /// A variable that has had `initial`, a constant, since the function began.
    pub fn new_variable(&mut self, initial: Value) -> VarId {
        self.variables.slots.push(Slot {
            value: initial,
            retired: false,
            row: None,
        });
        VarId(self.variables.slots.len() as u32 - 1)
    }

    pub fn get(&self, var: VarId) -> Value {
        self.variables.slots[var.index()].value
    }

    pub fn set(&mut self, var: VarId, value: Value) {
        let slot = &mut self.variables.slots[var.index()];
        if slot.value != value && self.reachable {
            self.variables.journal.push(Assignment {
                var,
                before: slot.value,
                after: value,
            });
            slot.value = value;
        }
    }

    /// Promises that nothing will read the variable again.
    pub fn retire(&mut self, var: VarId) {
        self.variables.slots[var.index()].retired = true;
    }
}
