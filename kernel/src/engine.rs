//! One queue's use of a device's workers, and the work that they do outside a render pass.

use std::sync::Arc;

use scoria_image::{Blit, BlitKey, Transfers};
use scoria_jit::Frame;
use scoria_runtime::{Mutex, Pool};

use crate::compiler::Cache;
use crate::compute::{self, Batch, Dispatch, Workers, Workgroups};
use crate::context::{Context, Settings};
use crate::descriptor::Bindings;
use crate::program::Program;
use crate::texture_keys::{ArrayKeys, TextureKeys};

pub struct Engine {
    // It holds routines, which must go before the context that they were compiled for.
    batch: Batch,
    pub pool: Pool,
    pub context: Arc<Context>,
    /// One for each worker.
    scratch: Vec<Mutex<compute::Scratch>>,
    array_keys: ArrayKeys,
    blits: Cache<BlitKey>,
}

impl Engine {
    /// Gives an engine for each queue, and starts all workers but the first, which is the thread that drives an
    /// engine. That thread must run in `with_standard_float_mode` and have a stack of `STACK_BYTES`.
    pub fn start(settings: Settings) -> std::io::Result<Vec<Engine>> {
        let pools = Pool::start(settings.threads, settings.queues)?;
        let context = Arc::new(Context::new(settings));
        let engine_with = |pool: Pool| Engine {
            batch: Batch::default(),
            scratch: (0..pool.workers()).map(|_| Mutex::default()).collect(),
            pool,
            context: Arc::clone(&context),
            array_keys: ArrayKeys::default(),
            blits: Cache::default(),
        };
        Ok(pools.into_iter().map(engine_with).collect())
    }

    /// Must be called whenever descriptors may have changed since the last draw or dispatch.
    pub fn forget_descriptors(&mut self) {
        self.array_keys.clear();
    }

    pub fn texture_keys(&mut self, program: &Program, bindings: &Bindings) -> TextureKeys {
        TextureKeys::of(program, bindings, &mut self.array_keys)
    }

    pub fn transfers(&mut self) -> Transfers<'_> {
        Transfers::in_pool(&mut self.pool)
    }

    pub fn blit(&mut self, blit: &Blit) {
        if let Some(copy) = blit.as_copy() {
            self.transfers()
                .copy_image(blit.source, blit.destination, &copy);
            return;
        }
        let compiler = &self.context.compiler;
        for plane in blit.planes() {
            let slot = self.blits.entry(&plane.key);
            let routine = compiler.routine(&slot, "blit", || plane.key.generate());
            self.pool.run_jobs(plane.jobs(), |worker, job| {
                let frames = &mut self.scratch[worker].lock().frames;
                if frames.is_empty() {
                    frames.push(Frame::default());
                }
                // SAFETY: the routine was compiled from the plane's key.
                unsafe { plane.run_job(job, routine, &mut frames[0]) };
            });
            blit.finish(&plane);
        }
    }

    /// Starts a dispatch, which may run together with later ones. Returns how many invocations it
    /// has.
    ///
    /// # Safety
    /// - No other device has run the program.
    /// - `forget_descriptors` was called after the bound descriptors last changed.
    /// - Every device address that the shader follows is valid, since those are not checked.
    /// - All that holds until `finish_dispatches` has returned.
    pub unsafe fn dispatch(
        &mut self,
        program: &Arc<Program>,
        bindings: &Bindings,
        grid: Workgroups,
    ) -> u64 {
        let keys = self.texture_keys(program, bindings);
        let workers = self.pool.workers();
        let Some(dispatch) = Dispatch::new(program, keys, bindings, grid, workers) else {
            return 0;
        };
        let invocations = dispatch.invocations;
        let (batch, workers) = self.batch_and_workers();
        // SAFETY: the keys are those of the bindings, and the caller vouches for the rest.
        unsafe { batch.add(dispatch, workers) };
        invocations
    }

    #[inline]
    pub fn finish_dispatches(&mut self) {
        if !self.batch.is_empty() {
            let (batch, mut workers) = self.batch_and_workers();
            batch.finish(&mut workers);
        }
    }

    fn batch_and_workers(&mut self) -> (&mut Batch, Workers<'_>) {
        let workers = Workers {
            pool: &mut self.pool,
            context: &self.context,
            scratch: &self.scratch,
        };
        (&mut self.batch, workers)
    }
}
