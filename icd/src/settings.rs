//! The `SCORIA_*` environment variables, which are read when a device is created.

use std::path::PathBuf;
use std::thread::available_parallelism;
use std::time::Duration;

use ash::vk;
use scoria_cmdbuf::validation::Mode;
use scoria_image::TilePool;
use scoria_jit::{Backend, Tier};
use scoria_runtime::{say_once, trimmed_variable};

use crate::wsi::Pacing;

const MAX_THREADS: usize = 256;
const DEFAULT_DECODED_MIB: usize = 160;
const MAX_REFRESH_RATE: f64 = 1000.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LogLevel {
    Warn,
    Info,
    Debug,
}

pub struct Settings {
    pub threads: usize,
    pub backend: Backend,
    /// For the decoded tiles of compressed images.
    pub decoded_bytes: usize,
    pub tier: Option<Tier>,
    pub verify: bool,
    pub dump: Option<PathBuf>,
    pub profile: bool,
    pub validation: Mode,
    pub log: LogLevel,
    pub polygon_mode: vk::PolygonMode,
    pub capture: Option<PathBuf>,
    pub pacing: Pacing,
    pub timeout: Option<Duration>,
}

/// Gives `None` if the variable is unset or invalid. `valid` completes the warning's "it must be".
fn parsed<T>(name: &str, valid: &str, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
    let value = trimmed_variable(name)?.to_string_lossy().into_owned();
    let parsed = parse(&value);
    if parsed.is_none() {
        let shown = value.escape_debug();
        let line = format!("{name}={shown} is ignored; it must be {valid}");
        say_once(&line, &line);
    }
    parsed
}

fn choice<T: Copy>(name: &str, choices: &[(&str, T)]) -> Option<T> {
    let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
    let valid = format!("one of {}", words.join(", "));
    parsed(name, &valid, |value| {
        let &(_, meaning) = choices
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(value))?;
        Some(meaning)
    })
}

fn is_switched_on(name: &str) -> bool {
    choice(name, &[("0", false), ("1", true)]).unwrap_or(false)
}

fn path(name: &str) -> Option<PathBuf> {
    trimmed_variable(name).map(PathBuf::from)
}

fn threads() -> usize {
    let valid = format!("a number from 1 to {MAX_THREADS}");
    let wanted = parsed("SCORIA_THREADS", &valid, |value| {
        let count = value.parse().ok()?;
        (1..=MAX_THREADS).contains(&count).then_some(count)
    });
    // The standard library's count follows the CPU affinity and the cgroup's quota.
    let available = || available_parallelism().map_or(1, |count| count.get().min(MAX_THREADS));
    wanted.unwrap_or_else(available)
}

fn decoded_bytes() -> usize {
    const MIB: usize = 1 << 20;
    let most = TilePool::MAX_BYTES / MIB;
    let valid = format!("a number of MiB from 0 to {most}");
    let wanted = parsed("SCORIA_DECODE_CACHE", &valid, |value| {
        value.parse().ok().filter(|&size| size <= most)
    });
    wanted.unwrap_or(DEFAULT_DECODED_MIB) * MIB
}

fn backend() -> Backend {
    let fastest = Backend::fastest();
    let choices = Backend::ALL.map(|backend| (backend.name(), backend));
    let Some(wanted) = choice("SCORIA_BACKEND", &choices) else {
        return fastest;
    };
    if wanted.is_supported() {
        return wanted;
    }
    let line = format!(
        "this CPU cannot run SCORIA_BACKEND={}, so {} is used",
        wanted.name(),
        fastest.name()
    );
    say_once(&line, &line);
    fastest
}

fn tier() -> Option<Tier> {
    let choices = [
        ("auto", None),
        ("unoptimised", Some(Tier::Unoptimised)),
        ("first", Some(Tier::First)),
        ("last", Some(Tier::Staged)),
        ("finest", Some(Tier::FinestStages)),
    ];
    choice("SCORIA_TIER", &choices).flatten()
}

fn validation() -> Mode {
    let choices = [
        ("off", Mode::Off),
        ("warn", Mode::Warn),
        ("strict", Mode::Strict),
    ];
    choice("SCORIA_VALIDATE", &choices).unwrap_or(Mode::Warn)
}

fn log_level() -> LogLevel {
    let choices = [
        ("warn", LogLevel::Warn),
        ("info", LogLevel::Info),
        ("debug", LogLevel::Debug),
    ];
    choice("SCORIA_LOG", &choices).unwrap_or(LogLevel::Warn)
}

fn polygon_mode() -> vk::PolygonMode {
    let choices = [
        ("fill", vk::PolygonMode::FILL),
        ("line", vk::PolygonMode::LINE),
        ("point", vk::PolygonMode::POINT),
    ];
    choice("SCORIA_POLYGON_MODE", &choices).unwrap_or(vk::PolygonMode::FILL)
}

/// This one is read when the physical device's properties are, which is before any device exists.
pub fn overrides_conformance() -> bool {
    is_switched_on("SCORIA_CONFORMANCE_OVERRIDE")
}

fn pacing() -> Pacing {
    let parse = |value: &str| match value.to_ascii_lowercase().as_str() {
        "auto" => Some(Pacing::Display),
        "off" | "0" => Some(Pacing::Off),
        number => {
            let rate: f64 = number.parse().ok()?;
            if !(1.0..=MAX_REFRESH_RATE).contains(&rate) {
                return None;
            }
            Some(Pacing::Period(Duration::from_secs_f64(1.0 / rate)))
        }
    };
    let valid = format!("auto, off, or a number of hertz from 1 to {MAX_REFRESH_RATE}");
    parsed("SCORIA_REFRESH_RATE", &valid, parse).unwrap_or(Pacing::Display)
}

fn timeout() -> Option<Duration> {
    parsed("SCORIA_TIMEOUT", "a positive number of seconds", |value| {
        let seconds = value.parse().ok()?;
        let timeout = Duration::try_from_secs_f64(seconds).ok()?;
        (!timeout.is_zero()).then_some(timeout)
    })
}

impl Settings {
    pub fn from_environment() -> Settings {
        Settings {
            threads: threads(),
            backend: backend(),
            decoded_bytes: decoded_bytes(),
            tier: tier(),
            verify: is_switched_on("SCORIA_VERIFY"),
            dump: path("SCORIA_DUMP"),
            profile: is_switched_on("SCORIA_PROFILE"),
            validation: validation(),
            log: log_level(),
            polygon_mode: polygon_mode(),
            capture: path("SCORIA_CAPTURE"),
            pacing: pacing(),
            timeout: timeout(),
        }
    }
}
