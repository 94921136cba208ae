//! Takes one routine from its description to a tier, and survives a fault in the compiler where it can.

use std::fmt::Write as _;
use std::io::Write as _;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use scoria_jit::{Backend, Function, Pass, Routine, Tier, assert_valid, build};

use crate::reserve::{has_headroom, require_headroom};

#[derive(Clone, Debug)]
pub struct CompilerSettings {
    pub backend: Backend,
    /// The tier that every routine has from its first use. With `None`, a routine moves up when it is hot.
    pub tier: Option<Tier>,
    /// Verifies the IR after every pass, and recovers from no fault, so that tests see each one.
    pub verify: bool,
    pub log: bool,
    /// A folder for each routine's IR and machine code.
    pub dump: Option<PathBuf>,
}

/// A line for stderr that a process prints once.
struct Warning(AtomicBool);

static NO_EXECUTABLE_MEMORY: Warning = Warning(AtomicBool::new(false));
static COMPILATION_FAILED: Warning = Warning(AtomicBool::new(false));
static RECOMPILATION_FAILED: Warning = Warning(AtomicBool::new(false));
static DUMP_FAILED: Warning = Warning(AtomicBool::new(false));

impl Warning {
    fn give(&self, line: &str) {
        if !self.0.swap(true, Ordering::Relaxed) {
            say(line);
        }
    }
}

/// Unlike `eprintln!`, it does not panic if stderr is closed.
fn say(line: &str) {
    _ = std::io::stderr().write_all(format!("scoria: {line}\n").as_bytes());
}

impl CompilerSettings {
    /// Whether routines have their stages from their first use.
    pub(crate) fn stages_at_once(&self) -> bool {
        matches!(self.tier, Some(Tier::Staged | Tier::FinestStages))
    }

    /// The routine that `body` describes, without stages.
    pub(crate) fn first_routine(&self, name: &str, body: impl FnOnce()) -> Routine {
        require_headroom();
        let start = Instant::now();
        let (function, ()) = build(body);
        let tier = if self.tier == Some(Tier::Unoptimised) {
            Tier::Unoptimised
        } else {
            Tier::First
        };
        let routine = self
            .attempt(|| self.compile(name, &function, self.backend, tier))
            .unwrap_or_else(|reason| {
                COMPILATION_FAILED.give(&format!(
                    "compiling a {name} failed, so it is interpreted: {reason}"
                ));
                self.compile(name, &function, Backend::Portable, Tier::Unoptimised)
            });
        let routine = routine.expect("only a tier with stages can be declined");
        self.log_compiled(name, &routine, start);
        routine
    }

    /// The routine that `body` describes, in stages. Gives `None` if the first routine should stay in use.
    pub(crate) fn staged_routine(&self, name: &str, body: impl FnOnce()) -> Option<Routine> {
        if !has_headroom() {
            return None;
        }
        let start = Instant::now();
        let name = format!("{name} in stages");
        let outcome = self.attempt(|| {
            let (function, ()) = build(body);
            let compile = |tier: Tier| self.compile(&name, &function, self.backend, tier);
            match self.tier {
                // A routine that is too short to gain from stages still tests them.
                Some(Tier::Staged) => compile(Tier::Staged).or_else(|| compile(Tier::FinestStages)),
                tier => compile(tier.unwrap_or(Tier::Staged)),
            }
        });
        let routine = outcome.unwrap_or_else(|reason| {
            RECOMPILATION_FAILED.give(&format!(
                "compiling a {name} failed, so its first form stays in use: {reason}"
            ));
            None
        })?;
        self.log_compiled(&name, &routine, start);
        (routine.is_native() || self.stages_at_once()).then_some(routine)
    }

    /// Gives the reason if `work` panics.
    fn attempt<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
            if self.verify {
                resume_unwind(panic);
            }
            let literal = panic.downcast_ref::<&str>().map(|&text| text.to_owned());
            literal
                .or(panic.downcast_ref::<String>().cloned())
                .unwrap_or_default()
        })
    }

    fn compile(
        &self,
        name: &str,
        function: &Function,
        backend: Backend,
        tier: Tier,
    ) -> Option<Routine> {
        let dump = self
            .dump
            .as_ref()
            .map(|folder| Dump::new(folder.clone(), name));
        let mut listing = String::new();
        let routine = function.compile(backend, tier, &mut |pass, function| {
            if let Some(dump) = &dump {
                // After each pass, since the next may be the one that panics.
                _ = writeln!(listing, "; after {pass:?}\n{function}");
                dump.write("ir", listing.as_bytes());
            }
            // Stages are always verified: they are compiled seldom, and there is a routine to fall back on.
            if self.verify || pass == Pass::Fission {
                assert_valid(pass, function);
            }
        })?;
        if backend != Backend::Portable && !routine.is_native() {
            NO_EXECUTABLE_MEMORY.give("executable memory was refused, so shaders are interpreted");
        }
        if let Some(dump) = dump.filter(|_| routine.is_native()) {
            dump.write("bin", routine.machine_code());
        }
        Some(routine)
    }

    fn log_compiled(&self, name: &str, routine: &Routine, start: Instant) {
        if self.log {
            let code = routine.machine_code();
            say(&format!(
                "compiled {name}: {} bytes at {:p} in {:.2?}",
                code.len(),
                code.as_ptr(),
                start.elapsed()
            ));
        }
    }
}

/// The files of one compilation.
struct Dump {
    folder: PathBuf,
    stem: String,
}

impl Dump {
    fn new(folder: PathBuf, name: &str) -> Dump {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let number = COUNT.fetch_add(1, Ordering::Relaxed);
        let stem = format!(
            "{}-{number:04}-{}",
            std::process::id(),
            name.replace(' ', "-")
        );
        Dump { folder, stem }
    }

    fn write(&self, extension: &str, contents: &[u8]) {
        let path = self.folder.join(format!("{}.{extension}", self.stem));
        if let Err(error) =
            std::fs::create_dir_all(&self.folder).and_then(|()| std::fs::write(&path, contents))
        {
            DUMP_FAILED.give(&format!(
                "SCORIA_DUMP cannot write {}: {error}",
                path.display()
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use scoria_jit::{Access, Frame, U32, argument};

    use super::*;

    fn settings(verify: bool) -> CompilerSettings {
        CompilerSettings {
            backend: Backend::fastest(),
            tier: None,
            verify,
            log: false,
            dump: None,
        }
    }

    /// The builder accepts it, and a pass panics.
    fn with_varying_pointer() {
        argument()
            .offset(argument().load_vector(0, Access::Ordered))
            .store(0, U32::from(1));
    }

    #[test]
    fn a_failed_recompilation_gives_a_warning_and_no_routine() {
        assert!(
            settings(false)
                .staged_routine("test", with_varying_pointer)
                .is_none()
        );
        assert!(RECOMPILATION_FAILED.0.load(Ordering::Relaxed));
        assert!(
            settings(false)
                .staged_routine("test", || panic!("the planted fault"))
                .is_none()
        );
    }

    /// The x86 back ends panic on a scalar store of a value that they hold in a vector, and the interpreter does not.
    #[test]
    fn a_routine_that_a_back_end_fails_on_is_interpreted() {
        let copy_first = || argument().store(64, argument().load_vector(0, Access::Ordered));
        let routine = settings(false).first_routine("test", copy_first);
        assert!(!routine.is_native());
        let mut words = [7_u32; 17];
        words[16] = 0;
        // SAFETY: the routine touches only these words.
        unsafe { routine.run(words.as_mut_ptr().cast(), &mut Frame::default()) };
        assert_eq!(words, [7; 17]);
    }

    #[test]
    #[should_panic(expected = "a pointer differs between lanes")]
    fn verification_hides_no_failure() {
        settings(true).staged_routine("test", with_varying_pointer);
    }
}
