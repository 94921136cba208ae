//! Keeps a rare path from costing the usual one anything.
//!
//! A value from before it that it evicts is stored there and then, not where it is defined, and
//! the usual path decides where things are when the two meet.

use super::{Allocator, Load, Location};
use crate::machine::instruction::VReg;
use crate::machine::moves::Move;
use crate::machine::target::Register;

impl Allocator {
    /// Sees to it that a value that is leaving `register` can be found at home.
    #[inline]
    pub(super) fn send_home(&mut self, vreg: VReg, register: Register) {
        let status = &mut self.statuses[vreg.index()];
        let is_outsider = |start: u32| self.intervals.start(vreg) < start;
        if status.is_spilled || status.is_constant || !self.rare_start.is_some_and(is_outsider) {
            status.is_spilled = true;
            return;
        }
        status.is_saved = true;
        let step = Move {
            class: status.class,
            to: Location::Home(vreg),
            from: Location::Register(register),
        };
        self.allocation.loads.push(Load {
            position: self.position,
            step,
        });
    }
}
