//! For each VUID, programs that break it, and for each of its conditions a neighbour that does not.

mod combinations;
mod commands;
mod owners;
mod pipelines;
mod unset;
mod values;

use super::attempt::Attempt;

/// No enumeration has this value.
const UNKNOWN: i32 = 77;

pub struct Case {
    pub vuid: String,
    /// The first of each list is the plainest.
    pub invalid: Vec<Attempt>,
    /// Each with the reason that it is valid.
    pub valid: Vec<(&'static str, Attempt)>,
}

impl Case {
    fn valid(&mut self, reason: &'static str, attempt: Attempt) -> &mut Case {
        self.valid.push((reason, attempt));
        self
    }

    fn invalid(&mut self, attempt: Attempt) -> &mut Case {
        self.invalid.push(attempt);
        self
    }
}

#[derive(Default)]
struct Table(Vec<Case>);

impl Table {
    fn rule(&mut self, owner: &str, ending: &str, invalid: &Attempt) -> &mut Case {
        let vuid = format!("VUID-{owner}-{ending}");
        self.0.push(Case {
            vuid,
            invalid: vec![invalid.clone()],
            valid: Vec::new(),
        });
        self.0.last_mut().unwrap()
    }
}

pub fn cases() -> Vec<Case> {
    let mut table = Table::default();
    commands::add(&mut table);
    values::add(&mut table);
    pipelines::add(&mut table);
    unset::add(&mut table);
    combinations::add(&mut table);
    table.0
}
