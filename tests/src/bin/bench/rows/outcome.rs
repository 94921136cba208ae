//! What a row computed, and whether two drivers agree on it.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Result};

/// A float that lands near a step of `floor` or the like may fall on either side, so this share may differ freely.
const STRAY_SHARE: f64 = 0.02;

#[derive(PartialEq)]
pub struct Outcome {
    /// Of the buffers and images.
    pub memory_hash: u64,
    /// One for each invocation, or for each channel of some pixels.
    pub results: Vec<u32>,
}

impl Outcome {
    /// With a `tolerance`, the results are floats.
    pub fn agrees_with(&self, other: &Outcome, tolerance: Option<f32>) -> bool {
        let Some(tolerance) = tolerance else {
            return self == other;
        };
        let mut strays = 0;
        for (&own, &other) in self.results.iter().zip(&other.results) {
            let difference = (f32::from_bits(own) - f32::from_bits(other)).abs();
            if difference > tolerance || difference.is_nan() {
                strays += 1;
            }
        }
        let share = f64::from(strays) / self.results.len() as f64;
        self.memory_hash == other.memory_hash && share <= STRAY_SHARE
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}", self.memory_hash)?;
        for result in &self.results {
            write!(formatter, " {result}")?;
        }
        Ok(())
    }
}

impl FromStr for Outcome {
    type Err = anyhow::Error;

    fn from_str(line: &str) -> Result<Self> {
        let (hash, results) = line.split_once(' ').context("no results")?;
        let results: Result<_, _> = results.split(' ').map(str::parse).collect();
        Ok(Outcome {
            memory_hash: hash.parse()?,
            results: results?,
        })
    }
}
