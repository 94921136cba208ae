//! The `SCORIA_*` environment variables, which are read when a device is created.

use std::path::PathBuf;
use std::time::Duration;

use ash::vk;
use scoria_cmdbuf::validation::Mode;
use scoria_jit::{Backend, Tier};

use crate::wsi::Pacing;
use scoria_runtime::{say_once, trimmed_variable};

const MAX_THREADS: usize = 256;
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
    pub tier: Option<Tier>,
    pub verify: bool,
    pub dump: Option<PathBuf>,
    pub validation: Mode,
    pub log: LogLevel,
    pub polygon_mode: vk::PolygonMode,
    pub capture: Option<PathBuf>,
    pub pacing: Pacing,
    pub timeout: Option<Duration>,
}

fn parsed<T>(name: &str, valid: &str, parse: impl FnOnce(&str) -> Option<T>) -> Option<T> {
    let value = trimmed_variable(name)?.to_string_lossy().into_owned();
    let parsed = parse(&value);
    if parsed.is_none() {
        let line = format!(
            "{name}={} is ignored; it must be {valid}",
            value.escape_debug()
        );
        say_once(&line, &line);
    }
    parsed
}

fn choice<T: Copy>(name: &str, choices: &[(&str, T)]) -> Option<T> {
    let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
    parsed(name, &format!("one of {}", names.join(", ")), |value| {
        choices
            .iter()
            .find(|choice| choice.0.eq_ignore_ascii_case(value))
            .map(|choice| choice.1)
    })
}

fn backend() -> Backend {
    let fastest = Backend::fastest();
    let wanted = choice(
        "SCORIA_BACKEND",
        &Backend::ALL.map(|backend| (backend.name(), backend)),
    );
    match wanted {
        Some(backend) if !backend.is_supported() => {
            let line = format!(
                "this CPU cannot run SCORIA_BACKEND={}, so {} is used",
                backend.name(),
                fastest.name()
            );
            say_once(&line, &line);
            fastest
        }
        _ => wanted.unwrap_or(fastest),
    }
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

/// This one is read when the physical device's properties are, which is before any device exists.
pub fn overrides_conformance() -> bool {
    choice("SCORIA_CONFORMANCE_OVERRIDE", &[("0", false), ("1", true)]).unwrap_or(false)
}

fn pacing() -> Pacing {
    let parse = |value: &str| match value.to_ascii_lowercase().as_str() {
        "auto" => Some(Pacing::Display),
        "off" | "0" => Some(Pacing::Off),
        number => {
            let rate: f64 = number
                .parse()
                .ok()
                .filter(|rate| (1.0..=MAX_REFRESH_RATE).contains(rate))?;
            Some(Pacing::Period(Duration::from_secs_f64(1.0 / rate)))
        }
    };
    let valid = format!("auto, off, or a number of hertz from 1 to {MAX_REFRESH_RATE}");
    parsed("SCORIA_REFRESH_RATE", &valid, parse).unwrap_or(Pacing::Display)
}

impl Settings {
    pub fn from_environment() -> Settings {
        use vk::PolygonMode as Polygon;
        let threads = parsed(
            "SCORIA_THREADS",
            &format!("a number from 1 to {MAX_THREADS}"),
            |value| {
                value
                    .parse()
                    .ok()
                    .filter(|count| (1..=MAX_THREADS).contains(count))
            },
        );
        let seconds = |value: &str| {
            Duration::try_from_secs_f64(value.parse().ok()?)
                .ok()
                .filter(|time| !time.is_zero())
        };
        Settings {
            // The standard library's count follows the CPU affinity and the cgroup's quota.
            threads: threads.unwrap_or_else(|| {
                std::thread::available_parallelism().map_or(1, |count| count.get().min(MAX_THREADS))
            }),
            backend: backend(),
            tier: tier(),
            verify: choice("SCORIA_VERIFY", &[("0", false), ("1", true)]).unwrap_or(false),
            dump: trimmed_variable("SCORIA_DUMP").map(PathBuf::from),
            validation: choice(
                "SCORIA_VALIDATE",
                &[
                    ("off", Mode::Off),
                    ("warn", Mode::Warn),
                    ("strict", Mode::Strict),
                ],
            )
            .unwrap_or(Mode::Warn),
            log: choice(
                "SCORIA_LOG",
                &[
                    ("warn", LogLevel::Warn),
                    ("info", LogLevel::Info),
                    ("debug", LogLevel::Debug),
                ],
            )
            .unwrap_or(LogLevel::Warn),
            polygon_mode: choice(
                "SCORIA_POLYGON_MODE",
                &[
                    ("fill", Polygon::FILL),
                    ("line", Polygon::LINE),
                    ("point", Polygon::POINT),
                ],
            )
            .unwrap_or(Polygon::FILL),
            capture: trimmed_variable("SCORIA_CAPTURE").map(PathBuf::from),
            pacing: pacing(),
            timeout: parsed("SCORIA_TIMEOUT", "a positive number of seconds", seconds),
        }
    }
}
