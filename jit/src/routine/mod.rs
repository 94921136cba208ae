//! Compiled routines, and the choice of back end.

mod callee;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use crate::census::Census;
use crate::frame::{self, Frame, LINE_BYTES};
use crate::interpret::{self, Program};
use crate::ir::Function;
use crate::passes::{self, Inspector, Tier};

use crate::watch::{Habits, UNSEEN};
#[cfg(target_arch = "x86_64")]
use crate::x86;
pub(crate) use callee::enter_callee;
use callee::{Callee, Linker};

/// What runs a routine.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Backend {
    Avx512,
    Avx2,
    Portable,
}

impl Backend {
    /// Fastest first.
    pub const ALL: [Backend; 3] = [Backend::Avx512, Backend::Avx2, Backend::Portable];

    pub fn name(self) -> &'static str {
        match self {
            Backend::Avx512 => "avx512",
            Backend::Avx2 => "avx2",
            Backend::Portable => "portable",
        }
    }

    /// Whether this CPU has the back end's instructions.
    pub fn is_supported(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some(isa) = self.x86_isa() {
            return isa.is_supported();
        }
        self == Backend::Portable
    }

    pub fn fastest() -> Backend {
        Backend::ALL
            .into_iter()
            .find(|backend| backend.is_supported())
            .unwrap_or(Backend::Portable)
    }

    #[cfg(target_arch = "x86_64")]
    fn x86_isa(self) -> Option<x86::Isa> {
        match self {
            Backend::Avx512 => Some(x86::Isa::Avx512),
            Backend::Avx2 => Some(x86::Isa::Avx2),
            Backend::Portable => None,
        }
    }
}

/// How far a routine has come.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Progress {
    Finished,
    AtBarrier,
}

enum Body {
    #[cfg(target_arch = "x86_64")]
    Native(x86::Code),
    Interpreted(Program),
}

/// A function that is ready to run.
pub struct Routine {
    body: Body,
    /// Whole lines.
    own_frame_bytes: usize,
    /// With the room for its callees.
    frame_bytes: usize,
    /// Its code holds their addresses.
    _callees: Vec<Arc<Callee>>,
    /// For each watched access, where in scratch memory its offsets are left.
    watches: Vec<u32>,
    census: Census,
    /// Gets the nanoseconds that it runs.
    meter: Option<Arc<AtomicU64>>,
}

impl Function {
    /// Compiles for `backend`. Falls back to the interpreter if the CPU lacks it or the host
    /// refuses executable memory, which `Routine::is_native` tells. Gives `None` only if the tier
    /// has stages and the function has no use for any.
    pub fn compile(&self, backend: Backend, tier: Tier, inspect: Inspector) -> Option<Routine> {
        let mut linker = Linker {
            backend,
            inspect,
            compiled: Default::default(),
        };
        linker.routine(self, tier)
    }
}

impl Linker<'_> {
    fn routine(&mut self, built: &Function, tier: Tier) -> Option<Routine> {
        let mut function = passes::run(built, tier, self.inspect)?;
        let callees = self.link(&mut function, &built.subfunctions, tier);
        let native = Body::native(&function, self.backend);
        let body = native.unwrap_or_else(|| Body::Interpreted(Program::new(&function)));
        let own_frame_bytes = body.frame_bytes().next_multiple_of(LINE_BYTES);
        let room = callees.iter().map(|callee| callee.room()).max();
        Some(Routine {
            body,
            own_frame_bytes,
            frame_bytes: own_frame_bytes + room.unwrap_or(0),
            _callees: callees,
            watches: built.watches.clone(),
            census: Census::of(&function),
            meter: None,
        })
    }
}

impl Body {
    #[cfg(target_arch = "x86_64")]
    fn native(function: &Function, backend: Backend) -> Option<Body> {
        let isa = backend.x86_isa()?;
        if !isa.is_supported() {
            return None;
        }
        x86::compile(function, isa).ok().map(Body::Native)
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn native(_: &Function, _: Backend) -> Option<Body> {
        None
    }

    fn frame_bytes(&self) -> usize {
        match self {
            #[cfg(target_arch = "x86_64")]
            Body::Native(code) => code.frame_bytes(),
            Body::Interpreted(program) => program.frame_bytes(),
        }
    }
}

impl Routine {
    pub fn census(&self) -> Census {
        self.census
    }

    pub fn set_meter(&mut self, nanoseconds: Arc<AtomicU64>) {
        self.meter = Some(nanoseconds);
    }

    /// Adds the time that `work` takes to the meter, if there is one.
    #[inline]
    pub fn metered<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = self.meter.as_ref().map(|meter| (meter, Instant::now()));
        let result = work();
        if let Some((meter, start)) = start {
            meter.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        }
        result
    }

    fn watch_offsets(&self) -> impl Iterator<Item = usize> {
        let scratch = match self.body {
            #[cfg(target_arch = "x86_64")]
            Body::Native(_) => x86::SCRATCH as usize,
            Body::Interpreted(_) => interpret::SCRATCH_START,
        };
        self.watches
            .iter()
            .map(move |&watch| scratch + watch as usize)
    }

    /// Readies a frame, so that `observe` can tell which accesses the next run makes.
    pub fn clear_watches(&self, frame: &mut Frame) {
        frame.reserve(self.frame_bytes);
        for offset in self.watch_offsets() {
            *frame.line_at(offset) = UNSEEN;
        }
    }

    /// Adds what the watched accesses have left in the frame since `clear_watches`.
    pub fn observe(&self, frame: &mut Frame, habits: &mut Habits) {
        for (access, offset) in self.watch_offsets().enumerate() {
            habits.record(access, frame.line_at(offset));
        }
    }

    pub fn is_native(&self) -> bool {
        !self.machine_code().is_empty()
    }

    /// The instructions, for profilers and disassemblers. Empty when interpreted.
    pub fn machine_code(&self) -> &[u8] {
        match &self.body {
            #[cfg(target_arch = "x86_64")]
            Body::Native(code) => code.instructions(),
            Body::Interpreted(_) => &[],
        }
    }

    /// Runs from the top, up to the end or the first barrier.
    ///
    /// # Safety
    /// Every access and call that the function makes, given `argument`, must be valid.
    #[inline]
    pub unsafe fn run(&self, argument: *const u8, frame: &mut Frame) -> Progress {
        // SAFETY: passed on from the caller.
        self.metered(|| unsafe { self.start(argument, frame) })
    }

    /// Like `run`, for a caller that meters many short steps together.
    ///
    /// # Safety
    /// As for `run`.
    #[inline]
    pub unsafe fn start(&self, argument: *const u8, frame: &mut Frame) -> Progress {
        let frame = frame.reserve(self.frame_bytes);
        // SAFETY: the frame has room, and the caller vouches for the function.
        unsafe {
            frame::start(frame, self.own_frame_bytes, argument);
            self.enter(frame)
        }
    }

    /// Goes on from a barrier.
    ///
    /// # Safety
    /// This routine was the last to use `frame` and stopped at a barrier, and the conditions of
    /// `run` still hold.
    #[inline]
    pub unsafe fn resume(&self, frame: &mut Frame) -> Progress {
        // SAFETY: passed on from the caller.
        unsafe { self.enter(frame.as_mut_ptr()) }
    }

    /// # Safety
    /// The frame was started for this routine, and the conditions of `run` hold.
    #[inline]
    unsafe fn enter(&self, frame: *mut u8) -> Progress {
        // SAFETY: passed on from the caller, and code is only native if the CPU supports it.
        let suspended = unsafe {
            match &self.body {
                #[cfg(target_arch = "x86_64")]
                Body::Native(code) => code.enter(frame),
                Body::Interpreted(program) => program.enter(frame),
            }
        };
        if suspended {
            Progress::AtBarrier
        } else {
            Progress::Finished
        }
    }
}
