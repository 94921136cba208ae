//! Chooses the cases to run.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::{content_lines, read};
use crate::workspace::{capture, select_driver};

/// Expands the names of subsets in `folder` to their patterns. No name at all selects every subset.
pub fn patterns(folder: &Path, selection: &[String]) -> Result<Vec<String>> {
    let subsets = subset_names(folder)?;
    let selection = if selection.is_empty() {
        &subsets
    } else {
        selection
    };
    let mut patterns = Vec::new();
    for name in selection {
        if name.starts_with("dEQP-VK.") {
            patterns.push(name.clone());
            continue;
        }
        ensure!(
            subsets.contains(name),
            "there is no subset {name}; choose from {}",
            subsets.join(", ")
        );
        let text = read(&folder.join(format!("{name}.txt")))?;
        patterns.extend(content_lines(&text).map(str::to_owned));
    }
    Ok(patterns)
}

fn subset_names(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let file_name = entry?.file_name();
        if let Some(name) = file_name.to_string_lossy().strip_suffix(".txt") {
            names.push(name.to_owned());
        }
    }
    names.sort();
    Ok(names)
}

/// Asks `deqp` for the cases that match any of `patterns`.
pub fn matching(
    deqp: &Path,
    manifest: &Path,
    output: &Path,
    patterns: &[String],
) -> Result<Vec<String>> {
    eprintln!("Listing the cases of {} patterns", patterns.len());
    let log = output.join("listing.qpa");
    let mut command = Command::new(deqp);
    select_driver(&mut command, manifest);
    // deqp-vk finds its data relative to the working folder.
    command.current_dir(deqp.parent().context("DEQP_VK has no folder")?);
    command.arg("--deqp-runmode=stdout-caselist");
    command.arg(format!("--deqp-case={}", patterns.join(",")));
    command.arg(format!("--deqp-log-filename={}", log.display()));
    let listing = capture(&mut command)?;
    let names = listing
        .lines()
        .filter_map(|line| line.strip_prefix("TEST: "));
    Ok(names.map(str::to_owned).collect())
}

/// The first column of a list or CSV file, without repeats.
pub fn parse_list(text: &str) -> Vec<String> {
    let mut names: Vec<_> = content_lines(text)
        .filter_map(|line| line.split(',').next())
        .map(str::to_owned)
        .collect();
    names.sort();
    names.dedup();
    names
}

pub fn keep_sample(names: &mut Vec<String>, count: usize, seed: u64) {
    fastrand::Rng::with_seed(seed).shuffle(names);
    names.truncate(count);
    names.sort();
}

#[cfg(test)]
mod tests {
    use super::{keep_sample, parse_list};

    #[test]
    fn a_list_keeps_only_names() {
        assert_eq!(
            parse_list("# comment\nb.x,Pass\n\na.y\nb.x\n"),
            ["a.y", "b.x"]
        );
    }

    #[test]
    fn a_sample_depends_only_on_its_seed() {
        let sample = |seed| {
            let mut names = (0..100).map(|number| number.to_string()).collect();
            keep_sample(&mut names, 10, seed);
            names
        };
        assert_eq!(sample(1).len(), 10);
        assert_eq!(sample(1), sample(1));
        assert_ne!(sample(1), sample(2));
    }
}
