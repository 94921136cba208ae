//! Reads the list of what the driver offers.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail};

#[derive(Default)]
pub struct Offer {
    /// The minor version of Vulkan 1.
    pub minor: u32,
    pub extensions: BTreeSet<String>,
    pub features: BTreeSet<String>,
}

impl Offer {
    pub fn read(path: &Path) -> Result<Offer> {
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read {}", path.display()))?;
        let mut offer = Offer::default();
        let mut section = "";
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        for word in lines.flat_map(str::split_whitespace) {
            if word.starts_with('[') {
                section = word;
                continue;
            }
            match section {
                "[version]" => {
                    let minor = word.trim_start_matches("1.");
                    offer.minor = minor.parse().context("the version is not 1.N")?;
                }
                "[extensions]" => {
                    offer.extensions.insert(word.to_owned());
                }
                "[features]" => {
                    offer.features.insert(word.to_owned());
                }
                _ => bail!("{word} is in no known section of {}", path.display()),
            }
        }
        Ok(offer)
    }

    /// Evaluates an expression of versions and extensions, in which `+` is and, `,` is or, and both go left to right.
    pub fn satisfies(&self, expression: &str) -> bool {
        if let Some(at) = last_outer_operator(expression) {
            let left = self.satisfies(&expression[..at]);
            let right = self.satisfies(&expression[at + 1..]);
            let is_and = expression[at..].starts_with('+');
            if is_and { left && right } else { left || right }
        } else if expression.starts_with('(') {
            self.satisfies(&expression[1..expression.len() - 1])
        } else if let Some((_, minor)) = expression.split_once("VERSION_1_") {
            minor.parse().is_ok_and(|minor: u32| minor <= self.minor)
        } else if let Some((_structure, feature)) = expression.split_once("::") {
            self.features.contains(feature)
        } else {
            self.extensions.contains(expression)
        }
    }
}

/// The position of the last `+` or `,` outside parentheses.
fn last_outer_operator(expression: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, character) in expression.char_indices().rev() {
        match character {
            ')' => depth += 1,
            '(' => depth -= 1,
            '+' | ',' if depth == 0 => return Some(at),
            _ => {}
        }
    }
    None
}
