//! Sorts the runner's results into a table, against the list of known failures.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use anyhow::{Result, ensure};
use wildmatch::WildMatch;

use super::content_lines;

/// How many cases the report names under each heading.
const LISTED: usize = 40;

#[derive(Default)]
pub struct KnownFailures {
    patterns: Vec<WildMatch>,
}

impl KnownFailures {
    /// Reads lines of the form `PATTERN: REASON`.
    pub fn parse(text: &str) -> Result<Self> {
        let mut patterns = Vec::new();
        for line in content_lines(text) {
            let (pattern, reason) = line.split_once(':').unwrap_or_default();
            ensure!(
                !reason.trim().is_empty(),
                "a known failure needs the form `PATTERN: REASON`: {line}"
            );
            patterns.push(WildMatch::new(pattern.trim()));
        }
        Ok(Self { patterns })
    }

    fn contains(&self, case: &str) -> bool {
        self.patterns.iter().any(|pattern| pattern.matches(case))
    }
}

/// Each case's result in one run.
pub struct Statuses<'a>(HashMap<&'a str, &'a str>);

impl<'a> Statuses<'a> {
    /// Reads the runner's `case,status,seconds` lines.
    pub fn parse(results: &'a str) -> Self {
        let mut statuses = HashMap::new();
        for line in results.lines() {
            let mut fields = line.split(',');
            if let Some(case) = fields.next()
                && let Some(status) = fields.next()
            {
                statuses.insert(case, status);
            }
        }
        Self(statuses)
    }

    pub fn of(&self, case: &str) -> &'a str {
        self.0.get(case).copied().unwrap_or("Missing")
    }

    pub fn passes(&self, case: &str) -> bool {
        matches!(self.of(case), "Pass" | "Warn")
    }
}

/// The first `depth` components of a case's name, after the suite's.
pub fn group_of(case: &str, depth: usize) -> String {
    let components: Vec<&str> = case.split('.').skip(1).take(depth).collect();
    components.join(".")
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
    /// A case without a status counts as failed.
    pub fn new(cases: &[String], statuses: &Statuses, known: &KnownFailures, depth: usize) -> Self {
        let mut report = Self::default();
        for case in cases {
            let status = statuses.of(case);
            let column = match status {
                _ if statuses.passes(case) => Column::Pass,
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
                    report.unexpected.push(format!("{case} ({status})"));
                }
            }
            let counts = report.groups.entry(group_of(case, depth)).or_default();
            counts[column as usize] += 1;
        }
        report
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_table(out, HEADINGS, &self.groups)?;
        write_cases(out, "Unexpected failures", &self.unexpected)?;
        write_cases(out, "Known failures that pass", &self.fixed)
    }
}

pub fn write_table<const N: usize>(
    out: &mut fmt::Formatter<'_>,
    headings: [&str; N],
    groups: &BTreeMap<String, [usize; N]>,
) -> fmt::Result {
    let width = groups
        .keys()
        .map(String::len)
        .fold("group".len(), usize::max);
    write_row(out, "group", width, &headings)?;
    let mut totals = [0; N];
    for (group, counts) in groups {
        write_row(out, group, width, counts)?;
        for (total, count) in totals.iter_mut().zip(counts) {
            *total += count;
        }
    }
    write_row(out, "total", width, &totals)
}

fn write_row(
    out: &mut fmt::Formatter<'_>,
    name: &str,
    name_width: usize,
    cells: &[impl fmt::Display],
) -> fmt::Result {
    write!(out, "{name:name_width$}")?;
    for cell in cells {
        write!(out, "{cell:>9}")?;
    }
    writeln!(out)
}

pub fn write_cases(out: &mut fmt::Formatter<'_>, heading: &str, cases: &[String]) -> fmt::Result {
    if cases.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n{heading}:")?;
    for case in cases.iter().take(LISTED) {
        writeln!(out, "  {case}")?;
    }
    if cases.len() > LISTED {
        writeln!(out, "  and {} more", cases.len() - LISTED)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{KnownFailures, Report, Statuses};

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
            &Statuses::parse(results),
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
