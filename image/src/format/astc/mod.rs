//! Decodes ASTC's LDR profile, as the Khronos Data Format Specification defines it.
//!
//! The published crates decode to eight bits, where Vulkan asks for half floats. They also round sRGB blocks as they
//! do linear ones, which is up to one level off.

mod endpoints;
mod sequence;

use half::f16;
use sequence::{Range, field};

/// Red, green, blue and alpha, of 16 bits each.
type Colour = [u32; 4];

/// The error colour.
const MAGENTA: Colour = [0xffff, 0, 0xffff, 0xffff];
const MAX_WEIGHTS: usize = 64;
const MAX_COLOUR_VALUES: usize = 18;

struct WeightGrid {
    size: [u32; 2],
    planes: u32,
    range: Range,
}

impl WeightGrid {
    fn of(mode: u32) -> Option<WeightGrid> {
        let a = field(mode, 5, 2);
        let b = field(mode, 7, 2);
        let mut is_precise = field(mode, 9, 1);
        let mut is_dual = field(mode, 10, 1);
        let (range, size) = match (mode & 3, field(mode, 2, 2)) {
            (0, 0) => return None,
            (0, range) => match (b, a) {
                (0, _) => (range, [12, a + 2]),
                (1, _) => (range, [a + 2, 12]),
                (2, _) => {
                    is_precise = 0;
                    is_dual = 0;
                    (range, [a + 6, field(mode, 9, 2) + 6])
                }
                (_, 0) => (range, [6, 10]),
                (_, 1) => (range, [10, 6]),
                _ => return None,
            },
            (range, 0) => (range, [b + 4, a + 2]),
            (range, 1) => (range, [b + 8, a + 2]),
            (range, 2) => (range, [a + 2, b + 8]),
            (range, _) => (range, if b < 2 { [a + 2, b + 6] } else { [b, a + 2] }),
        };
        let range = Range::numbered(2 * range + field(mode, 4, 1) - 2 + 6 * is_precise);
        Some(WeightGrid {
            size,
            planes: 1 + is_dual,
            range,
        })
    }

    /// Interpolates one plane of `weights` at a texel.
    fn infill(&self, weights: &[i32], plane: u32, texel: [u32; 2], footprint: [u32; 2]) -> i32 {
        let [s, t] = [0, 1].map(|axis| {
            let scale = (1024 + footprint[axis] / 2) / (footprint[axis] - 1);
            (scale * texel[axis] * (self.size[axis] - 1) + 32) >> 6
        });
        let at = |right: u32, down: u32| {
            let index = ((t / 16 + down) * self.size[0] + s / 16 + right) * self.planes + plane;
            weights.get(index as usize).copied().unwrap_or(0)
        };
        let [right, down] = [s, t].map(|along| (along % 16) as i32);
        let both = (right * down + 8) >> 4;
        let sum = at(0, 0) * (16 - right - down + both)
            + at(1, 0) * (right - both)
            + at(0, 1) * (down - both);
        (sum + at(1, 1) * both + 8) >> 4
    }
}

/// Which of `count` partitions each texel belongs to.
fn partitioner(pattern: u32, count: u32, is_small: bool) -> impl Fn([u32; 2]) -> usize {
    let mut hash = pattern + (count - 1) * 1024;
    hash ^= hash >> 15;
    hash = hash.wrapping_mul(0xeede_0891);
    hash ^= hash >> 5;
    hash = hash.wrapping_mul(0x1_0001);
    hash ^= hash >> 7;
    hash ^= hash >> 3;
    hash ^= hash << 6;
    hash ^= hash >> 17;
    let mut shifts = [
        if count == 3 { 6 } else { 5 },
        if pattern & 2 != 0 { 4 } else { 5 },
    ];
    shifts.rotate_left(pattern as usize & 1);
    let slope = move |partition: u32, axis: u32| {
        field(hash, 8 * partition + 4 * axis, 4).pow(2) >> shifts[axis as usize]
    };
    move |texel| {
        let [x, y] = texel.map(|along| along << u32::from(is_small));
        let height = |&part: &u32| {
            (slope(part, 0) * x + slope(part, 1) * y + (hash >> (14 - 4 * part))) & 63
        };
        (0..count).rev().max_by_key(height).unwrap_or(0) as usize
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

/// Fills `out` with the block's texels, row by row: as BGRA bytes if they are sRGB, and otherwise as RGBA half floats.
pub(super) fn decode(block: u128, footprint: [u32; 2], is_srgb: bool, out: &mut [u32]) {
    let mut put = |index: u32, colour @ [red, green, blue, alpha]: Colour| {
        if is_srgb {
            out[index as usize] =
                u32::from_le_bytes([blue, green, red, alpha].map(|channel| (channel >> 8) as u8));
        } else {
            bytemuck::cast_slice_mut::<u32, [u16; 4]>(out)[index as usize] = colour.map(half_float);
        }
    };
    if decode_legal(block, footprint, is_srgb, &mut put).is_none() {
        for index in 0..footprint[0] * footprint[1] {
            put(index, MAGENTA);
        }
    }
}

fn decode_legal(
    block: u128,
    footprint: [u32; 2],
    is_srgb: bool,
    mut put: impl FnMut(u32, Colour),
) -> Option<()> {
    let texels = 0..footprint[0] * footprint[1];
    let bits = |lowest: u32, count: u32| field((block >> lowest) as u32, 0, count);
    if bits(0, 9) == 0x1fc {
        let extent = [0, 1, 2, 3].map(|index| bits(12 + 13 * index, 13));
        let is_legal = bits(9, 3) == 6
            && (extent == [0x1fff; 4] || extent[0] < extent[1] && extent[2] < extent[3]);
        let colour = [0, 1, 2, 3].map(|index| bits(64 + 16 * index, 16));
        return is_legal.then(|| {
            for index in texels {
                put(index, colour);
            }
        });
    }
    let grid = WeightGrid::of(bits(0, 11))?;
    let partitions = bits(11, 2) + 1;
    let weight_count = grid.size[0] * grid.size[1] * grid.planes;
    let weight_bits = grid.range.size_of(weight_count);
    let fits = grid.size[0] <= footprint[0]
        && grid.size[1] <= footprint[1]
        && partitions + grid.planes < 6;
    (fits && (24..=96).contains(&weight_bits)).then_some(())?;
    let mut weights = [0; MAX_WEIGHTS];
    grid.range.read_weights(
        block.reverse_bits(),
        weights.get_mut(..weight_count as usize)?,
    );

    // Fields of varying size grow downward from the weights.
    let mut top = 128 - weight_bits;
    let (start, modes) = match (partitions, bits(23, 2)) {
        (1, _) => (17, [bits(13, 4); 4]),
        (_, 0) => (29, [bits(25, 4); 4]),
        (_, class) => {
            top -= 3 * partitions - 4;
            let all = bits(25, 4) | bits(top, 3 * partitions - 4) << 4;
            (
                29,
                [0, 1, 2, 3].map(|part| {
                    4 * (class - 1 + field(all, part, 1)) + field(all, partitions + 2 * part, 2)
                }),
            )
        }
    };
    top -= 2 * (grid.planes - 1);
    let second_plane = (grid.planes == 2).then(|| bits(top, 2) as usize);

    let modes = &modes[..partitions as usize];
    let values_in = |modes: &[u32]| modes.iter().map(|mode| 2 * (mode / 4 + 1)).sum::<u32>();
    let mut values = [0; MAX_COLOUR_VALUES];
    Range::widest(values_in(modes), top.checked_sub(start)?)?
        .read_colours(block >> start, values.get_mut(..values_in(modes) as usize)?);
    let ends = [0, 1, 2, 3].map(|part| {
        endpoints::decode(
            *modes.get(part)?,
            &values[values_in(&modes[..part]) as usize..],
        )
    });

    let partition_of = partitioner(bits(13, 10), partitions, footprint[0] * footprint[1] < 31);
    let widened = |channel: i32| channel << 8 | if is_srgb { 0x80 } else { channel };
    for index in texels {
        let texel = [index % footprint[0], index / footprint[0]];
        let first = grid.infill(&weights, 0, texel, footprint);
        let colour = ends[partition_of(texel)].map_or(MAGENTA, |[from, to]| {
            let channel = |index: usize| {
                let weight = if second_plane == Some(index) {
                    grid.infill(&weights, 1, texel, footprint)
                } else {
                    first
                };
                (widened(from[index]) * (64 - weight) + widened(to[index]) * weight + 32) as u32
                    / 64
            };
            [0, 1, 2, 3].map(channel)
        });
        put(index, colour);
    }
    Some(())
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
    const GREY_BLOCK: u128 = 0x42 | 254 << 25 | 0xaaaa_aaaa << 96;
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

        let constant = CONSTANT_BLOCK | 0xffff_fffe_7fff_0001 << 64;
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

        decode(CONSTANT_BLOCK | 0x10f0 << 64, [4, 4], true, &mut srgb);
        assert_eq!(srgb[0], 0x10 << 16);
    }
}
