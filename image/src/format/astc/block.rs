//! Where the fields of an ASTC block lie, and which blocks are legal.

use super::sequence::Range;
use super::weights::WeightGrid;
use super::{Colour, MAX_PARTITIONS, endpoints, field};

const MAX_COLOUR_VALUES: usize = 18;
/// The lowest bit of the endpoints' values, in a block with one partition and with several.
const SINGLE_COLOURS_START: u32 = 17;
const PARTITIONED_COLOURS_START: u32 = 29;

#[derive(Clone, Copy)]
pub(super) struct Block(pub u128);

pub(super) struct Colours {
    /// For each partition. One in an HDR mode has none.
    pub endpoints: [Option<[endpoints::Colour; 2]>; MAX_PARTITIONS],
    /// The channel that takes its weights from the second plane, if there is one.
    pub second_plane_channel: Option<usize>,
}

/// Each partition's endpoint mode, and the bits that are left for their values.
struct EndpointModes {
    modes: [u32; MAX_PARTITIONS],
    start: u32,
    end: u32,
}

impl Block {
    fn bits(self, lowest: u32, count: u32) -> u32 {
        field((self.0 >> lowest) as u32, 0, count)
    }

    /// Whether it is a "void-extent" block, which has one colour.
    pub fn is_constant(self) -> bool {
        self.bits(0, 9) == 0x1fc
    }

    /// Gives `None` if the block is HDR or illegal.
    pub fn constant_colour(self) -> Option<Colour> {
        const NO_EXTENT: [u32; 4] = [0x1fff; 4];
        // The flag for HDR lies below two reserved bits, which must be set.
        let is_ldr = self.bits(9, 3) == 0b110;
        let extent = [0, 1, 2, 3].map(|index| self.bits(12 + 13 * index, 13));
        let [left, right, top, bottom] = extent;
        let is_extent_legal = extent == NO_EXTENT || (left < right && top < bottom);
        let colour = [0, 1, 2, 3].map(|channel| self.bits(64 + 16 * channel, 16));
        (is_ldr && is_extent_legal).then_some(colour)
    }

    pub fn partitions(self) -> u32 {
        self.bits(11, 2) + 1
    }

    pub fn partition_pattern(self) -> u32 {
        self.bits(13, 10)
    }

    /// Gives `None` if the grid is reserved, or illegal in this block.
    pub fn weight_grid(self, footprint: [u32; 2]) -> Option<WeightGrid> {
        let grid = WeightGrid::of(self.bits(0, 11))?;
        let fits = grid.size[0] <= footprint[0] && grid.size[1] <= footprint[1];
        let has_too_many_parts = grid.planes == 2 && self.partitions() == 4;
        let is_legal = fits && !has_too_many_parts && (24..=96).contains(&grid.bits());
        is_legal.then_some(grid)
    }

    /// Gives `None` if the endpoints have too many values, or too little room.
    pub fn colours(self, grid: &WeightGrid) -> Option<Colours> {
        // Fields of varying size grow downward from the weights.
        let EndpointModes {
            modes,
            start,
            mut end,
        } = self.endpoint_modes(u128::BITS - grid.bits());
        let mut second_plane_channel = None;
        if grid.planes == 2 {
            end -= 2;
            second_plane_channel = Some(self.bits(end, 2) as usize);
        }

        let modes = &modes[..self.partitions() as usize];
        let count: usize = modes.iter().copied().map(endpoints::value_count).sum();
        let range = Range::widest(count as u32, end.checked_sub(start)?)?;
        let mut values = [0; MAX_COLOUR_VALUES];
        range.read_colours(self.0 >> start, values.get_mut(..count)?);

        let mut endpoints = [None; MAX_PARTITIONS];
        let mut first_value = 0;
        for (partition, &mode) in modes.iter().enumerate() {
            endpoints[partition] = endpoints::decode(mode, &values[first_value..]);
            first_value += endpoints::value_count(mode);
        }
        Some(Colours {
            endpoints,
            second_plane_channel,
        })
    }

    fn endpoint_modes(self, weights_start: u32) -> EndpointModes {
        let partitions = self.partitions();
        if partitions == 1 {
            return EndpointModes {
                modes: [self.bits(13, 4); MAX_PARTITIONS],
                start: SINGLE_COLOURS_START,
                end: weights_start,
            };
        }
        let selector = self.bits(23, 2);
        let low_bits = self.bits(25, 4);
        if selector == 0 {
            return EndpointModes {
                modes: [low_bits; MAX_PARTITIONS],
                start: PARTITIONED_COLOURS_START,
                end: weights_start,
            };
        }
        // Each partition has a bit that picks one of two classes, and then two bits that pick a mode
        // in its class. All but the first four of these bits lie just below the weights.
        let high_count = 3 * partitions - 4;
        let end = weights_start - high_count;
        let choices = low_bits | (self.bits(end, high_count) << 4);
        let mode_of = |partition: u32| {
            let class = selector - 1 + field(choices, partition, 1);
            4 * class + field(choices, partitions + 2 * partition, 2)
        };
        EndpointModes {
            modes: [0, 1, 2, 3].map(mode_of),
            start: PARTITIONED_COLOURS_START,
            end,
        }
    }
}
