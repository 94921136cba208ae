//! Which planes of the tile buffer each attachment has.
//!
//! There is one plane for each word of each sample of each attachment, so routines see every format as whole words.

use scoria_runtime::CacheLine;

use super::blocks::BLOCKS;
use crate::state::{DEPTH, MAX_ATTACHMENTS, MAX_COLOURS, STENCIL, Target};

/// A block fills a cache line. Planes are staggered, so that the same block of each does not fall into the same cache
/// set.
pub(super) const PLANE_LINES: usize = BLOCKS + 3;
pub(super) const PLANE_BYTES: usize = PLANE_LINES * size_of::<CacheLine>();
pub(super) const PLANE_WORDS: usize = PLANE_BYTES / size_of::<u32>();

pub(super) const MAX_TEXEL_WORDS: usize = 4;

/// The planes of one attachment. Depth and stencil come first, so that routines which use only those suit any target.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(super) struct Planes {
    pub first: u16,
    pub words: u8,
    pub samples: u8,
}

impl Planes {
    pub fn depth(samples: u32) -> Planes {
        Planes {
            first: 0,
            words: 1,
            samples: samples as u8,
        }
    }

    pub fn stencil(samples: u32) -> Planes {
        Planes::depth(samples).followed_by(1)
    }

    pub fn of(target: &Target) -> [Planes; MAX_ATTACHMENTS] {
        let samples = target.samples().unwrap_or(1);
        let mut all = [Planes::default(); MAX_ATTACHMENTS];
        all[DEPTH] = Planes::depth(samples);
        all[STENCIL] = Planes::stencil(samples);
        let mut previous = all[STENCIL];
        for (planes, attachment) in all[..MAX_COLOURS].iter_mut().zip(&target.attachments) {
            let words = attachment.map_or(0, |attachment| attachment.surface.format.words());
            *planes = previous.followed_by(words as u8);
            previous = *planes;
        }
        all
    }

    /// The planes that come next, for as many samples of a texel with this many words.
    pub fn followed_by(self, words: u8) -> Planes {
        Planes {
            first: self.end() as u16,
            words,
            samples: self.samples,
        }
    }

    pub fn first_sample(self) -> Planes {
        Planes { samples: 1, ..self }
    }

    pub fn plane(self, sample: usize, word: usize) -> usize {
        usize::from(self.first) + sample * usize::from(self.words) + word
    }

    pub fn end(self) -> usize {
        self.plane(self.samples.into(), 0)
    }
}
