//! `SCORIA_PROFILE`: adds up the time that routines take to compile and to run, by pipeline and stage.

mod label;
mod report;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Once, Weak};
use std::time::Duration;

use rustc_hash::FxHashMap;
use scoria_jit::{Census, Routine, Tier};
use scoria_runtime::{Mutex, at_exit, name_code, say, say_once};

pub use label::{Label, Subject};

/// Applications often exit without destroying their device.
static UNFINISHED: Mutex<Vec<Weak<Profile>>> = Mutex::new(Vec::new());

/// That of one device. It prints itself when it is dropped, or else when the process exits.
pub struct Profile {
    /// A child of `fork` has a copy, which it must not print.
    process: u32,
    /// By the address of the label, and the stage.
    accounts: Mutex<FxHashMap<(usize, &'static str), Account>>,
    translation_nanoseconds: AtomicU64,
    submission_nanoseconds: AtomicU64,
    scalar_primitives: AtomicU64,
}

/// All routines of one stage of one program.
struct Account {
    label: Option<Arc<Label>>,
    stage: &'static str,
    run_nanoseconds: Arc<AtomicU64>,
    compile_time: Duration,
    /// Of the routine that was compiled last.
    tier: Tier,
    census: Census,
    code_bytes: usize,
}

fn add_time(nanoseconds: &AtomicU64, time: Duration) {
    nanoseconds.fetch_add(time.as_nanos() as u64, Ordering::Relaxed);
}

extern "C" fn print_unfinished() {
    let unfinished = std::mem::take(&mut *UNFINISHED.lock());
    for profile in unfinished.iter().filter_map(Weak::upgrade) {
        profile.print();
    }
}

impl Profile {
    pub fn start() -> Arc<Profile> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| at_exit(print_unfinished));
        let profile = Arc::new(Profile {
            process: std::process::id(),
            accounts: Mutex::default(),
            translation_nanoseconds: AtomicU64::new(0),
            submission_nanoseconds: AtomicU64::new(0),
            scalar_primitives: AtomicU64::new(0),
        });
        let mut unfinished = UNFINISHED.lock();
        unfinished.retain(|other| other.strong_count() > 0);
        unfinished.push(Arc::downgrade(&profile));
        profile
    }

    /// Counts time spent on reading and checking a shader.
    pub fn add_translation(&self, time: Duration) {
        add_time(&self.translation_nanoseconds, time);
    }

    /// Counts time that the queue spent on a submission.
    pub fn add_submission(&self, time: Duration) {
        add_time(&self.submission_nanoseconds, time);
    }

    /// Counts primitives whose draw cannot be set up 16 at a time.
    pub fn add_scalar_primitives(&self, count: usize) {
        self.scalar_primitives
            .fetch_add(count as u64, Ordering::Relaxed);
    }

    /// Counts a compilation, and from now on the time that the routine runs.
    pub(crate) fn add_routine(
        &self,
        subject: Subject,
        tier: Tier,
        routine: &mut Routine,
        compile_time: Duration,
    ) {
        let Subject { stage, label } = subject;
        let address = label.map_or(0, |label| Arc::as_ptr(label).addr());
        let mut accounts = self.accounts.lock();
        let account = accounts.entry((address, stage)).or_insert_with(|| Account {
            label: label.cloned(),
            stage,
            run_nanoseconds: Arc::default(),
            compile_time: Duration::ZERO,
            tier,
            census: Census::default(),
            code_bytes: 0,
        });
        account.compile_time += compile_time;
        account.tier = tier;
        account.census = routine.census();
        account.code_bytes = routine.machine_code().len();
        routine.set_meter(Arc::clone(&account.run_nanoseconds));

        let symbol = format!("{} [{tier:?}]", account.title());
        if routine.is_native()
            && let Err(error) = name_code(routine.machine_code(), &symbol)
        {
            say_once("perf", &format!("cannot write the map for perf: {error}"));
        }
    }

    /// It prints nothing the second time, or if no routine has been compiled.
    fn print(&self) {
        if self.process != std::process::id() {
            return;
        }
        let accounts = std::mem::take(&mut *self.accounts.lock());
        if !accounts.is_empty() {
            say(&report::write(self, accounts.into_values().collect()));
        }
    }
}

impl Drop for Profile {
    fn drop(&mut self) {
        self.print();
    }
}

impl Account {
    fn title(&self) -> String {
        match &self.label {
            Some(label) => format!("{}: {}", label.text(), self.stage),
            None => self.stage.to_owned(),
        }
    }
}
