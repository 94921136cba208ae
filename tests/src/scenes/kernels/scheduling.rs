//! Work that comes in pieces too small to fill a vector or a processor.

use fastrand::Rng;

use super::{Launch, products_picture};
use crate::scenes::compute::{program, random_floats};
use crate::scenes::{Scale, Workload, grey_picture};
use crate::{Gpu, Resource};

pub fn single_invocations(gpu: &Gpu, scale: Scale) -> Workload {
    const SAMPLES: u32 = 64;
    let side = scale.side(256);
    let samples = random_floats(gpu, &mut Rng::with_seed(1), 2 * SAMPLES);
    let table = gpu.zeroed_words((side * side) as usize);
    let shader = include_str!("shaders/single.comp");
    Launch::new(gpu, shader, [samples, table], &[], [side, side, 1])
        .showing(move || grey_picture([side; 2], table.read(), |entry: f32| entry))
}

pub fn small_dispatches(gpu: &Gpu, scale: Scale) -> Workload {
    const GROUP: u32 = 64;
    const TAPS: u32 = 512;
    let mut random = Rng::with_seed(1);
    let group_counts: Vec<u32> = (0..scale.count(600)).map(|_| random.u32(1..=4)).collect();
    let all_groups: u32 = group_counts.iter().sum();
    let signal = random_floats(gpu, &mut random, all_groups * GROUP + TAPS);
    let response = random_floats(gpu, &mut random, TAPS);
    let filtered = gpu.zeroed_words((all_groups * GROUP) as usize);
    let buffers = [signal, response, filtered].map(Resource::Storage);
    let program = program(gpu, include_str!("shaders/filter.comp"), &buffers);
    Workload::new(
        move |cmd| {
            cmd.bind(&program);
            let mut first = 0;
            for &groups in &group_counts {
                cmd.push(&program, &first);
                cmd.dispatch_without_barrier([groups, 1, 1]);
                first += groups * GROUP;
            }
            cmd.barrier();
        },
        move |_| products_picture([GROUP, all_groups], filtered.read(), TAPS),
    )
}
