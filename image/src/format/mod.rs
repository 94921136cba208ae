//! What each format's bits mean.

mod astc;
mod codec;
mod compressed;
mod table;

use ash::vk;

pub use codec::Colour;
pub(crate) use codec::normalise;
pub(crate) use compressed::{DecodedBlock, EncodedBlock};
pub(crate) use table::Compressed;
pub use table::{PlaneFormat, planes_of};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    /// Signed with 16 or 32 bits, and unsigned with 10 or 11.
    Float,
    Srgb,
    SharedExponent,
}

/// Where a channel lies in a texel. A channel that the format lacks has no bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
pub struct Field {
    pub offset: u8,
    pub bits: u8,
    /// How many of those bits, at the low end, Vulkan calls unused: the six of `R10X6` and the four of `R12X4`.
    ///
    /// They are read and written as a fraction of a step, because libplacebo keeps samples of any depth in these
    /// formats as if they were `R16`. A texel whose padding is zero has exactly the specification's value.
    pub padding: u8,
}

impl Field {
    const ABSENT: Field = Field {
        offset: 0,
        bits: 0,
        padding: 0,
    };

    pub fn all_bits(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    /// The top of the unsigned range, which stands for 1 in a normalised format.
    pub fn largest(self) -> u32 {
        self.all_bits() & (u32::MAX << self.padding)
    }

    pub(crate) fn highest_signed(self) -> i32 {
        (self.largest() / 2) as i32
    }

    pub(crate) fn lowest_signed(self) -> i32 {
        -self.highest_signed() - 1
    }

    fn without_padding(self) -> Field {
        Field {
            offset: self.offset + self.padding,
            bits: self.bits - self.padding,
            padding: 0,
        }
    }
}

/// The format of one plane. Depth and stencil are planes of their own, with their value in the red channel.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Format {
    pub name: vk::Format,
    /// For a whole block.
    pub bytes: u8,
    pub block: [u8; 2],
    pub numeric: Numeric,
    pub channels: [Field; 4],
}

impl Format {
    pub fn is_compressed(&self) -> bool {
        self.block[1] > 1
    }

    /// Each block has two samples of luma, and one of each chroma channel.
    pub fn has_luma_pairs(&self) -> bool {
        self.block == [2, 1]
    }

    /// Its channels have 64 bits, which only single reads and writes handle.
    pub fn is_wide(&self) -> bool {
        self.channels[0].bits == 64
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.numeric, Numeric::Uint | Numeric::Sint)
    }

    pub fn words(&self) -> usize {
        usize::from(self.bytes).div_ceil(4)
    }

    /// Whether generated code has a store for texels of this size.
    pub fn can_be_stored(&self) -> bool {
        matches!(self.bytes, 1 | 2 | 4 | 8 | 12 | 16) && self.block == [1, 1] && !self.is_wide()
    }

    /// The same texels, with their padding ignored.
    pub(crate) fn without_padding(self) -> Format {
        Format {
            channels: self.channels.map(Field::without_padding),
            ..self
        }
    }

    /// The channels that it has, as colour write mask bits.
    pub fn channel_mask(&self) -> u8 {
        (0..4)
            .filter(|&channel| self.channels[channel].bits > 0)
            .map(|channel| 1 << channel)
            .sum()
    }
}
