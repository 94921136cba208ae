//! Compares two drivers' results case by case, so that a gain cannot hide a loss.

use std::collections::BTreeMap;
use std::fmt;

use super::report::{Statuses, group_of, write_cases, write_table};

const HEADINGS: [&str; 4] = ["both", "peer", "own", "neither"];

#[derive(Default)]
pub struct Comparison {
    groups: BTreeMap<String, [usize; HEADINGS.len()]>,
    only_on_peer: Vec<String>,
}

impl Comparison {
    pub fn new(cases: &[String], own: &Statuses, peer: &Statuses, depth: usize) -> Self {
        let mut comparison = Self::default();
        for case in cases {
            let column = match (own.passes(case), peer.passes(case)) {
                (true, true) => 0,
                (false, true) => {
                    let status = own.of(case);
                    comparison.only_on_peer.push(format!("{case} ({status})"));
                    1
                }
                (true, false) => 2,
                (false, false) => 3,
            };
            comparison.groups.entry(group_of(case, depth)).or_default()[column] += 1;
        }
        comparison
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "The drivers on which each case passes:")?;
        write_table(out, HEADINGS, &self.groups)?;
        write_cases(out, "Only on the peer", &self.only_on_peer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gain_and_a_loss_in_one_group_are_both_counted() {
        let cases = ["vk.a.gain", "vk.a.loss", "vk.a.same", "vk.b.none"].map(str::to_owned);
        let own = Statuses::parse("vk.a.gain,Pass,0.1\nvk.a.loss,Skip,0.1\nvk.a.same,Warn,0.1\n");
        let peer = Statuses::parse("vk.a.gain,Fail\nvk.a.loss,Pass\nvk.a.same,Pass\n");
        let comparison = Comparison::new(&cases, &own, &peer, 1);
        assert_eq!(comparison.groups["a"], [1, 1, 1, 0]);
        assert_eq!(comparison.groups["b"], [0, 0, 0, 1]);
        assert_eq!(comparison.only_on_peer, ["vk.a.loss (Skip)"]);
    }
}
