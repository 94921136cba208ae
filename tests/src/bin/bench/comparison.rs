//! Measures one scene on every driver. Each has a process of its own, and they take turns frame by frame, so
//! that a change in the machine's load falls on all alike.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use scoria_tests::Picture;
use scoria_tests::scenes::Scene;

use crate::drivers::Driver;
use crate::worker::{READY, UNSUPPORTED, WARM_UP_FRAMES, median};

pub struct Measurement {
    /// The median frame.
    pub milliseconds: f64,
    pub fastest_milliseconds: f64,
    /// CPU time over elapsed time, in the fastest frame. In others, time lost to a hypervisor would look like idleness.
    pub busy_threads: f64,
    pub mebibytes: f64,
    pub picture: Picture,
}

pub struct Run<'a> {
    pub scene: &'a Scene,
    pub driver: &'a Driver,
    pub multiple: u32,
    /// For Scoria, in place of its default.
    pub threads: Option<usize>,
}

impl<'a> Run<'a> {
    pub fn new(scene: &'a Scene, driver: &'a Driver) -> Self {
        Run {
            scene,
            driver,
            multiple: 1,
            threads: None,
        }
    }
}

/// The CPU time that a process takes in a second of rest after a frame.
pub fn idle_milliseconds(run: &Run, pictures: &Path) -> Result<f64> {
    let mut worker = Worker::start(run, pictures)?.context("the scene is unsupported")?;
    worker.frame()?;
    sleep(Duration::from_millis(50));
    let start = worker.cpu_milliseconds()?;
    sleep(Duration::from_secs(1));
    Ok(worker.cpu_milliseconds()? - start)
}

/// One result for each run: `None` if its driver lacks a feature that the scene needs.
pub fn measure(runs: &[Run], frames: u32, pictures: &Path) -> Vec<Result<Option<Measurement>>> {
    let mut workers: Vec<_> = runs
        .iter()
        .map(|run| Worker::start(run, pictures))
        .collect();
    for _ in 0..WARM_UP_FRAMES + frames {
        for slot in &mut workers {
            if let Ok(Some(worker)) = slot
                && let Err(error) = worker.frame()
            {
                *slot = Err(error);
            }
        }
    }
    workers
        .into_iter()
        .map(|worker| worker?.map(Worker::finish).transpose())
        .collect()
}

/// In milliseconds.
struct FrameTime {
    elapsed: f64,
    cpu: f64,
}

struct Worker {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
    picture: PathBuf,
    times: Vec<FrameTime>,
}

impl Worker {
    fn start(run: &Run, pictures: &Path) -> Result<Option<Self>> {
        let picture = pictures.join(format!("{}.{}.png", run.scene.name, run.driver.label));
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["--worker", "--run", run.scene.name]);
        command.arg("--save").arg(&picture);
        command.arg(&run.driver.manifest);
        command.arg("--multiple").arg(run.multiple.to_string());
        if let Some(threads) = run.threads {
            command.env("SCORIA_THREADS", threads.to_string());
        }
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("a pipe")).lines();
        let mut worker = Self {
            child,
            answers,
            picture,
            times: Vec::new(),
        };
        let answer = worker.answer()?;
        ensure!(
            answer == READY || answer == UNSUPPORTED,
            "unexpected output: {answer}"
        );
        Ok((answer == READY).then_some(worker))
    }

    fn answer(&mut self) -> Result<String> {
        let line = self.answers.next().context("the process died")?;
        Ok(line?)
    }

    /// The CPU time that its threads have used.
    fn cpu_milliseconds(&self) -> Result<f64> {
        let mut nanoseconds = 0.0;
        for thread in std::fs::read_dir(format!("/proc/{}/task", self.child.id()))? {
            let statistics = std::fs::read_to_string(thread?.path().join("schedstat"))?;
            let time_running = statistics.split(' ').next().unwrap_or_default();
            nanoseconds += time_running.parse::<f64>()?;
        }
        Ok(nanoseconds / 1e6)
    }

    fn frame(&mut self) -> Result<()> {
        writeln!(self.child.stdin.as_ref().expect("a pipe"))?;
        let answer = self.answer()?;
        let (elapsed, cpu) = answer
            .split_once(' ')
            .with_context(|| format!("unexpected output: {answer}"))?;
        self.times.push(FrameTime {
            elapsed: elapsed.parse()?,
            cpu: cpu.parse()?,
        });
        Ok(())
    }

    fn finish(mut self) -> Result<Measurement> {
        drop(self.child.stdin.take());
        let mebibytes = self.answer()?.parse()?;
        let status = self.child.wait()?;
        ensure!(status.success(), "the process failed ({status})");
        let times = &self.times[WARM_UP_FRAMES as usize..];
        let fastest = times
            .iter()
            .min_by(|a, b| a.elapsed.total_cmp(&b.elapsed))
            .context("no frame was timed")?;
        Ok(Measurement {
            milliseconds: median(times.iter().map(|time| time.elapsed).collect()),
            fastest_milliseconds: fastest.elapsed,
            busy_threads: fastest.cpu / fastest.elapsed,
            mebibytes,
            picture: Picture::load(&self.picture)?,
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
