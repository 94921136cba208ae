//! Copies, clears and blits outside a render pass.

mod blit;
mod copy;

use ash::vk;
use scoria_runtime::{Pattern, Pool, Region};

pub use blit::{Blit, BlitKey, PlaneBlit};
pub use copy::BufferImageCopy;

use crate::layout::Image;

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
    fn for_each(&mut self, count: usize, bytes: usize, task: impl Fn(usize) + Sync) {
        let per_job = JOB_BYTES.div_ceil(bytes.max(1));
        match &mut self.pool {
            Some(pool) => pool.run_jobs(count.div_ceil(per_job), |_, job| {
                (job * per_job..count.min((job + 1) * per_job)).for_each(&task)
            }),
            // The application's thread may be in any mode, and some blocks are decoded with floats.
            None => scoria_runtime::with_standard_float_mode(|| (0..count).for_each(task)),
        }
    }

    pub fn copy(&mut self, to: Region, from: Region) {
        self.for_each(to.len().div_ceil(JOB_BYTES), JOB_BYTES, |job| {
            to.slice(job * JOB_BYTES, JOB_BYTES)
                .copy_from(from.from(job * JOB_BYTES))
        });
    }

    /// The pattern is a word or a texel.
    pub fn fill(&mut self, to: Region, pattern: &[u8]) {
        let pattern = &Pattern::of(pattern);
        self.for_each(to.len().div_ceil(JOB_BYTES), JOB_BYTES, |job| {
            to.slice(job * JOB_BYTES, JOB_BYTES).fill(pattern)
        });
    }

    /// The value is a colour, or a depth and then a stencil value.
    pub fn clear_image(
        &mut self,
        image: &Image,
        range: vk::ImageSubresourceRange,
        value: [u32; 4],
    ) {
        for plane in image
            .planes_with(range.aspect_mask)
            .filter(|&plane| !image.planes[plane].format.is_compressed())
        {
            let format = image.planes[plane].format;
            let texel = format.clear_texel(
                if image.planes[plane].aspect == vk::ImageAspectFlags::STENCIL {
                    [value[1]; 4]
                } else {
                    value
                },
            );
            for level in (range.base_mip_level..image.shape.levels).take(range.level_count as usize)
            {
                let surface = image.surface(plane, level);
                let surface = if image.shape.extent[2] > 1 {
                    surface
                } else {
                    surface.with_slices(range.base_array_layer, range.layer_count)
                };
                self.fill(
                    surface.memory,
                    &bytemuck::bytes_of(&texel)[..format.bytes.into()],
                );
            }
        }
    }
}
