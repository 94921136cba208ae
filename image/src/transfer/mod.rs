//! Copies, clears and blits outside a render pass.

mod blit;
mod copy;

use std::ops::Range;

use ash::vk;
use scoria_runtime::{Pattern, Pool, Region};

use crate::image::Image;
use crate::surface::{Cuboid, Owner, Surface};
pub use blit::{Blit, BlitKey, PlaneBlit};
pub use copy::BufferImageCopy;

/// About this much is one job.
const JOB_BYTES: usize = 192 << 10;
/// A smaller transfer is over before a sleeping worker could help.
const LEAST_SHARED_BYTES: usize = 1200 << 10;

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
        let is_large = count.saturating_mul(bytes) >= LEAST_SHARED_BYTES;
        let Some(pool) = self.pool.as_mut().filter(|_| is_large) else {
            run_part(0..count);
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

    /// Leaves out the frames, since those of a cube belong to other faces.
    fn clear_surface(&mut self, surface: &Surface, pattern: &[u8]) {
        if surface.origin == 0 && surface.pages.is_none() {
            self.fill(surface.memory, pattern);
            return;
        }
        let pattern = &Pattern::of(pattern);
        let rows = surface.height as usize * surface.slices as usize;
        let row_bytes = surface.width as usize * usize::from(surface.format.bytes);
        self.run(rows, row_bytes, |row| {
            let y = (row % surface.height as usize) as u32;
            let slice = (row / surface.height as usize) as u32;
            let fill = |_, piece: Region| piece.fill(pattern);
            surface.for_writable_pieces([0, y, slice], 0, surface.width, fill);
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
            if plane.format.block != [1, 1] {
                continue;
            }
            let is_stencil = plane.aspect == vk::ImageAspectFlags::STENCIL;
            let value = if is_stencil { [value[1]; 4] } else { value };
            let texel = [plane.format.clear_texel(value), [0; 4]];
            let pattern = &bytemuck::bytes_of(&texel)[..plane.format.bytes.into()];
            for level in image.levels_in(range) {
                let surface = image.layers(index, level, range.base_array_layer, range.layer_count);
                self.clear_surface(&surface, pattern);
                let written = Cuboid {
                    start: [0; 3],
                    size: [surface.width, surface.height, surface.slices],
                };
                image.note_written(surface.subresource, written);
            }
        }
    }
}
