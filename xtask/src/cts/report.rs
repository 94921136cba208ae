//! Sorts the runner's results into a table, against the list of known failures.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use anyhow::{Context, Result};
use wildmatch::WildMatch;

use super::content_lines;

/// How many cases the report names under each heading.
const LISTED: usize = 40;

#[derive(Default)]
pub struct KnownFailures(Vec<WildMatch>);

impl KnownFailures {
    /// Reads lines of the form `PATTERN: REASON`.
    pub fn parse(text: &str) -> Result<Self> {
        let patterns = content_lines(text).map(|line| {
            let (pattern, _) = line
                .split_once(':')
                .filter(|(_, reason)| !reason.trim().is_empty())
                .with_context(|| {
                    format!("a known failure needs the form `PATTERN: REASON`: {line}")
                })?;
            Ok(WildMatch::new(pattern.trim()))
        });
        patterns.collect::<Result<_>>().map(Self)
    }

    fn contains(&self, case: &str) -> bool {
        self.0.iter().any(|pattern| pattern.matches(case))
    }
}

#[derive(Clone, Copy)]
enum Column {
    Pass,
    Skip,
    Known,
    Fail,
    Crash,
    Timeout,
}

const HEADINGS: [&str; 6] = ["pass", "skip", "known", "fail", "crash", "timeout"];

type Counts = [usize; HEADINGS.len()];

#[derive(Default)]
pub struct Report {
    groups: BTreeMap<String, Counts>,
    pub unexpected: Vec<String>,
    /// Known failures that passed.
    fixed: Vec<String>,
}

impl Report {
    /// `results` holds the runner's `case,status,seconds` lines. A case without one counts as failed.
    pub fn new(cases: &[String], results: &str, known: &KnownFailures, depth: usize) -> Self {
        let mut statuses = HashMap::new();
        for line in results.lines() {
            let mut fields = line.split(',');
            statuses.extend(fields.next().zip(fields.next()));
        }
        let mut report = Self::default();
        for case in cases {
            let status = statuses.get(case.as_str()).copied().unwrap_or("Missing");
            let column = match status {
                "Pass" | "Warn" => Column::Pass,
                "Skip" => Column::Skip,
                _ if known.contains(case) => Column::Known,
                "Crash" => Column::Crash,
                "Timeout" => Column::Timeout,
                _ => Column::Fail,
            };
            match column {
                Column::Pass if known.contains(case) => report.fixed.push(case.clone()),
                Column::Pass | Column::Skip | Column::Known => {}
                Column::Fail | Column::Crash | Column::Timeout => {
                    report.unexpected.push(format!("{case} ({status})"))
                }
            }
            let group = case
                .split('.')
                .skip(1)
                .take(depth)
                .collect::<Vec<_>>()
                .join(".");
            report.groups.entry(group).or_default()[column as usize] += 1;
        }
        report
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self
            .groups
            .keys()
            .map(String::len)
            .fold("group".len(), usize::max);
        let mut row = |name: &str, cells: [String; HEADINGS.len()]| {
            writeln!(
                out,
                "{name:width$}{}",
                cells.map(|cell| format!("{cell:>9}")).concat()
            )
        };
        row("group", HEADINGS.map(str::to_owned))?;
        for (group, counts) in &self.groups {
            row(group, counts.map(|count| count.to_string()))?;
        }
        let total = |column: usize| {
            self.groups
                .values()
                .map(|counts| counts[column])
                .sum::<usize>()
                .to_string()
        };
        row("total", std::array::from_fn(total))?;

        for (heading, cases) in [
            ("Unexpected failures", &self.unexpected),
            ("Known failures that pass", &self.fixed),
        ] {
            if !cases.is_empty() {
                writeln!(out, "\n{heading}:")?;
                cases
                    .iter()
                    .take(LISTED)
                    .try_for_each(|case| writeln!(out, "  {case}"))?;
            }
            if cases.len() > LISTED {
                writeln!(out, "  and {} more", cases.len() - LISTED)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{KnownFailures, Report};

    #[test]
    fn only_unlisted_failures_are_unexpected() {
        let cases = [
            "vk.a.ok",
            "vk.a.listed_1",
            "vk.a.listed_2",
            "vk.b.bad",
            "vk.b.lost",
        ]
        .map(str::to_owned);
        let results = "vk.a.ok,Pass,0.1\nvk.a.listed_1,Fail,0.1\nvk.a.listed_2,Pass,0.1\nvk.b.bad,Crash,0.1\n";
        let report = Report::new(
            &cases,
            results,
            &KnownFailures::parse("vk.a.listed_*: a reason").unwrap(),
            1,
        );
        assert_eq!(
            report.unexpected,
            ["vk.b.bad (Crash)", "vk.b.lost (Missing)"]
        );
        assert_eq!(report.fixed, ["vk.a.listed_2"]);
        assert_eq!(report.groups["a"], [2, 0, 1, 0, 0, 0]);
        assert_eq!(report.groups["b"], [0, 0, 0, 1, 1, 0]);
    }

    #[test]
    fn a_known_failure_needs_a_reason() {
        assert!(KnownFailures::parse("vk.a.case").is_err());
        assert!(KnownFailures::parse("vk.a.case: ").is_err());
    }
}
