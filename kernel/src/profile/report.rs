//! The text of a profile.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering};

use scoria_jit::{Census, Tier};

use super::{Account, Profile};

const MAX_ROWS: usize = 40;
/// More than the instruction cache of most CPUs holds.
const LARGE_CODE_BYTES: usize = 64 << 10;
/// A slow path is not worth a line in a routine that has less of the time.
const NOTABLE_SHARE: f64 = 0.01;

fn milliseconds(nanoseconds: &AtomicU64) -> f64 {
    nanoseconds.load(Ordering::Relaxed) as f64 / 1e6
}

/// In milliseconds.
struct Times {
    running: f64,
    compiling: f64,
}

impl Times {
    fn of(accounts: &[Account]) -> Times {
        let mut times = Times {
            running: 0.0,
            compiling: 0.0,
        };
        for account in accounts {
            times.running += milliseconds(&account.run_nanoseconds);
            times.compiling += account.compile_time.as_secs_f64() * 1e3;
        }
        times
    }

    fn share_of(&self, total: &Times) -> f64 {
        self.running / total.running.max(f64::MIN_POSITIVE)
    }

    fn row(&self, total: &Times, title: &str) -> String {
        let Times { running, compiling } = self;
        let percent = 100.0 * self.share_of(total);
        format!("{running:12.2} {percent:5.1}% {compiling:13.2}  {title}")
    }
}

pub(super) fn write(profile: &Profile, mut accounts: Vec<Account>) -> String {
    accounts.sort_by_cached_key(|account| Reverse(account.run_nanoseconds.load(Ordering::Relaxed)));
    let total = Times::of(&accounts);
    let mut lines = vec![
        "profile, with the time of all threads added up".to_owned(),
        "  running ms  share  compiling ms  pipeline and stage".to_owned(),
    ];
    let (shown, rest) = accounts.split_at(accounts.len().min(MAX_ROWS));
    let mut slow_paths = Vec::new();
    for account in shown {
        let times = Times::of(std::slice::from_ref(account));
        let title = account.title();
        lines.push(times.row(&total, &title));
        if times.share_of(&total) >= NOTABLE_SHARE {
            for path in slow_paths_of(account) {
                slow_paths.push(format!("    {title}: {path}"));
            }
        }
    }
    if !rest.is_empty() {
        lines.push(Times::of(rest).row(&total, &format!("{} more", rest.len())));
    }
    lines.push(total.row(&total, "in all"));

    let translating = milliseconds(&profile.translation_nanoseconds);
    let submissions = milliseconds(&profile.submission_nanoseconds);
    lines.push(format!("  Creating shaders took {translating:.2} ms."));
    lines.push(format!(
        "  Submissions took {submissions:.2} ms by the clock, with their copies, clears and bins."
    ));
    let scalar = profile.scalar_primitives.load(Ordering::Relaxed);
    if scalar > 0 {
        slow_paths.push(format!("    primitives set up one at a time: {scalar}"));
    }
    if slow_paths.is_empty() {
        lines.push("  No slow path was taken.".to_owned());
    } else {
        lines.push("  Slow paths:".to_owned());
        lines.extend(slow_paths);
    }
    lines.join("\n")
}

fn slow_paths_of(account: &Account) -> Vec<String> {
    let Census {
        gathers,
        scatters,
        atomics,
        calls,
    } = account.census;
    let mut paths = Vec::new();
    if account.code_bytes == 0 {
        paths.push("it is interpreted".to_owned());
    }
    if account.code_bytes > LARGE_CODE_BYTES {
        let kibibytes = account.code_bytes >> 10;
        paths.push(format!("its code is large: {kibibytes} KiB"));
    }
    if calls > 0 {
        paths.push(format!(
            "calls, to shared functions or for arrays of unlike images: {calls}"
        ));
    }
    if atomics > 0 {
        paths.push(format!("atomics that lock, lane by lane: {atomics}"));
    }
    // Other tiers keep a gather ready beside every plain load.
    if account.tier == Tier::Hot && gathers + scatters > 0 {
        paths.push(format!(
            "accesses lane by lane: {gathers} that load, {scatters} that store"
        ));
    }
    paths
}
