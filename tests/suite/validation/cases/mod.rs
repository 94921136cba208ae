//! For each VUID, programs that break it, and for each of its conditions a neighbour that does not.

mod combinations;
mod commands;
mod owners;
mod pipelines;
mod topologies;
mod unset;
mod values;

use super::attempt::Attempt;

/// No enumeration has this value.
const UNKNOWN: i32 = 77;

pub struct Case {
    pub vuid: String,
    /// The first of each list is the plainest.
    pub invalid: Vec<Attempt>,
    pub valid: Vec<Neighbour>,
}

/// A valid program that differs little from an invalid one.
pub struct Neighbour {
    /// Why it is valid.
    pub reason: &'static str,
    pub attempt: Attempt,
}

impl Case {
    fn valid(&mut self, reason: &'static str, attempt: Attempt) -> &mut Case {
        self.valid.push(Neighbour { reason, attempt });
        self
    }

    fn invalid(&mut self, attempt: Attempt) -> &mut Case {
        self.invalid.push(attempt);
        self
    }
}

#[derive(Default)]
struct Table {
    cases: Vec<Case>,
}

impl Table {
    /// Starts a case for `VUID-{owner}-{ending}`, with its plainest invalid program.
    fn rule(&mut self, owner: &str, ending: &str, invalid: &Attempt) -> &mut Case {
        let vuid = format!("VUID-{owner}-{ending}");
        self.cases.push(Case {
            vuid,
            invalid: vec![invalid.clone()],
            valid: Vec::new(),
        });
        self.cases.last_mut().unwrap()
    }
}

pub fn cases() -> Vec<Case> {
    let mut table = Table::default();
    commands::add(&mut table);
    values::add(&mut table);
    pipelines::add(&mut table);
    unset::add(&mut table);
    combinations::add(&mut table);
    table.cases
}
