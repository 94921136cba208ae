//! What a case produces, and how far that is from another driver's.

use std::path::Path;

use anyhow::Result;
use scoria_tests::Picture;

use super::catalogue::Group;
use crate::report::CHANNEL_TOLERANCE;

pub enum Output {
    Numbers(Vec<f32>),
    Picture(Picture),
}

impl Output {
    pub fn load(group: Group, path: &Path) -> Result<Self> {
        if group == Group::Graphics {
            return Ok(Self::Picture(Picture::load(path)?));
        }
        let bytes = std::fs::read(path)?;
        let (words, _) = bytes.as_chunks();
        Ok(Self::Numbers(
            words.iter().copied().map(f32::from_le_bytes).collect(),
        ))
    }

    /// To be held against the case's tolerance.
    pub fn error(&self, reference: &Self) -> f64 {
        match (self, reference) {
            (Self::Numbers(own), Self::Numbers(other)) => normalised_squared_error(own, other),
            (Self::Picture(own), Self::Picture(other)) => share_differing(own, other),
            _ => f64::INFINITY,
        }
    }
}

/// Not finite if the sizes differ or the reference is blank.
fn share_differing(picture: &Picture, reference: &Picture) -> f64 {
    let is_blank = reference.pixels.windows(2).all(|pair| pair[0] == pair[1]);
    if is_blank || picture.size != reference.size {
        return f64::INFINITY;
    }
    picture.share_differing(reference, CHANNEL_TOLERANCE)
}

/// Not finite, and so within no tolerance, if the lengths differ, a value is not finite, or the reference is blank.
fn normalised_squared_error(result: &[f32], reference: &[f32]) -> f64 {
    if result.len() != reference.len() {
        return f64::INFINITY;
    }
    let mut error = 0.0;
    let mut energy = 0.0;
    for (&value, &expected) in result.iter().zip(reference) {
        error += (f64::from(value) - f64::from(expected)).powi(2);
        energy += f64::from(expected).powi(2);
    }
    error / energy
}

#[cfg(test)]
mod tests {
    use super::{Picture, normalised_squared_error, share_differing};

    fn row(greys: &[u8]) -> Picture {
        Picture {
            size: [greys.len() as u32, 1],
            pixels: greys.iter().map(|&grey| [grey; 4]).collect(),
        }
    }

    #[test]
    fn the_error_is_relative_to_the_reference() {
        assert_eq!(normalised_squared_error(&[3.0, 4.0], &[3.0, 4.0]), 0.0);
        assert_eq!(normalised_squared_error(&[3.0, 5.0], &[3.0, 4.0]), 0.04);
    }

    #[test]
    fn broken_results_have_no_finite_error() {
        assert!(!normalised_squared_error(&[1.0], &[1.0, 2.0]).is_finite());
        assert!(!normalised_squared_error(&[f32::NAN], &[1.0]).is_finite());
        assert!(!normalised_squared_error(&[0.0], &[0.0]).is_finite());
        assert!(!normalised_squared_error(&[], &[]).is_finite());
    }

    #[test]
    fn only_pixels_that_are_far_apart_differ() {
        assert_eq!(share_differing(&row(&[8, 109]), &row(&[0, 100])), 0.5);
    }

    #[test]
    fn blank_or_resized_pictures_have_no_finite_error() {
        assert!(!share_differing(&row(&[7, 7]), &row(&[7, 7])).is_finite());
        assert!(!share_differing(&row(&[0]), &row(&[0, 100])).is_finite());
    }
}
