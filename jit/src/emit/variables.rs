//! Mutable variables for passes. A journal of assignments lets a label find each variable's value at each of its
//! branches, in time proportional to what changed.

use smallvec::smallvec;

use super::Emitter;
use super::flow::Incoming;
use crate::ir::{Value, VarId};

struct Assignment {
    var: VarId,
    before: Value,
    after: Value,
}

struct Slot {
    value: Value,
    /// Nothing will read the variable again, so labels need not carry it.
    retired: bool,
    /// Its row in the history under construction.
    row: Option<usize>,
}

#[derive(Default)]
pub(super) struct Variables {
    slots: Vec<Slot>,
    journal: Vec<Assignment>,
}

impl Variables {
    pub fn time(&self) -> usize {
        self.journal.len()
    }

    /// For each live variable assigned at or after `since`, its value at each of the ascending `times`.
    pub fn history(&mut self, since: usize, times: &[usize]) -> Vec<(VarId, Incoming)> {
        let mut rows: Vec<(VarId, Incoming)> = Vec::new();
        for (time, assignment) in self.journal.iter().enumerate().skip(since) {
            let slot = &mut self.slots[assignment.var.index()];
            if slot.retired {
                continue;
            }
            let row = *slot.row.get_or_insert_with(|| {
                rows.push((assignment.var, smallvec![assignment.before; times.len()]));
                rows.len() - 1
            });
            let first_affected = times.partition_point(|&edge| edge <= time);
            rows[row].1[first_affected..].fill(assignment.after);
        }
        for (var, _) in &rows {
            self.slots[var.index()].row = None;
        }
        rows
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

    pub fn retire(&mut self, var: VarId) {
        self.variables.slots[var.index()].retired = true;
    }
}
