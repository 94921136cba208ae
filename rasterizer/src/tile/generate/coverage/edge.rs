//! The edge functions of a primitive.
//!
//! An edge's value is a *margin*: it is negative outside. The OR of several margins is negative if any of them is, so
//! one comparison tests them all.

use scoria_jit::{Bool, I32, Ptr, U32, load};

use super::Walk;
use crate::setup::Primitive;
use crate::state::uniforms::Uniforms;
use crate::tile::blocks::{BLOCK_SIZE, lane_position};
use crate::tile::generate::record::Record;

/// Samples lie on a grid of sixteenths of a pixel.
const SIXTEENTHS_SHIFT: i32 = 4;

/// The start of a record, up to its flags, whose edges have every pixel inside.
static NO_EDGES: [u32; 16] = [0; 16];

pub(super) fn is_inside(margin: I32) -> Bool {
    margin.gt(-1)
}

/// Its value at the centre of a pixel is `c + a × x + b × y`.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    a: I32,
    b: I32,
    pub c: I32,
}

impl Edge {
    pub fn load(record: Ptr, index: usize) -> Edge {
        Edge {
            a: load!(word record, Primitive, a, index).signed(),
            b: load!(word record, Primitive, b, index).signed(),
            c: load!(word record, Primitive, c, index).signed(),
        }
    }

    /// What its value gains over so many pixels.
    pub fn gain(self, [x, y]: [U32; 2]) -> I32 {
        self.a * x.signed() + self.b * y.signed()
    }

    /// Its value at a pixel that all lanes share.
    pub fn at(self, [x, y]: [U32; 2]) -> I32 {
        self.c + self.a * x.signed() + self.b * y.signed()
    }

    /// How far its value may rise from a block's first pixel to any of the block's samples.
    pub fn rise(self, samples: u32) -> I32 {
        let Edge { a, b, .. } = self;
        let to_sample = if samples == 1 {
            I32::from(0)
        } else {
            // Half a pixel each way, rounded up.
            ((a.abs() + b.abs()) >> 1) + 1
        };
        let to_pixel = (a.max(0) + b.max(0)) * (BLOCK_SIZE as i32 - 1);
        to_pixel + to_sample
    }
}

/// An edge that is prepared for many blocks.
pub(super) struct SteppedEdge {
    /// It counts pixels from the tile's first.
    pub in_tile: Edge,
    /// What it gains from a block's first pixel to each lane.
    pub to_lanes: I32,
    /// What it gains from a pixel's centre to each sample.
    pub to_samples: Vec<I32>,
}

impl Walk<'_> {
    /// What an edge's value gains from a pixel's centre to a sample.
    pub(super) fn gain_to_sample(&self, record: Ptr, edge: usize, sample: usize) -> I32 {
        let uniforms = self.generator.uniforms;
        let Edge { a, b, .. } = Edge::load(record, edge);
        let remainder = Record::Shared(record).flags().remainder(edge).signed();
        let [x, y] = [0, 1].map(|axis| {
            load!(word uniforms, Uniforms, coverage_offsets, 2 * sample + axis).signed()
        });
        if self.generator.key.samples == 1 {
            I32::from(0)
        } else {
            (remainder + a * x + b * y) >> SIXTEENTHS_SHIFT
        }
    }

    pub(super) fn stepped_edge(&self, index: usize) -> SteppedEdge {
        // An edge's value is exact only in the tiles that it crosses.
        let is_crossed = self.entry.is_crossed_by(index);
        let record = is_crossed.select(self.record, Ptr::constant(NO_EDGES.as_ptr()));
        let edge = Edge::load(record, index);
        SteppedEdge {
            in_tile: Edge {
                c: edge.at(self.generator.origin),
                ..edge
            },
            to_lanes: edge.gain([0, 1].map(lane_position)),
            to_samples: (0..self.generator.key.samples as usize)
                .map(|sample| self.gain_to_sample(record, index, sample))
                .collect(),
        }
    }
}
