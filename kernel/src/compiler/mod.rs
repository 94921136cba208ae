//! Compiles routines on demand, and again when they are hot.

mod cache;
mod dump;
mod race;
mod tiered;
mod tiers;
mod warning;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use scoria_jit::Routine;

use crate::profile::{Profile, Subject};
pub use cache::{Cache, Variants};
pub use race::Entrant;
use race::Race;
pub use tiered::Tiered;
pub use tiers::CompilerSettings;

/// By then a routine has run for a few times as long as compiling it takes, whatever its length.
const HOT_VECTORS: usize = 60_000;

/// A shorter list has too little to overlap.
const FEWEST_STAGED_VECTORS: usize = 3;

/// A routine that the first thread to need it compiles.
pub type Lazy = Arc<OnceLock<Routine>>;

/// The faster form of a routine that runs long enough to repay a second compilation.
#[derive(Default)]
pub struct Staged {
    vectors: AtomicUsize,
    routine: OnceLock<Option<Routine>>,
    race: Race,
}

/// Decides when a routine is compiled. The caller keeps the slot that it goes into.
#[derive(Clone)]
pub struct Compiler {
    settings: CompilerSettings,
}

impl Compiler {
    pub(crate) fn new(settings: CompilerSettings) -> Compiler {
        Compiler { settings }
    }

    /// Whether routines have their stages from their first use.
    #[inline]
    pub fn stages_at_once(&self) -> bool {
        self.settings.stages_at_once()
    }

    #[inline]
    pub fn profile(&self) -> Option<&Profile> {
        self.settings.profile.as_deref()
    }

    /// The routine in `slot`, which `body` describes if it has yet to be compiled.
    #[inline]
    pub fn routine<'a, 'b>(
        &self,
        slot: &'a OnceLock<Routine>,
        subject: impl Into<Subject<'b>>,
        body: impl FnOnce(),
    ) -> &'a Routine {
        slot.get_or_init(|| self.settings.first_routine(subject.into(), body))
    }

    /// Counts `vectors` of work for a routine, and gives its faster form. `body` describes the staged one.
    #[inline]
    pub fn faster_form<'a>(
        &self,
        plain: &'a Routine,
        slot: &'a Staged,
        vectors: usize,
        subject: Subject,
        body: impl FnOnce(),
    ) -> Entrant<'a> {
        match self.staged(slot, vectors, subject, body) {
            None => Entrant::untimed(plain),
            Some(staged) if self.stages_at_once() => Entrant::untimed(staged),
            Some(staged) => slot.race.next(plain, staged, vectors),
        }
    }

    /// Gives the staged form once the routine is hot.
    #[inline]
    fn staged<'a>(
        &self,
        slot: &'a Staged,
        vectors: usize,
        subject: Subject,
        body: impl FnOnce(),
    ) -> Option<&'a Routine> {
        let compile = || self.settings.staged_routine(subject, body);
        if self.stages_at_once() {
            return slot.routine.get_or_init(compile).as_ref();
        }
        if self.settings.tier.is_some() || vectors < FEWEST_STAGED_VECTORS {
            return None;
        }
        if let Some(routine) = slot.routine.get() {
            return routine.as_ref();
        }
        // Only the worker that crosses the mark compiles. The others go on with the plain form.
        let before = slot.vectors.fetch_add(vectors, Ordering::Relaxed);
        let crosses_mark = before < HOT_VECTORS && before + vectors >= HOT_VECTORS;
        if !crosses_mark {
            return None;
        }
        slot.routine.get_or_init(compile).as_ref()
    }
}
