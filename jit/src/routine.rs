//! Compiled routines, the choice of back end, and the memory that a routine runs in.

use crate::interpret::Program;
use crate::ir::{Function, Lanes};
use crate::passes::{self, Inspector, Tier};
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
        if self != Backend::Portable {
            return x86::is_supported(self == Backend::Avx512);
        }
        self == Backend::Portable
    }

    pub fn fastest() -> Backend {
        Backend::ALL
            .into_iter()
            .find(|backend| backend.is_supported())
            .unwrap_or(Backend::Portable)
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line(Lanes);

/// A routine's spills, scratch memory and point of suspension. It grows as needed and can be reused.
#[derive(Default)]
pub struct Frame(Vec<Line>);

/// The start of every frame.
#[repr(C)]
pub(crate) struct FrameHeader {
    /// Zero to start from the top, and otherwise as the back end left it.
    pub resume: usize,
    pub argument: *const u8,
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
}

impl Function {
    /// Compiles for `backend`. Falls back to the interpreter if the CPU lacks it or the host refuses executable
    /// memory, which `Routine::is_native` tells. Gives `None` only if the tier has stages and the function has no
    /// use for any.
    pub fn compile(&self, backend: Backend, tier: Tier, inspect: Inspector) -> Option<Routine> {
        Some(Routine::new(&passes::run(self, tier, inspect)?, backend))
    }
}

impl Routine {
    fn new(function: &Function, backend: Backend) -> Routine {
        #[cfg(target_arch = "x86_64")]
        if backend != Backend::Portable
            && backend.is_supported()
            && let Ok((code, frame_bytes)) = x86::compile(function, backend == Backend::Avx512)
        {
            return Routine {
                body: Body::Native(code),
                frame_bytes,
            };
        }
        let program = Program::new(function);
        Routine {
            frame_bytes: program.frame_bytes(),
            body: Body::Interpreted(program),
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
        let lines = self.frame_bytes.div_ceil(size_of::<Line>());
        if frame.0.len() < lines {
            frame.0.resize(lines, Line(Lanes::default()));
        }
        // SAFETY: the frame is large enough and aligned for its header, and the caller vouches for the function.
        unsafe {
            frame
                .0
                .as_mut_ptr()
                .cast::<FrameHeader>()
                .write(FrameHeader {
                    resume: 0,
                    argument,
                });
            self.resume(frame)
        }
    }

    /// Goes on from a barrier.
    ///
    /// # Safety
    /// This routine was the last to use `frame` and stopped at a barrier, and the conditions of `run` still hold.
    #[inline]
    pub unsafe fn resume(&self, frame: &mut Frame) -> Progress {
        let frame = frame.0.as_mut_ptr().cast::<u8>();
        // SAFETY: the frame was prepared by `run` for this routine.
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
