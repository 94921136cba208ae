//! Checks the rules of layout and style that neither rustc nor clippy can, from the source alone.

mod circles;
mod closures;
mod folds;
mod layers;
mod members;
mod modules;
mod operating_system;
mod resolve;
mod sources;
#[cfg(test)]
mod tests;
mod tokens;

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use sources::Sources;

/// One breach of a rule.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Finding {
    /// Relative to the workspace's root.
    file: PathBuf,
    line: usize,
    /// What is wrong, and what to do about it.
    message: String,
}

impl Finding {
    fn new(file: &Path, line: usize, message: impl Into<String>) -> Self {
        Self {
            file: file.to_owned(),
            line,
            message: message.into(),
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let file = self.file.display();
        write!(formatter, "{file}:{}: {}", self.line, self.message)
    }
}

/// Prints every finding in the workspace at `root`, and fails if there is one.
pub fn run(root: &Path) -> Result<()> {
    let findings = check(root)?;
    for finding in &findings {
        println!("{finding}");
    }
    ensure!(findings.is_empty(), "findings: {}", findings.len());
    Ok(())
}

fn check(root: &Path) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let sources = Sources::read(root, &mut findings)?;
    for member in members::read(root)? {
        layers::check(&member, &mut findings);
        operating_system::check_manifest(&member, &mut findings);
        for crate_root in &member.crate_roots {
            let tree = modules::read(&sources, crate_root, &mut findings);
            circles::check(&tree, &mut findings);
        }
    }
    for source in sources.iter() {
        operating_system::check_source(source, &mut findings);
        if !source.is_generated {
            folds::check(source, &mut findings);
            closures::check(source, &mut findings);
        }
    }

    // A file can be a module of several targets, and a line can break one rule twice.
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert(finding.clone()));
    Ok(findings)
}
