//! Converts a swapchain's pixels to those of a window or a file.

use ash::vk::Format;

use super::damage::Area;

/// A pixel as one word, and the bits that each channel has in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    /// From 1 to 4.
    pub bytes: usize,
    pub is_big_endian: bool,
    /// Red, green and blue.
    pub colour: [u32; 3],
    /// Zero if there is no alpha.
    pub alpha: u32,
}

impl Layout {
    pub const BGRA8: Layout = Layout::word([0xff_0000, 0xff00, 0xff]);
    pub const RGBA8: Layout = Layout::word([0xff, 0xff00, 0xff_0000]);
    pub const RGB8: Layout = Layout {
        bytes: 3,
        alpha: 0,
        ..Layout::RGBA8
    };

    /// Four bytes, of which alpha has what the colours leave.
    const fn word(colour: [u32; 3]) -> Layout {
        Layout {
            bytes: 4,
            is_big_endian: false,
            colour,
            alpha: !(colour[0] | colour[1] | colour[2]),
        }
    }

    /// Gives `None` for a format that no surface offers.
    pub fn of(format: Format) -> Option<Layout> {
        match format {
            Format::B8G8R8A8_SRGB | Format::B8G8R8A8_UNORM => Some(Layout::BGRA8),
            Format::R8G8B8A8_SRGB | Format::R8G8B8A8_UNORM => Some(Layout::RGBA8),
            Format::A2R10G10B10_UNORM_PACK32 => Some(Layout::word([0x3ff0_0000, 0xf_fc00, 0x3ff])),
            Format::A2B10G10R10_UNORM_PACK32 => Some(Layout::word([0x3ff, 0xf_fc00, 0x3ff0_0000])),
            _ => None,
        }
    }
}

/// Moves one channel to its place in the target, rounded to the nearest level there.
struct Channel {
    mask: u32,
    shift: u32,
    /// For each value of the source's channel, its bits in the target.
    levels: Vec<u32>,
}

impl Channel {
    fn new(from: u32, to: u32) -> Channel {
        let shift = from.trailing_zeros();
        let highest = u64::from(from >> shift);
        // The target's lowest bit, or zero if it lacks the channel.
        let step = u64::from(to & to.wrapping_neg());
        let highest_target = u64::from(to).checked_div(step).unwrap_or(0);
        let level = |value: u64| {
            let nearest = (value * highest_target + highest / 2) / highest;
            (nearest * step) as u32
        };
        Channel {
            mask: from,
            shift,
            levels: (0..=highest).map(level).collect(),
        }
    }

    fn convert(&self, pixel: u32) -> u32 {
        self.levels[((pixel & self.mask) >> self.shift) as usize]
    }
}

fn convert_pixel(channels: &[Channel; 4], pixel: u32) -> u32 {
    let mut word = 0;
    for channel in channels {
        word |= channel.convert(pixel);
    }
    word
}

pub(super) struct Converter {
    from: Layout,
    to: Layout,
    /// `None` if every channel is in place already.
    channels: Option<[Channel; 4]>,
    /// The bits that are set in every pixel.
    forced: u32,
}

impl Converter {
    /// `from` is the layout of a swapchain.
    pub fn new(from: Layout, to: Layout, is_opaque: bool) -> Converter {
        let has_same_colours = to.bytes == from.bytes
            && to.is_big_endian == from.is_big_endian
            && to.colour == from.colour;
        let is_alpha_in_place = to.alpha == 0 || to.alpha == from.alpha;
        let is_in_place = has_same_colours && is_alpha_in_place;
        let channels = (!is_in_place).then(|| {
            let [red, green, blue] =
                [0, 1, 2].map(|index| Channel::new(from.colour[index], to.colour[index]));
            [red, green, blue, Channel::new(from.alpha, to.alpha)]
        });
        Converter {
            from,
            to,
            channels,
            forced: if is_opaque { to.alpha } else { 0 },
        }
    }

    pub fn changes_nothing(&self) -> bool {
        self.channels.is_none() && self.forced == 0
    }

    /// Each pitch is the distance from one row to the next, in bytes.
    pub fn convert(
        &self,
        area: Area,
        source: &[u8],
        source_pitch: usize,
        target: &mut [u8],
        target_pitch: usize,
    ) {
        for row in area.top..area.bottom {
            let source_bytes = area.bytes_in_row(row, source_pitch, self.from.bytes);
            let target_bytes = area.bytes_in_row(row, target_pitch, self.to.bytes);
            self.convert_row(&source[source_bytes], &mut target[target_bytes]);
        }
    }

    fn convert_row(&self, source: &[u8], target: &mut [u8]) {
        let (words, _) = source.as_chunks();
        let pixels = words.iter().map(|&word| u32::from_le_bytes(word));
        match &self.channels {
            None if self.forced == 0 => target.copy_from_slice(source),
            None => self.store(pixels, target),
            Some(channels) => {
                self.store(pixels.map(|pixel| convert_pixel(channels, pixel)), target);
            }
        }
    }

    fn store(&self, words: impl Iterator<Item = u32>, row: &mut [u8]) {
        match self.to.bytes {
            1 => self.store_sized::<1>(words, row),
            2 => self.store_sized::<2>(words, row),
            3 => self.store_sized::<3>(words, row),
            _ => self.store_sized::<4>(words, row),
        }
    }

    fn store_sized<const BYTES: usize>(&self, words: impl Iterator<Item = u32>, row: &mut [u8]) {
        let (pixels, _) = row.as_chunks_mut::<BYTES>();
        for (word, pixel) in words.zip(pixels) {
            let bytes = (word | self.forced).to_le_bytes();
            pixel.copy_from_slice(&bytes[..BYTES]);
            if self.to.is_big_endian {
                pixel.reverse();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_padded_and_bytes_ordered_as_the_target_asks() {
        let target = Layout {
            bytes: 2,
            is_big_endian: true,
            colour: [0xf800, 0x07e0, 0x001f],
            alpha: 0,
        };
        let red_above_blue = [0, 0, 255, 7, 255, 0, 0, 7];
        let mut rows = [0xaa; 8];
        let area = Area {
            left: 0,
            top: 0,
            right: 1,
            bottom: 2,
        };
        Converter::new(Layout::BGRA8, target, true).convert(area, &red_above_blue, 4, &mut rows, 4);
        assert_eq!(rows, [0xf8, 0x00, 0xaa, 0xaa, 0x00, 0x1f, 0xaa, 0xaa]);
    }
}
