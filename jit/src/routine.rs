//! Compiled routines, and the choice of back end.

use crate::frame::Frame;
use crate::interpret::{self, Program};
use crate::ir::Function;
use crate::passes::{self, Inspector, Tier};
use crate::watch::{Habits, UNSEEN};
#[cfg(target_arch = "x86_64")]
use crate::x86;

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
    frame_bytes: usize,
    /// For each watched access, where in scratch memory its offsets are left.
    watches: Vec<u32>,
}

impl Function {
    /// Compiles for `backend`. Falls back to the interpreter if the CPU lacks it or the host
    /// refuses executable memory, which `Routine::is_native` tells. Gives `None` only if the tier
    /// has stages and the function has no use for any.
    pub fn compile(&self, backend: Backend, tier: Tier, inspect: Inspector) -> Option<Routine> {
        let function = passes::run(self, tier, inspect)?;
        let native = Routine::native(&function, backend);
        let mut routine = native.unwrap_or_else(|| Routine::interpreted(&function));
        routine.watches.clone_from(&self.watches);
        Some(routine)
    }
}

impl Routine {
    #[cfg(target_arch = "x86_64")]
    fn native(function: &Function, backend: Backend) -> Option<Routine> {
        let isa = backend.x86_isa()?;
        if !isa.is_supported() {
            return None;
        }
        let code = x86::compile(function, isa).ok()?;
        Some(Routine {
            frame_bytes: code.frame_bytes(),
            body: Body::Native(code),
            watches: Vec::new(),
        })
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn native(_: &Function, _: Backend) -> Option<Routine> {
        None
    }

    fn interpreted(function: &Function) -> Routine {
        let program = Program::new(function);
        Routine {
            frame_bytes: program.frame_bytes(),
            body: Body::Interpreted(program),
            watches: Vec::new(),
        }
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
        frame.prepare(self.frame_bytes, std::ptr::null());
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
        frame.prepare(self.frame_bytes, argument);
        // SAFETY: the header says to go on from the top, and the caller vouches for the function.
        unsafe { self.resume(frame) }
    }

    /// Goes on from a barrier.
    ///
    /// # Safety
    /// This routine was the last to use `frame` and stopped at a barrier, and the conditions of
    /// `run` still hold.
    #[inline]
    pub unsafe fn resume(&self, frame: &mut Frame) -> Progress {
        let frame = frame.as_mut_ptr();
        // SAFETY: `run` prepared the frame for this routine, and code is only native if the CPU
        // supports it.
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
