//! Copies, clears and blits outside a render pass.

mod blit;
mod copy;

use std::ops::Range;

use ash::vk;
use scoria_runtime::{Pattern, Pool, Region, with_standard_float_mode};

use crate::layout::Image;
pub use blit::{Blit, BlitKey, PlaneBlit};
pub use copy::BufferImageCopy;

/// About this much is one job, so that small transfers wake no worker.
const JOB_BYTES: usize = 192 << 10;

/// Transfers that need no generated code. They run on the calling thread alone unless they have a pool.
#[derive(Default)]
pub struct Transfers<'a> {
    pool: Option<&'a mut Pool>,
}

impl<'a> Transfers<'a> {
    pub fn in_pool(pool: &'a mut Pool) -> Self {
        Transfers { pool: Some(pool) }
    }

    /// Calls `task` for each index below `count`, where each moves about `bytes`.
    fn run(&mut self, count: usize, bytes: usize, task: impl Fn(usize) + Sync) {
        let run_part = |indices: Range<usize>| {
            for index in indices {
                task(index);
            }
        };
        let Some(pool) = &mut self.pool else {
            // The application's thread may be in any mode, and some blocks are decoded with floats.
            with_standard_float_mode(|| run_part(0..count));
            return;
        };
        let per_job = JOB_BYTES.div_ceil(bytes.max(1));
        pool.run_jobs(count.div_ceil(per_job), |_, job| {
            let first = job * per_job;
            run_part(first..count.min(first + per_job));
        });
    }

    pub fn copy(&mut self, to: Region, from: Region) {
        self.run(to.len().div_ceil(JOB_BYTES), JOB_BYTES, |job| {
            let start = job * JOB_BYTES;
            to.slice(start, JOB_BYTES).copy_from(from.from(start));
        });
    }

    /// The pattern is a word or a texel.
    pub fn fill(&mut self, to: Region, pattern: &[u8]) {
        let pattern = &Pattern::of(pattern);
        self.run(to.len().div_ceil(JOB_BYTES), JOB_BYTES, |job| {
            to.slice(job * JOB_BYTES, JOB_BYTES).fill(pattern);
        });
    }

    /// The value is a colour, or a depth and then a stencil value.
    pub fn clear_image(
        &mut self,
        image: &Image,
        range: vk::ImageSubresourceRange,
        value: [u32; 4],
    ) {
        for index in image.planes_with(range.aspect_mask) {
            let plane = &image.planes()[index];
            if plane.format.is_compressed() {
                continue;
            }
            let is_stencil = plane.aspect == vk::ImageAspectFlags::STENCIL;
            let value = if is_stencil { [value[1]; 4] } else { value };
            let texel = plane.format.clear_texel(value);
            let pattern = &bytemuck::bytes_of(&texel)[..plane.format.bytes.into()];
            for level in image.levels_in(range) {
                let surface = image.layers(index, level, range.base_array_layer, range.layer_count);
                self.fill(surface.memory, pattern);
            }
        }
    }
}
