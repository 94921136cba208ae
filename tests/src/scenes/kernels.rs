//! Compute kernels in the forms that libraries give them. Their shaders are in `kernels/shaders/`.

pub mod inference;
pub mod integers;
pub mod particles;
pub mod scaler;
pub mod scheduling;

use super::compute::program;
use super::{Workload, grey_picture};
use crate::{Buffer, Gpu, Picture, Program, Recorder, Resource};

/// One dispatch of a shader that has `buffers[n]` at binding `n`.
struct Launch {
    program: Program,
    /// The first words of the push constants.
    constants: [u32; 4],
    groups: [u32; 3],
}

impl Launch {
    fn new<const N: usize>(
        gpu: &Gpu,
        shader: &str,
        buffers: [Buffer; N],
        words: &[u32],
        groups: [u32; 3],
    ) -> Self {
        let mut constants = [0; 4];
        constants[..words.len()].copy_from_slice(words);
        Launch {
            program: program(gpu, shader, &buffers.map(Resource::Storage)),
            constants,
            groups,
        }
    }

    fn record(&self, cmd: &Recorder) {
        cmd.bind(&self.program);
        cmd.push(&self.program, &self.constants);
        cmd.dispatch(self.groups);
    }

    fn showing(self, picture: impl Fn() -> Picture + 'static) -> Workload {
        Workload::new(move |cmd| self.record(cmd), move |_| picture())
    }

    /// For a shader that adds to `sums`, which every frame clears first.
    fn accumulating(self, sums: Buffer, picture: impl Fn() -> Picture + 'static) -> Workload {
        let commands = move |cmd: &Recorder| {
            cmd.fill(sums, 0..sums.size, 0);
            self.record(cmd);
        };
        Workload::new(commands, move |_| picture())
    }
}

/// Shows words so that an error in any bit changes the grey.
fn exact_picture(size: [u32; 2], words: Vec<u32>) -> Picture {
    grey_picture(size, words, |word| {
        let scrambled = (word ^ (word >> 16)).wrapping_mul(0x9e37_79b1);
        (scrambled >> 24) as f32 / 255.0
    })
}

/// Shows sums of `terms` products of two numbers from minus a half to a half, to three standard deviations.
fn products_picture(size: [u32; 2], sums: Vec<f32>, terms: u32) -> Picture {
    let deviation = (terms as f32).sqrt() / 12.0;
    grey_picture(size, sums, |sum| 0.5 + sum / (6.0 * deviation))
}
