//! Takes one routine from its description to a tier, and survives a fault in the compiler.

use std::fmt::Write as _;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use scoria_jit::{
    Backend, Function, Guidance, Habits, Pass, Routine, Tier, assert_valid, build, build_guided,
};
use scoria_runtime::{describe_panic, has_headroom, require_headroom, say};

use super::dump::Dump;
use super::warning::Warning;
use crate::profile::{Profile, Subject};

static NO_EXECUTABLE_MEMORY: Warning = Warning::new();
static COMPILATION_FAILED: Warning = Warning::new();
static RECOMPILATION_FAILED: Warning = Warning::new();

#[derive(Clone)]
pub struct CompilerSettings {
    pub backend: Backend,
    /// The tier that every routine has from its first use. With `None`, a routine moves up when it is hot.
    pub tier: Option<Tier>,
    /// Verifies the IR after every pass, and recovers from no fault, so that tests see each one.
    pub verify: bool,
    pub log: bool,
    /// A folder for each routine's IR and machine code.
    pub dump: Option<PathBuf>,
    pub profile: Option<Arc<Profile>>,
}

impl CompilerSettings {
    #[inline]
    pub(super) fn stages_at_once(&self) -> bool {
        matches!(self.tier, Some(Tier::Staged | Tier::FinestStages))
    }

    pub(super) fn first_tier(&self) -> Tier {
        match self.tier {
            Some(Tier::Unoptimised) => Tier::Unoptimised,
            _ => Tier::First,
        }
    }

    /// The routine that `body` describes, without stages.
    pub(super) fn first_routine(&self, subject: Subject, body: impl FnOnce()) -> Routine {
        self.routine_at(self.first_tier(), Guidance::default(), subject, body)
    }

    /// Falls back on the interpreter if the compiler fails.
    pub(super) fn routine_at(
        &self,
        tier: Tier,
        guidance: Guidance,
        subject: Subject,
        body: impl FnOnce(),
    ) -> Routine {
        let name = subject.stage;
        require_headroom();
        let start = Instant::now();
        let (function, ()) = build_guided(guidance, body);
        let routine = match self.attempt(|| self.compile(name, &function, self.backend, tier)) {
            Ok(routine) => routine,
            Err(reason) => {
                let line = format!("compiling a {name} failed, so it is interpreted: {reason}");
                COMPILATION_FAILED.give(&line);
                self.compile(name, &function, Backend::Portable, Tier::Unoptimised)
            }
        };
        let mut routine = routine.expect("only a tier with stages can be declined");
        self.log_compiled(name, &routine, start);
        self.add_to_profile(subject, tier, &mut routine, start);
        routine
    }

    /// The routine that `body` describes, in stages, or `None` if the first should stay in use.
    pub(super) fn staged_routine(&self, subject: Subject, body: impl FnOnce()) -> Option<Routine> {
        let name = format!("{} in stages", subject.stage);
        let compile = || self.compile_in_stages(&name, body);
        self.recompile(subject, Tier::Staged, &name, compile)
    }

    /// The routine that `body` describes, made for its habits, or `None` as for `staged_routine`.
    pub(super) fn hot_routine(
        &self,
        subject: Subject,
        habits: &Habits,
        body: impl FnOnce(),
    ) -> Option<Routine> {
        let name = format!("hot {}", subject.stage);
        let guidance = Guidance {
            watches: false,
            habits: Some(habits),
        };
        self.recompile(subject, Tier::Hot, &name, || {
            let (function, ()) = build_guided(guidance, body);
            self.compile(&name, &function, self.backend, Tier::Hot)
        })
    }

    fn recompile(
        &self,
        subject: Subject,
        tier: Tier,
        name: &str,
        compile: impl FnOnce() -> Option<Routine>,
    ) -> Option<Routine> {
        if !has_headroom() {
            return None;
        }
        let start = Instant::now();
        let mut routine = match self.attempt(compile) {
            Ok(routine) => routine?,
            Err(reason) => {
                RECOMPILATION_FAILED.give(&format!(
                    "compiling a {name} failed, so its first form stays in use: {reason}"
                ));
                return None;
            }
        };
        self.log_compiled(name, &routine, start);
        self.add_to_profile(subject, tier, &mut routine, start);
        let is_wanted = routine.is_native() || self.stages_at_once();
        is_wanted.then_some(routine)
    }

    fn compile_in_stages(&self, name: &str, body: impl FnOnce()) -> Option<Routine> {
        let (function, ()) = build(body);
        let tier = self.tier.unwrap_or(Tier::Staged);
        let routine = self.compile(name, &function, self.backend, tier);
        // A routine that is too short to gain from stages still tests them.
        if routine.is_none() && self.tier == Some(Tier::Staged) {
            return self.compile(name, &function, self.backend, Tier::FinestStages);
        }
        routine
    }

    /// Gives the reason if `work` panics.
    fn attempt<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        match catch_unwind(AssertUnwindSafe(work)) {
            Ok(result) => Ok(result),
            Err(panic) if self.verify => resume_unwind(panic),
            Err(panic) => Err(describe_panic(&*panic).to_owned()),
        }
    }

    fn compile(
        &self,
        name: &str,
        function: &Function,
        backend: Backend,
        tier: Tier,
    ) -> Option<Routine> {
        let dump = self.dump.as_ref().map(|folder| Dump::new(folder, name));
        let mut listing = String::new();
        let routine = function.compile(backend, tier, &mut |pass, function| {
            if let Some(dump) = &dump {
                // After each pass, since the next may be the one that panics.
                _ = writeln!(listing, "; after {pass:?}\n{function}");
                dump.write("ir", listing.as_bytes());
            }
            // Later tiers are always verified: they are rare, and there is a routine to fall back on.
            if self.verify || pass == Pass::Fission || (tier, pass) == (Tier::Hot, Pass::Hoist) {
                assert_valid(pass, function);
            }
        })?;
        if routine.is_native() {
            if let Some(dump) = &dump {
                dump.write("bin", routine.machine_code());
            }
        } else if backend != Backend::Portable {
            NO_EXECUTABLE_MEMORY.give("executable memory was refused, so shaders are interpreted");
        }
        Some(routine)
    }

    fn add_to_profile(&self, subject: Subject, tier: Tier, routine: &mut Routine, start: Instant) {
        if let Some(profile) = &self.profile {
            profile.add_routine(subject, tier, routine, start.elapsed());
        }
    }

    fn log_compiled(&self, name: &str, routine: &Routine, start: Instant) {
        if !self.log {
            return;
        }
        let bytes = routine.machine_code().len();
        let address = routine.machine_code().as_ptr();
        let time = start.elapsed();
        say(&format!(
            "compiled {name}: {bytes} bytes at {address:p} in {time:.2?}"
        ));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering;

    use scoria_jit::{Access, Frame, U32, argument};

    use super::*;

    fn settings(verify: bool) -> CompilerSettings {
        CompilerSettings {
            backend: Backend::fastest(),
            tier: None,
            verify,
            log: false,
            dump: None,
            profile: None,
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
                .staged_routine("test".into(), with_varying_pointer)
                .is_none()
        );
        assert!(RECOMPILATION_FAILED.is_given.load(Ordering::Relaxed));
        assert!(
            settings(false)
                .staged_routine("test".into(), || panic!("the planted fault"))
                .is_none()
        );
    }

    /// The x86 back ends panic on an atomic operand that is not uniform, and the interpreter does not.
    #[test]
    fn a_routine_that_a_back_end_fails_on_is_interpreted() {
        let add_first = || {
            let last = argument().offset(64);
            last.fetch_add(argument().load_vector(0, Access::Ordered));
        };
        let routine = settings(false).first_routine("test".into(), add_first);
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
        settings(true).staged_routine("test".into(), with_varying_pointer);
    }
}
