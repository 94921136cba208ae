//! Measures one case on every back end. Each has a process of its own, and they take turns step by step, so that a
//! change in the machine's load falls on all alike. `tests/apps/worker.py` is the other side.

use std::fs::File;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use scoria_tests::loader::select_driver;

use super::catalogue::{Application, Case};
use crate::drivers::Driver;
use crate::worker::median;

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/apps");

/// Steps after the first run, in which drivers finish optimising and touch their memory.
const UNTIMED_STEPS: u32 = 2;

/// How much of a failed worker's output is shown.
const LOG_LINES: usize = 8;

#[derive(Clone, Copy)]
pub struct Method {
    pub steps: u32,
    /// Saves minutes of lavapipe's compiling, but flatters its first run and its memory.
    pub keeps_shader_cache: bool,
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

pub struct Measurement {
    /// From opening the device to the end of the first step.
    pub first_milliseconds: f64,
    /// The median step.
    pub steady_milliseconds: f64,
    pub mebibytes: f64,
    pub result: Vec<f32>,
}

/// One outcome for each back end.
pub fn in_turns(
    job: &Job,
    backends: &[Backend],
    method: Method,
) -> Result<Vec<Result<Measurement>>> {
    let scratch = tempfile::tempdir()?;
    let mut workers = Vec::new();
    for (index, backend) in backends.iter().enumerate() {
        let stem = scratch.path().join(index.to_string());
        workers.push(Worker::start(job, backend, method, &stem));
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

struct Worker {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
    log: PathBuf,
    result: PathBuf,
    first_milliseconds: f64,
    step_milliseconds: Vec<f64>,
}

impl Worker {
    /// Returns once the first run is over. The names of the worker's files begin with `stem`.
    fn start(job: &Job, backend: &Backend, method: Method, stem: &Path) -> Result<Self> {
        let log = stem.with_extension("log");
        let result = stem.with_extension("f32");
        let mut command = Command::new("python3");
        command.arg(format!("{SCRIPTS}/run_{}.py", job.application.name));
        command.args([job.case.name, "--worker"]);
        command.arg("--save").arg(&result);
        command.env("PYTHONPATH", &job.packages);
        let disables_cache = !method.keeps_shader_cache;
        command.env("MESA_SHADER_CACHE_DISABLE", disables_cache.to_string());
        command.env("MESA_SHADER_CACHE_DIR", job.packages.join("shader-cache"));
        match backend {
            Backend::Vulkan(driver) => select_driver(&mut command, &driver.manifest),
            Backend::Native => command.arg("--native"),
        };
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(&log)?)
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("a pipe")).lines();
        let mut worker = Self {
            child,
            answers,
            log,
            result,
            first_milliseconds: 0.0,
            step_milliseconds: Vec::new(),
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
        Ok(())
    }

    fn finish(mut self) -> Result<Measurement> {
        drop(self.child.stdin.take());
        let mebibytes = self.answer()?;
        self.wait()?;
        let bytes = std::fs::read(&self.result)?;
        let (words, _) = bytes.as_chunks();
        let timed = &self.step_milliseconds[UNTIMED_STEPS as usize..];
        Ok(Measurement {
            first_milliseconds: self.first_milliseconds,
            steady_milliseconds: median(timed.to_vec()),
            mebibytes,
            result: words.iter().copied().map(f32::from_le_bytes).collect(),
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
