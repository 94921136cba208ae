//! Finds the blocks of the tile that a primitive may touch, and the samples that it covers in each.
//!
//! One vector first tests the 16 blocks of a region against the edges, and then the 16 pixels of each block that is
//! left. Small primitives, and those that fill the tile, have shorter ways.

use scoria_jit::{
    Access, Bool, I32, LANES, Ptr, U32, choose, for_range, if_else, if_then, load, scratch,
};

use super::Walk;
use super::edge::{Edge, SteppedEdge, is_inside};
use crate::setup::{Flags, PackedPixel, Primitive};
use crate::state::TILE_SIZE;
use crate::tile::blocks::{
    BLOCK_BYTES, BLOCK_SHIFT, BLOCK_SIZE, BLOCKS, BLOCKS_IN_ROW, BlockOffset, REGION_SIZE,
    WORD_BYTES, block_start, for_blocks_of_region, lane_position,
};
use crate::tile::generate::record::Record;

const ALL_LANES: u32 = (1 << LANES) - 1;

/// The pixels of the tile that lie in a primitive's bounds. Both corners are inside.
#[derive(Clone, Copy)]
struct Bounds {
    first: [U32; 2],
    last: [U32; 2],
}

impl Bounds {
    /// How many blocks follow the first along each axis.
    fn further_blocks(self) -> [U32; 2] {
        [0, 1].map(|axis| (self.last[axis] >> BLOCK_SHIFT) - (self.first[axis] >> BLOCK_SHIFT))
    }

    fn split_any_block(self) -> Bool {
        let [x, y] = [0, 1].map(|axis| self.first[axis] | (self.last[axis] + 1));
        ((x | y) & (BLOCK_SIZE - 1)).ne(0)
    }

    /// Negative for each block of the region at `corner` that starts beyond the bounds.
    fn margin_of_blocks(self, corner: [U32; 2]) -> I32 {
        let [x, y] =
            [0, 1].map(|axis| self.last[axis] - corner[axis] - lane_position(axis) * BLOCK_SIZE);
        (x | y).signed()
    }

    /// Negative for each pixel of the block that is outside the bounds.
    fn margin_of_pixels(self, block: BlockOffset) -> I32 {
        let start = [0, 1].map(|axis| block.first_pixel(axis));
        let [x, y] = [0, 1].map(|axis| {
            let after_first = lane_position(axis) + (start[axis] - self.first[axis]);
            let before_last = (self.last[axis] - start[axis]) - lane_position(axis);
            after_first | before_last
        });
        (x | y).signed()
    }
}

/// What the regions of one primitive share.
struct Regions {
    bounds: Bounds,
    edges: Vec<SteppedEdge>,
    /// A vector for each edge, with its value at the first pixel of each block of the current region.
    block_values: Ptr,
    /// The edges alone do not keep the primitive inside its bounds.
    is_bounded: Bool,
}

fn values_of_edge(index: usize) -> usize {
    index * BLOCK_BYTES as usize
}

impl Walk<'_> {
    pub(super) fn over_tile(&self) {
        let bounds = self.bounds();
        let fills_tile = self.fills_tile(bounds);
        let further_blocks = bounds.further_blocks();
        if_else(
            self.is_small_and_plain(further_blocks),
            || self.over_few_blocks(bounds.first, further_blocks),
            || {
                if_else(
                    fills_tile,
                    || self.over_all_blocks(),
                    || self.over_regions(bounds),
                );
            },
        );
    }

    fn flags(&self) -> Flags<U32> {
        Record::Shared(self.record).flags()
    }

    fn bounds(&self) -> Bounds {
        let first = PackedPixel(load!(word self.record, Primitive, bounds.first));
        let last = PackedPixel(load!(word self.record, Primitive, bounds.last));
        let in_tile = |pixel: PackedPixel<U32>, axis: usize| {
            (pixel.along(axis) - self.generator.origin[axis]).signed()
        };
        Bounds {
            first: [0, 1].map(|axis| in_tile(first, axis).max(0).unsigned()),
            last: [0, 1].map(|axis| in_tile(last, axis).min(TILE_SIZE as i32 - 1).unsigned()),
        }
    }

    /// Whether no edge crosses the tile, and the bounds reach all its sides.
    fn fills_tile(&self, Bounds { first, last }: Bounds) -> Bool {
        let crossed_or_starts_late = self.entry.crossing_edges() | first[0] | first[1];
        let ends_early = (last[0] & last[1]) ^ (TILE_SIZE - 1);
        (crossed_or_starts_late | ends_early).eq(0)
    }

    /// Whether it fits in one region, and its edges alone say what it covers.
    fn is_small_and_plain(&self, further_blocks: [U32; 2]) -> Bool {
        let special = self.entry.enclosing_edges() | self.flags().masked(Flags::BOUNDED);
        let further_regions = (further_blocks[0] | further_blocks[1]) >> BLOCK_SHIFT;
        (further_regions | special).eq(0)
    }

    fn over_all_blocks(&self) {
        const ROW_BYTES: u32 = BLOCKS_IN_ROW as u32 * BLOCK_BYTES;
        let end = U32::from(BLOCKS as u32 * BLOCK_BYTES);
        for_range(U32::from(0), end, ROW_BYTES, |start| {
            let size = [BLOCKS_IN_ROW as u32, 1];
            if_then(
                self.may_be_visible(BlockOffset { bytes: start }, size),
                || {
                    for_range(start, start + ROW_BYTES, BLOCK_BYTES, |bytes| {
                        self.test_block(BlockOffset { bytes }, &|_| Bool::from(true));
                    });
                },
            );
        });
    }

    /// For a primitive within one region, evaluating its edges afresh in each block costs less than preparing steps.
    fn over_few_blocks(&self, first: [U32; 2], further_blocks: [U32; 2]) {
        // Of 2 × 2 blocks, too few would be rejected.
        let is_tiny = (further_blocks[0] | further_blocks[1]).lt(2);
        let [blocks] = choose(
            is_tiny,
            || [blocks_of_tiny(further_blocks)],
            || [self.touched_blocks(first, further_blocks)],
        );
        for_blocks_of_region(blocks, BlockOffset::containing(first), |block, _| {
            let origin = self.generator.origin;
            let pixels =
                [0, 1].map(|axis| lane_position(axis) + (origin[axis] + block.first_pixel(axis)));
            self.test_block(block, &|sample| self.covers(pixels, sample));
        });
    }

    /// A bit for each block of the region that is within the bounds, and whose best sample is inside each edge.
    fn touched_blocks(&self, first: [U32; 2], further_blocks: [U32; 2]) -> U32 {
        let origin = self.generator.origin;
        let corners = [0, 1].map(|axis| {
            lane_position(axis) * BLOCK_SIZE + (origin[axis] + block_start(first[axis]))
        });
        let [x, y] = [0, 1].map(|axis| further_blocks[axis] - lane_position(axis));
        let mut margin = (x | y).signed();
        for index in 0..self.edge_count {
            let edge = Edge::load(self.record, index);
            let best = edge.gain(corners) + (edge.c + edge.rise(self.generator.key.samples));
            margin = margin | best;
        }
        is_inside(margin).bits()
    }

    /// Whether a sample of these pixels of the framebuffer is inside all edges.
    fn covers(&self, pixels: [U32; 2], sample: usize) -> Bool {
        let mut margin = I32::from(0);
        for index in 0..self.edge_count {
            let edge = Edge::load(self.record, index);
            let at_centre = edge.gain(pixels) + edge.c;
            margin = margin | (at_centre + self.gain_to_sample(self.record, index, sample));
        }
        is_inside(margin)
    }

    fn over_regions(&self, bounds: Bounds) {
        let regions = Regions {
            bounds,
            edges: (0..self.edge_count)
                .map(|index| self.stepped_edge(index))
                .collect(),
            block_values: scratch(self.edge_count as u32 * BLOCK_BYTES),
            is_bounded: self.flags().has(Flags::BOUNDED) & bounds.split_any_block(),
        };
        let Bounds { first, last } = bounds;
        for_range(block_start(first[1]), last[1] + 1, REGION_SIZE, |top| {
            for_range(block_start(first[0]), last[0] + 1, REGION_SIZE, |left| {
                let first = BlockOffset::starting_at([left, top]);
                if_then(
                    self.may_be_visible(first, [REGION_SIZE / BLOCK_SIZE; 2]),
                    || {
                        self.over_region(&regions, [left, top]);
                    },
                );
            });
        });
    }

    /// `corner` is the region's first pixel in the tile.
    fn over_region(&self, regions: &Regions, corner: [U32; 2]) {
        // Negative for a block that is beyond the bounds, or whose best sample is outside an edge.
        let mut margin = regions.bounds.margin_of_blocks(corner);
        for (index, edge) in regions.edges.iter().enumerate() {
            let to_blocks = edge.to_lanes << BLOCK_SHIFT as i32;
            let values = to_blocks + edge.in_tile.at(corner);
            margin = margin | (values + edge.in_tile.rise(self.generator.key.samples));
            let block_values = regions.block_values;
            block_values.store_vector(values_of_edge(index), values.unsigned());
        }
        let blocks = margin.lt(0).bits() ^ ALL_LANES;
        for_blocks_of_region(blocks, BlockOffset::starting_at(corner), |block, lane| {
            self.test_block_of_region(regions, block, lane);
        });
    }

    /// `lane` is the block's in the current region.
    fn test_block_of_region(&self, regions: &Regions, block: BlockOffset, lane: U32) {
        let [bounds_margin] = choose(
            regions.is_bounded,
            || [regions.bounds.margin_of_pixels(block)],
            || [I32::from(0)],
        );
        let mut at_centres = Vec::new();
        for (index, edge) in regions.edges.iter().enumerate() {
            let own_values = regions.block_values.offset(lane * WORD_BYTES);
            let at_first_pixel = own_values.load(values_of_edge(index), Access::Ordered);
            at_centres.push(edge.to_lanes + at_first_pixel.signed());
        }
        let covers = |sample: usize| {
            let mut margin = bounds_margin;
            for (&at_centre, edge) in at_centres.iter().zip(&regions.edges) {
                margin = margin | (at_centre + edge.to_samples[sample]);
            }
            is_inside(margin)
        };
        self.test_block(block, &covers);
    }
}

/// A bit for each block in bounds of at most 2 × 2 blocks, which are the first four lanes of a region.
fn blocks_of_tiny([further_columns, further_rows]: [U32; 2]) -> U32 {
    let first_row = further_columns * 0b10 + 1;
    let row_starts = further_rows * 0b100 + 1;
    first_row * row_starts
}
