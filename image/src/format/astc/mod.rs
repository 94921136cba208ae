//! Decodes ASTC's LDR profile, as the Khronos Data Format Specification defines it.
//!
//! The published crates decode to eight bits, where Vulkan asks for half floats. They also round sRGB blocks as they
//! do linear ones, which is up to one level off.

mod block;
mod endpoints;
mod partition;
mod sequence;
mod weights;

use half::f16;

use block::Block;
use partition::Partitioning;

/// Red, green, blue and alpha, of 16 bits each.
type Colour = [u32; 4];

/// The error colour.
const MAGENTA: Colour = [0xffff, 0, 0xffff, 0xffff];
const MAX_PARTITIONS: usize = 4;
/// The weight that gives the second endpoint alone.
const FULL_WEIGHT: i32 = 64;

/// The `count` bits from `lowest` on.
fn field(word: u32, lowest: u32, count: u32) -> u32 {
    (word >> lowest) & ((1 << count) - 1)
}

/// Fills `out` with the block's texels, row by row: as BGRA bytes if they are sRGB, and otherwise as RGBA half floats.
pub(super) fn decode(block: u128, footprint: [u32; 2], is_srgb: bool, out: &mut [u32]) {
    let block = Block(block);
    let mut out = Output {
        words: out,
        footprint,
        is_srgb,
    };
    if block.is_constant() {
        out.fill(block.constant_colour().unwrap_or(MAGENTA));
    } else if decode_weighted(block, &mut out).is_none() {
        out.fill(MAGENTA);
    }
}

/// Gives `None` if the block is illegal.
fn decode_weighted(block: Block, out: &mut Output) -> Option<()> {
    let footprint = out.footprint;
    let grid = block.weight_grid(footprint)?;
    let weights = grid.read(block.0)?;
    let colours = block.colours(&grid)?;
    let partitioning = Partitioning::new(block.partition_pattern(), block.partitions(), footprint);
    for index in 0..out.texel_count() {
        let texel = [index % footprint[0], index / footprint[0]];
        let Some([from, to]) = colours.endpoints[partitioning.partition_of(texel)] else {
            out.put(index, MAGENTA);
            continue;
        };
        let mut shares = [grid.infill(&weights, 0, texel, footprint); 4];
        if let Some(channel) = colours.second_plane_channel {
            shares[channel] = grid.infill(&weights, 1, texel, footprint);
        }
        let mix =
            |channel: usize| interpolate(from[channel], to[channel], shares[channel], out.is_srgb);
        let colour = std::array::from_fn(mix);
        out.put(index, colour);
    }
    Some(())
}

/// From endpoints of 8 bits to a channel of 16.
fn interpolate(from: i32, to: i32, weight: i32, is_srgb: bool) -> u32 {
    let widened = |end: i32| {
        let low_byte = if is_srgb { 0x80 } else { end };
        (end << 8) | low_byte
    };
    let sum = widened(from) * (FULL_WEIGHT - weight) + widened(to) * weight;
    (sum + FULL_WEIGHT / 2) as u32 / FULL_WEIGHT as u32
}

struct Output<'a> {
    words: &'a mut [u32],
    footprint: [u32; 2],
    is_srgb: bool,
}

impl Output<'_> {
    fn texel_count(&self) -> u32 {
        self.footprint[0] * self.footprint[1]
    }

    #[inline]
    fn put(&mut self, index: u32, colour: Colour) {
        if self.is_srgb {
            let [red, green, blue, alpha] = colour.map(|channel| (channel >> 8) as u8);
            self.words[index as usize] = u32::from_le_bytes([blue, green, red, alpha]);
        } else {
            let texels: &mut [[u16; 4]] = bytemuck::cast_slice_mut(self.words);
            texels[index as usize] = colour.map(half_float);
        }
    }

    fn fill(&mut self, colour: Colour) {
        for index in 0..self.texel_count() {
            self.put(index, colour);
        }
    }
}

/// A channel over 65,536, rounded towards zero, except that the largest is 1.
fn half_float(channel: u32) -> u16 {
    const BITS_THAT_A_HALF_HAS: u32 = !0x1fff;
    let value = if channel == 0xffff {
        1.0
    } else {
        channel as f32 / 65536.0
    };
    f16::from_f32(f32::from_bits(value.to_bits() & BITS_THAT_A_HALF_HAS)).to_bits()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn linear(block: u128, [width, height]: [u32; 2]) -> Vec<[f64; 4]> {
        let mut words = vec![0; 2 * (width * height) as usize];
        decode(block, [width, height], false, &mut words);
        let texels = bytemuck::cast_slice::<u32, [u16; 4]>(&words).iter();
        texels
            .map(|texel| texel.map(|bits| f16::from_bits(bits).to_f64()))
            .collect()
    }

    /// A 4×4 grid of two-bit weights, all 21 of 64, between the greys 0 and 254.
    const GREY_BLOCK: u128 = 0x42 | (254 << 25) | (0xaaaa_aaaa << 96);
    const CONSTANT_BLOCK: u128 = u64::MAX as u128 & !0x203;

    #[test]
    fn random_linear_blocks_agree_with_another_decoder() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut compared = 0;
        for _ in 0..200_000 {
            let block = random.u128(..);
            let [width, height] = [[4, 4], [6, 5], [8, 8], [12, 10]][random.usize(..4)];
            let ours = linear(block, [width, height]);
            // The other decoder does not detect illegal blocks, decodes HDR ones, and truncates constant ones.
            if ours.contains(&[1.0, 0.0, 1.0, 1.0]) || block & 0x1ff == 0x1fc {
                continue;
            }
            let mut theirs = [0; 144];
            texture2ddecoder::decode_astc_block(
                &block.to_le_bytes(),
                width as usize,
                height as usize,
                &mut theirs,
            );
            for (ours, [blue, green, red, alpha]) in
                ours.into_iter().zip(theirs.map(u32::to_le_bytes))
            {
                for (ours, theirs) in ours.into_iter().zip([red, green, blue, alpha]) {
                    // Half of one of its levels, and one of ours.
                    assert!(
                        (ours - f64::from(theirs) / 255.0).abs() <= 0.5 / 255.0 + 1.0 / 2048.0,
                        "{block:#x}"
                    );
                }
            }
            compared += 1;
        }
        assert!(compared > 5000, "{compared}");
    }

    #[test]
    fn linear_blocks_give_half_floats_rounded_towards_zero() {
        let grey = (0xfefe * 21 + 32) / 64;
        assert_eq!(
            linear(GREY_BLOCK, [4, 4])[5][0],
            f64::from(grey / 16 * 16) / 65536.0
        );

        let constant = CONSTANT_BLOCK | (0xffff_fffe_7fff_0001 << 64);
        assert_eq!(
            linear(constant, [12, 12]),
            [[1.0 / 65536.0, 2047.0 / 4096.0, 2047.0 / 2048.0, 1.0]; 144]
        );
        assert_eq!(linear(0, [5, 4]), [[1.0, 0.0, 1.0, 1.0]; 20]);
    }

    #[test]
    fn srgb_keeps_the_top_byte_of_endpoints_that_end_in_a_half() {
        let mut srgb = [0; 16];
        decode(GREY_BLOCK, [4, 4], true, &mut srgb);
        assert_eq!(srgb[5] & 255, (0x80 * 43 + 0xfe80 * 21 + 32) / 64 / 256);

        decode(CONSTANT_BLOCK | (0x10f0 << 64), [4, 4], true, &mut srgb);
        assert_eq!(srgb[0], 0x10 << 16);
    }
}
