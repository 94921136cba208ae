//! What a client made, and how that compares with what it made on lavapipe.

use anyhow::{Result, ensure};
use scoria_tests::Picture;

/// Two pictures agree if at most this share of their pixels differs by more than this many levels.
const DIFFERING_SHARE: f64 = 0.01;
const TOLERANCE: u8 = 12;

/// What a client made on one driver.
#[derive(Default)]
pub struct Outcome {
    pub summary: String,
    /// Of an animation, some frames at random.
    pub pictures: Vec<Picture>,
    /// In place of `TOLERANCE`, for pictures whose faults would hide below it.
    pub tolerance: Option<u8>,
    /// The client's own tests that passed.
    pub passes: Vec<String>,
    pub score: Option<f64>,
}

/// A picture from each side, by its index.
struct Pair {
    own: usize,
    reference: usize,
    share_differing: f64,
}

impl Outcome {
    pub fn saying(summary: impl Into<String>) -> Outcome {
        Outcome {
            summary: summary.into(),
            ..Outcome::default()
        }
    }

    pub fn showing(pictures: Vec<Picture>) -> Outcome {
        Outcome {
            pictures,
            ..Outcome::default()
        }
    }

    /// Moves each side's best match to the front of its pictures, and returns the findings.
    pub fn compare(&mut self, reference: &mut Outcome) -> Result<Vec<String>> {
        let mut lost = reference.passes.clone();
        lost.retain(|name| !self.passes.contains(name));
        ensure!(lost.is_empty(), "these pass only on lavapipe: {lost:?}");

        let mut findings = Vec::new();
        if !self.passes.is_empty() {
            findings.push(format!("{} on lavapipe", reference.passes.len()));
        }
        if let Some(own) = self.score
            && let Some(other) = reference.score
        {
            findings.push(format!("{:.2} times lavapipe's {other}", own / other));
        }
        if let Some(best) = self.closest_pair(reference) {
            self.pictures.swap(0, best.own);
            reference.pictures.swap(0, best.reference);
            let percent = best.share_differing * 100.0;
            findings.push(format!(
                "{percent:.2}% of the pixels differ from lavapipe's"
            ));
            ensure!(
                best.share_differing <= DIFFERING_SHARE,
                "{}",
                findings.join("; ")
            );
        }
        Ok(findings)
    }

    fn closest_pair(&self, other: &Outcome) -> Option<Pair> {
        let tolerance = self.tolerance.unwrap_or(TOLERANCE);
        let mut pairs = Vec::new();
        for (own, own_picture) in self.pictures.iter().enumerate() {
            for (reference, other_picture) in other.pictures.iter().enumerate() {
                let share_differing = own_picture.share_differing(other_picture, tolerance);
                pairs.push(Pair {
                    own,
                    reference,
                    share_differing,
                });
            }
        }
        pairs
            .into_iter()
            .min_by(|a, b| a.share_differing.total_cmp(&b.share_differing))
    }
}
