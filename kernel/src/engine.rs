//! A device's workers, and the work that they do outside a render pass.

use scoria_image::{Blit, BlitKey, Transfers};
use scoria_jit::Frame;
use scoria_runtime::{Mutex, Pool};

use crate::compiler::{Cache, Lazy};
use crate::compute::{self, Dispatch};
use crate::context::{Context, Settings};
use crate::descriptor::{Bindings, BoundSet, MAX_SETS};
use crate::program::Program;
use crate::texture_keys::{ArrayKeys, TextureKeys};

pub struct Engine {
    pub pool: Pool,
    pub context: Context,
    /// One for each worker.
    scratch: Vec<Mutex<compute::Scratch>>,
    array_keys: ArrayKeys,
    blits: Cache<BlitKey>,
}

impl Engine {
    /// Starts all workers but the first, which is the thread that drives the engine. That thread
    /// must run in `with_standard_float_mode` and have a stack of `STACK_BYTES`.
    pub fn new(settings: Settings) -> std::io::Result<Engine> {
        Ok(Engine {
            pool: Pool::new(settings.threads)?,
            scratch: (0..settings.threads).map(|_| Mutex::default()).collect(),
            context: Context::new(settings),
            array_keys: ArrayKeys::default(),
            blits: Cache::default(),
        })
    }

    /// Must be called whenever descriptors may have changed since the last draw or dispatch.
    pub fn forget_descriptors(&mut self) {
        self.array_keys.clear();
    }

    pub fn texture_keys(&mut self, program: &Program, sets: &[BoundSet; MAX_SETS]) -> TextureKeys {
        program.texture_keys(sets, &mut self.array_keys)
    }

    pub fn transfers(&mut self) -> Transfers<'_> {
        Transfers::in_pool(&mut self.pool)
    }

    pub fn blit(&mut self, blit: &Blit) {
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
        }
    }

    /// Returns how many invocations there were.
    ///
    /// # Safety
    /// - No other engine has run the program.
    /// - `forget_descriptors` was called after the bound descriptors last changed.
    /// - Every device address that the shader follows is valid, since those are not checked.
    pub unsafe fn dispatch(
        &mut self,
        program: &Program,
        bindings: &Bindings,
        base: [u32; 3],
        counts: [u32; 3],
    ) -> u64 {
        let workers = self.pool.workers();
        let Some(dispatch) = Dispatch::new(program, bindings, base, counts, workers) else {
            return 0;
        };
        let keys = self.texture_keys(program, &bindings.sets);
        let slot: Lazy = program.variant(&keys);
        let routine = compute::routine(&self.context, program, &keys, &slot);
        self.pool.run_jobs(dispatch.jobs(), |worker, job| {
            let mut scratch = self.scratch[worker].lock();
            // SAFETY: the routine was made for these keys, and the caller vouches for the rest.
            unsafe { dispatch.run_job(job, routine, &self.context, &mut scratch) };
        });
        dispatch.invocations
    }
}
