//! Measures one case on every back end. Each has a process of its own, and they take turns step by step, so that a
//! change in the machine's load falls on all alike. `tests/apps/worker.py` is the other side.

use std::fs::File;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use scoria_tests::loader::select_driver;

use super::catalogue::{Application, Case, Group};
use super::output::Output;
use crate::drivers::Driver;
use crate::worker::median;

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/apps");

/// Steps after the first run, in which drivers finish optimising and touch their memory.
const UNTIMED_STEPS: u32 = 2;

/// How much of a failed worker's output is shown.
const LOG_LINES: usize = 8;

#[derive(Clone, Copy)]
pub struct Method<'a> {
    pub steps: u32,
    /// Saves minutes of lavapipe's compiling, but flatters its first run and its memory.
    pub keeps_shader_cache: bool,
    /// The folder in which to keep the pictures of graphics applications.
    pub pictures: Option<&'a Path>,
}

pub struct Job {
    pub application: &'static Application,
    pub case: &'static Case,
    /// The folder in which the application is installed.
    pub packages: PathBuf,
}

pub enum Backend<'a> {
    Vulkan(&'a Driver),
    /// The program's own code for the CPU.
    Native,
}

impl Backend<'_> {
    pub fn label(&self) -> &str {
        match self {
            Self::Vulkan(driver) => &driver.label,
            Self::Native => "own CPU",
        }
    }
}

pub struct Measurement {
    /// From opening the device to the end of the first step.
    pub first_milliseconds: f64,
    /// The median step.
    pub steady_milliseconds: f64,
    /// The median CPU time of the driver's threads in a step, as `tests/apps/threads.py` counts it.
    pub driver_milliseconds: f64,
    pub mebibytes: f64,
    pub result: Output,
}

/// One outcome for each back end.
pub fn in_turns(
    job: &Job,
    backends: &[Backend],
    method: Method,
) -> Result<Vec<Result<Measurement>>> {
    let scratch = tempfile::tempdir()?;
    let mut workers = Vec::new();
    for backend in backends {
        let files = Files::new(job, backend, method, scratch.path())?;
        workers.push(start_worker(job, backend, method, &files));
    }
    for _ in 0..UNTIMED_STEPS + method.steps {
        for slot in &mut workers {
            if let Ok(worker) = slot
                && let Err(error) = worker.step()
            {
                *slot = Err(error);
            }
        }
    }
    Ok(workers.into_iter().map(|worker| worker?.finish()).collect())
}

/// Where a worker writes.
struct Files {
    log: PathBuf,
    result: PathBuf,
    /// For Mesa's caches and the application's own.
    cache: PathBuf,
}

impl Files {
    fn new(job: &Job, backend: &Backend, method: Method, scratch: &Path) -> Result<Self> {
        let name = format!("{}-{}", job.application.name_of(job.case), backend.label());
        let result = match job.application.group {
            Group::Compute => scratch.join(format!("{name}.f32")),
            Group::Graphics => {
                let folder = method.pictures.unwrap_or(scratch);
                std::fs::create_dir_all(folder)?;
                folder.join(format!("{name}.png"))
            }
        };
        let cache = if method.keeps_shader_cache {
            job.packages.join("shader-cache").join(backend.label())
        } else {
            scratch.join(backend.label())
        };
        std::fs::create_dir_all(&cache)?;
        Ok(Self {
            log: scratch.join(format!("{name}.log")),
            result,
            cache,
        })
    }
}

/// A graphics application is started twice: the first process gives the first run and fills the caches for the second.
fn start_worker(job: &Job, backend: &Backend, method: Method, files: &Files) -> Result<Worker> {
    if job.application.group == Group::Compute || method.keeps_shader_cache {
        return Worker::start(job, backend, method, files);
    }
    let mut cold = Worker::start(job, backend, method, files)?;
    cold.end()?;
    let mut warm = Worker::start(job, backend, method, files)?;
    warm.first_milliseconds = cold.first_milliseconds;
    Ok(warm)
}

struct Worker {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
    group: Group,
    log: PathBuf,
    result: PathBuf,
    first_milliseconds: f64,
    step_milliseconds: Vec<f64>,
    driver_milliseconds: Vec<f64>,
}

impl Worker {
    /// Returns once the first run is over.
    fn start(job: &Job, backend: &Backend, method: Method, files: &Files) -> Result<Self> {
        let group = job.application.group;
        let mut command = Command::new("python3");
        command.arg(format!("{SCRIPTS}/run_{}.py", job.application.name));
        command.args([job.case.name, "--worker"]);
        command.arg("--save").arg(&files.result);
        command.env("PYTHONPATH", &job.packages);
        let disables_cache = group == Group::Compute && !method.keeps_shader_cache;
        command.env("MESA_SHADER_CACHE_DISABLE", disables_cache.to_string());
        command.env("MESA_SHADER_CACHE_DIR", &files.cache);
        command.env("XDG_CACHE_HOME", &files.cache);
        match backend {
            Backend::Vulkan(driver) => select_driver(&mut command, &driver.manifest),
            Backend::Native => command.arg("--native"),
        };
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(&files.log)?)
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("a pipe")).lines();
        let mut worker = Self {
            child,
            answers,
            group,
            log: files.log.clone(),
            result: files.result.clone(),
            first_milliseconds: 0.0,
            step_milliseconds: Vec::new(),
            driver_milliseconds: Vec::new(),
        };
        worker.first_milliseconds = worker.answer()?;
        Ok(worker)
    }

    fn answer(&mut self) -> Result<f64> {
        let Some(line) = self.answers.next() else {
            self.wait()?;
            bail!("the process ended early");
        };
        let line = line?;
        line.parse()
            .with_context(|| format!("unexpected output: {line}"))
    }

    fn wait(&mut self) -> Result<()> {
        let status = self.child.wait()?;
        let log = std::fs::read(&self.log)?;
        let log = String::from_utf8_lossy(&log);
        let lines: Vec<&str> = log.lines().collect();
        let ending = lines[lines.len().saturating_sub(LOG_LINES)..].join("\n    ");
        ensure!(
            status.success(),
            "the process failed ({status}):\n    {ending}"
        );
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        writeln!(self.child.stdin.as_ref().expect("a pipe"))?;
        let milliseconds = self.answer()?;
        self.step_milliseconds.push(milliseconds);
        let driver_milliseconds = self.answer()?;
        self.driver_milliseconds.push(driver_milliseconds);
        Ok(())
    }

    /// Has the process save its result and end. Returns its peak memory in MiB.
    fn end(&mut self) -> Result<f64> {
        drop(self.child.stdin.take());
        let mebibytes = self.answer()?;
        self.wait()?;
        Ok(mebibytes)
    }

    fn finish(mut self) -> Result<Measurement> {
        let mebibytes = self.end()?;
        let steady = |steps: &[f64]| median(steps[UNTIMED_STEPS as usize..].to_vec());
        Ok(Measurement {
            first_milliseconds: self.first_milliseconds,
            steady_milliseconds: steady(&self.step_milliseconds),
            driver_milliseconds: steady(&self.driver_milliseconds),
            mebibytes,
            result: Output::load(self.group, &self.result)?,
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Both calls fail harmlessly on a child that has already been reaped.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
