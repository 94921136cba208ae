//! Measures one scene on every driver. Each has a process of its own, and they take turns frame by frame, so
//! that a change in the machine's load falls on all alike.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use scoria_tests::Picture;

use crate::drivers::Driver;
use crate::scenes::Scene;
use crate::worker::{READY, UNSUPPORTED};

/// Untimed frames, in which drivers compile shaders and touch their memory.
pub const WARM_UP_FRAMES: u32 = 2;

pub struct Measurement {
    pub milliseconds: f64,
    pub mebibytes: f64,
    pub picture: Picture,
}

/// One result for each driver: `None` if it lacks a feature that the scene needs.
pub fn measure(scene: &Scene, drivers: &[Driver], frames: u32, pictures: &Path) -> Vec<Result<Option<Measurement>>> {
    let mut workers: Vec<_> = drivers.iter().map(|driver| Worker::start(scene, driver, pictures)).collect();
    for _ in 0..WARM_UP_FRAMES + frames {
        for slot in &mut workers {
            if let Ok(Some(worker)) = slot
                && let Err(error) = worker.frame()
            {
                *slot = Err(error);
            }
        }
    }
    workers.into_iter().map(|worker| worker?.map(Worker::finish).transpose()).collect()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

struct Worker {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
    picture: PathBuf,
    times: Vec<f64>,
}

impl Worker {
    fn start(scene: &Scene, driver: &Driver, pictures: &Path) -> Result<Option<Self>> {
        let picture = pictures.join(format!("{}.{}.png", scene.name, driver.label));
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["--worker", "--run", scene.name, "--save"]).args([&picture, &driver.manifest]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("a pipe")).lines();
        let mut worker = Self { child, answers, picture, times: Vec::new() };
        let answer = worker.answer()?;
        ensure!(answer == READY || answer == UNSUPPORTED, "unexpected output: {answer}");
        Ok((answer == READY).then_some(worker))
    }

    fn answer(&mut self) -> Result<String> {
        Ok(self.answers.next().context("the process died")??)
    }

    fn frame(&mut self) -> Result<()> {
        writeln!(self.child.stdin.as_ref().expect("a pipe"))?;
        let milliseconds = self.answer()?.parse()?;
        self.times.push(milliseconds);
        Ok(())
    }

    fn finish(mut self) -> Result<Measurement> {
        drop(self.child.stdin.take());
        let mebibytes = self.answer()?.parse()?;
        let status = self.child.wait()?;
        ensure!(status.success(), "the process failed ({status})");
        let milliseconds = median(self.times.split_off(WARM_UP_FRAMES as usize));
        Ok(Measurement { milliseconds, mebibytes, picture: Picture::load(&self.picture)? })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Both calls fail harmlessly on a child that has already been reaped.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
