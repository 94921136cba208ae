//! Seeded property tests of the Rasterization chapter.
//!
//! [`case`] draws up random scenes, and [`render`] asks the driver to draw them. What they must cover comes from the
//! specification's formulas: [`assembly`] groups their vertices, [`oracle`] cuts each primitive into pieces, and a
//! [`piece`] judges each sample with the exact geometry of [`shape`] and [`diamond`].

mod assembly;
mod bias;
mod case;
mod clipping;
mod coverage;
mod diamond;
mod interpolation;
mod oracle;
mod piece;
mod render;
mod shape;
mod state;

use fastrand::Rng;

/// The framebuffer's side. A power of two keeps the viewport transform exact.
const SIDE: u32 = 128;
const SIZE: [u32; 2] = [SIDE; 2];

/// Runs `check` once for each seed. It returns how many samples it held to a definite value, and some must be.
fn for_each_seed(count: u64, check: impl Fn(&mut Rng) -> Result<usize, String>) {
    let mut checked = 0;
    let mut failures = Vec::new();
    for seed in crate::support::seeds(0..count) {
        match check(&mut Rng::with_seed(seed)) {
            Ok(samples) => checked += samples,
            Err(fault) => failures.push((seed, fault)),
        }
    }
    if let Some((seed, fault)) = failures.iter().min_by_key(|(_, fault)| fault.len()) {
        let seeds: Vec<_> = failures.iter().map(|(seed, _)| seed).collect();
        panic!("seeds {seeds:?} fail. Seed {seed}: {fault}");
    }
    assert!(checked > 0, "no seed drew anything");
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// A random number from `-reach` to `reach`.
fn around_zero(random: &mut Rng, reach: f32) -> f32 {
    (random.f32() * 2.0 - 1.0) * reach
}
