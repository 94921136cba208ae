//! Kernels of physical simulations.

use fastrand::Rng;

use super::{Launch, exact_picture};
use crate::Gpu;
use crate::scenes::{Scale, Workload, grey_picture};

pub fn nbody(gpu: &Gpu, scale: Scale) -> Workload {
    let mut random = Rng::with_seed(1);
    let groups = scale.side(64);
    let count = groups * 64;
    let mut bodies = Vec::new();
    for _ in 0..count {
        let mass = random.f64() / f64::from(count);
        bodies.push([random.f64(), random.f64(), random.f64(), mass]);
    }
    let accelerations = gpu.buffer(&vec![[0.0_f64; 4]; count as usize]);
    let buffers = [gpu.buffer(&bodies), accelerations];
    let shader = include_str!("shaders/nbody.comp");
    Launch::new(gpu, shader, buffers, &[], [groups, 1, 1]).showing(move || {
        // The wave brings out the fifth decimal place.
        let shade = |value: f64| (value * 1e4).sin() as f32 * 0.5 + 0.5;
        grey_picture([256, groups], accelerations.read(), shade)
    })
}

pub fn splat(gpu: &Gpu, scale: Scale) -> Workload {
    let mut random = Rng::with_seed(1);
    let side = scale.side(128).max(4);
    let count = scale.count(600_000);
    // Positions in quarters of a cell and whole velocities make every sum exact, in whatever order it is taken.
    let mut particles = Vec::new();
    for _ in 0..count {
        let mut coordinate = || {
            let half_range = 2 * (side - 2);
            let quarters = random.u32(..half_range) + random.u32(..half_range);
            0.5 + quarters as f32 / 4.0
        };
        let position = [coordinate(), coordinate()];
        let velocity = [random.i8(-4..=4), random.i8(-4..=4)].map(f32::from);
        particles.push([position, velocity]);
    }
    let cells = gpu.zeroed_words((3 * side * side) as usize);
    let buffers = [gpu.buffer(&particles), cells];
    let shader = include_str!("shaders/splat.comp");
    Launch::new(gpu, shader, buffers, &[side], [count.div_ceil(128), 1, 1])
        .accumulating(cells, move || exact_picture([3 * side, side], cells.read()))
}
