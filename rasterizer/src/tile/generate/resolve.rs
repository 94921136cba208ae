//! The resolve routine: combines an attachment's samples inside the tile buffer, which is its argument.

use ash::vk::ResolveModeFlags as Mode;
use scoria_image::{Colour, Format, Numeric};
use scoria_jit::{Bool, F32, U32, argument, choose};

use super::blend::CHANNELS;
use super::pixels::Pixels;
use crate::tile::blocks::{BlockOffset, for_blocks_of_tile};
use crate::tile::keys::ResolveKey;
use crate::tile::planes::{MAX_TEXEL_WORDS, PLANE_BYTES};

/// The words of one sample.
type Texel = Vec<U32>;

pub(in crate::tile) fn generate(key: &ResolveKey) {
    for_blocks_of_tile(|block| resolve_block(key, block));
}

fn resolve_block(key: &ResolveKey, block: BlockOffset) {
    let address = argument().offset(block.bytes);
    let samples: Vec<Texel> = (0..key.from.samples.into())
        .map(|sample| Pixels::Block(address).load_texel(key.from, sample))
        .collect();
    // Inside a triangle all samples agree, and the first stands for them exactly.
    let agree = all_agree(&samples);
    let first = padded(&samples[0]);
    let first_or_combined = || {
        let combined = padded(&combine(key, &samples));
        std::array::from_fn(|word| agree.select(first[word], combined[word]))
    };
    let resolved = choose(agree.all(), || first, first_or_combined);
    for (word, &value) in resolved[..key.from.words.into()].iter().enumerate() {
        address.store_vector(key.to.plane(0, word) * PLANE_BYTES, value);
    }
}

/// Repeats the words, since a branch yields a fixed number of values.
fn padded(words: &[U32]) -> [U32; MAX_TEXEL_WORDS] {
    std::array::from_fn(|word| words[word % words.len()])
}

fn all_agree(samples: &[Texel]) -> Bool {
    let mut agree = Bool::from(true);
    for sample in &samples[1..] {
        for (&word, &first) in sample.iter().zip(&samples[0]) {
            agree = agree & word.eq(first);
        }
    }
    agree
}

fn combine(key: &ResolveKey, samples: &[Texel]) -> Texel {
    let format = key.format;
    let is_four_bytes =
        format.numeric == Numeric::Unorm && format.channels.iter().all(|field| field.bits == 8);
    match key.mode {
        Mode::MIN => vec![extreme(format, samples, U32::min, F32::min)],
        Mode::MAX => vec![extreme(format, samples, U32::max, F32::max)],
        _ if is_four_bytes => vec![average_bytes(samples)],
        _ => average(format, samples),
    }
}

/// The least or the greatest value of the first channel.
fn extreme(
    format: Format,
    samples: &[Texel],
    pick_unsigned: fn(U32, U32) -> U32,
    pick_float: fn(F32, F32) -> F32,
) -> U32 {
    let channel = format.channels[0];
    let mut picked = channel.extract(&samples[0]);
    for sample in &samples[1..] {
        let value = channel.extract(sample);
        picked = if format.numeric == Numeric::Float {
            pick_float(picked.as_float(), value.as_float()).bits()
        } else {
            pick_unsigned(picked, value)
        };
    }
    picked
}

/// Averages two bytes at a time, each in one half of a word, where the sums have room.
fn average_bytes(samples: &[Texel]) -> U32 {
    const LOW_BYTES: u32 = 0x00ff_00ff;
    const IN_BOTH_HALVES: u32 = 0x0001_0001;
    const ZERO_BYTE: u8 = 4;
    let count = samples.len() as u32;
    let average_pair = |pair_of: fn(U32) -> U32| {
        let rounding = count / 2 * IN_BOTH_HALVES;
        let mut sums = U32::from(rounding);
        for sample in samples {
            sums = sums + pair_of(sample[0]);
        }
        (sums >> count.ilog2()) & LOW_BYTES
    };
    let even = average_pair(|texel| texel & LOW_BYTES);
    let odd = average_pair(|texel| texel.pick_bytes([1, ZERO_BYTE, 3, ZERO_BYTE]));
    even | (odd << 8)
}

fn average(format: Format, samples: &[Texel]) -> Texel {
    let share = 1.0 / samples.len() as f32;
    let colours: Vec<Colour> = samples.iter().map(|words| format.decode(words)).collect();
    let mean = CHANNELS.map(|channel| {
        let mut sum = F32::from(0.0);
        for colour in &colours {
            sum = colour[channel].as_float().mul_add(share, sum);
        }
        sum.bits()
    });
    format.encode(mean)
}
