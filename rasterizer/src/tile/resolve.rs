//! Resolves an attachment's samples inside the tile buffer.

use ash::vk::ResolveModeFlags as Mode;
use scoria_image::{Format, Numeric};
use scoria_jit::{Access, Bool, F32, U32, argument, choose, for_range};

use super::Tile;
use super::buffer::{PLANE_BYTES, Planes, Window};
use super::coverage::BLOCKS;
use crate::state::Resolve;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ResolveKey {
    format: Format,
    mode: Mode,
    from: Planes,
    to: Planes,
}

fn combine(key: &ResolveKey, samples: &[Vec<U32>]) -> Vec<U32> {
    let format = key.format;
    let pick = |unsigned: fn(U32, U32) -> U32, float: fn(F32, F32) -> F32| {
        let values = samples
            .iter()
            .map(|words| format.channels[0].extract(words));
        let pair = |a: U32, b: U32| {
            if format.numeric == Numeric::Float {
                float(a.as_float(), b.as_float()).bits()
            } else {
                unsigned(a, b)
            }
        };
        values.reduce(pair).into_iter().collect()
    };
    match key.mode {
        Mode::MIN => pick(U32::min, F32::min),
        Mode::MAX => pick(U32::max, F32::max),
        _ if format.numeric == Numeric::Unorm
            && format.channels.iter().all(|field| field.bits == 8) =>
        {
            let count = samples.len() as u32;
            let average = |spread: fn(U32) -> U32| {
                (samples
                    .iter()
                    .fold(U32::from(count / 2 * 0x1_0001), |sum, words| {
                        sum + spread(words[0])
                    })
                    >> count.ilog2())
                    & 0x00ff_00ff
            };
            vec![
                average(|texel| texel & 0x00ff_00ff)
                    | (average(|texel| texel.pick_bytes([1, 4, 3, 4])) << 8),
            ]
        }
        _ => {
            let share = 1.0 / samples.len() as f32;
            let colours: Vec<[U32; 4]> = samples.iter().map(|words| format.decode(words)).collect();
            format.encode([0, 1, 2, 3].map(|channel| {
                colours
                    .iter()
                    .fold(F32::from(0.0), |sum, colour| {
                        colour[channel].as_float().mul_add(share, sum)
                    })
                    .bits()
            }))
        }
    }
}

fn generate(key: &ResolveKey) {
    for_range(U32::from(0), U32::from(64 * BLOCKS as u32), 64, |offset| {
        let block = argument().offset(offset);
        let words = usize::from(key.from.words);
        let load = |sample: usize| {
            (0..words)
                .map(|word| {
                    block.load_vector(key.from.plane(sample, word) * PLANE_BYTES, Access::Ordered)
                })
                .collect()
        };
        let samples: Vec<Vec<U32>> = (0..key.from.samples.into()).map(load).collect();
        // Inside a triangle all samples agree, and the first stands for them exactly.
        let agree = samples[1..]
            .iter()
            .flat_map(|words| words.iter().zip(&samples[0]))
            .fold(Bool::from(true), |all, (&a, &b)| all & a.eq(b));
        let padded = |words: &[U32]| [0, 1, 2, 3].map(|word| words[word % words.len()]);
        let combined = || {
            let combined = padded(&combine(key, &samples));
            let first = padded(&samples[0]);
            [0, 1, 2, 3].map(|word| agree.select(first[word], combined[word]))
        };
        let resolved = choose(agree.all(), || padded(&samples[0]), combined);
        for word in 0..words {
            block.store_vector(key.to.plane(0, word) * PLANE_BYTES, resolved[word]);
        }
    });
}

impl Tile<'_> {
    pub(super) fn resolve(&mut self, attachment: usize, resolve: &Resolve, destination: &Window) {
        let buffer = &mut self.scratch.buffer;
        let context = self.visit.context;
        let format = resolve.surface.format;
        let from = buffer.planes[attachment];
        if format.words() != usize::from(from.words) {
            return;
        }
        if resolve.mode == Mode::SAMPLE_ZERO || resolve.mode == Mode::AVERAGE && format.is_integer()
        {
            return buffer.write(
                Planes { samples: 1, ..from },
                &resolve.surface,
                destination,
                true,
            );
        }
        let key = ResolveKey {
            format,
            mode: resolve.mode,
            from,
            to: buffer.spare_planes(from.words),
        };
        let slot = self.visit.routines.resolves.entry(&key);
        // SAFETY: the routine touches only the planes in its key, which the buffer has.
        unsafe {
            context
                .compiler
                .routine(&slot, "resolve", || generate(&key))
                .run(buffer.as_mut_ptr(), self.frame)
        };
        buffer.write(key.to, &resolve.surface, destination, true);
    }
}
