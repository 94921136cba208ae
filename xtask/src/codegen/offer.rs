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
        for word in text
            .lines()
            .filter(|line| !line.starts_with('#'))
            .flat_map(str::split_whitespace)
        {
            match section {
                _ if word.starts_with('[') => section = word,
                "[version]" => {
                    offer.minor = word
                        .trim_start_matches("1.")
                        .parse()
                        .context("the version is not 1.N")?
                }
                "[extensions]" => _ = offer.extensions.insert(word.to_owned()),
                "[features]" => _ = offer.features.insert(word.to_owned()),
                _ => bail!("{word} is in no known section of {}", path.display()),
            }
        }
        Ok(offer)
    }
}
