//! Measures one row on every driver. Each has a process of its own, and they take turns run by run.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail};

use super::outcome::Outcome;
use super::{CHECK, TIME};
use crate::drivers::Driver;
use crate::worker::{READY, UNSUPPORTED};

pub struct Measurement {
    /// Of the fastest run. Runs are short, and other load only adds time.
    pub time: f64,
    pub outcome: Outcome,
}

struct Process {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Process {
    fn start(driver: &Driver, server_flag: &str) -> Result<Self> {
        let mut child = Command::new(std::env::current_exe()?)
            .arg(server_flag)
            .arg(&driver.manifest)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("a pipe")).lines();
        Ok(Process { child, answers })
    }

    fn ask(&mut self, request: &str) -> Result<String> {
        writeln!(self.child.stdin.as_ref().expect("a pipe"), "{request}")?;
        Ok(self.answers.next().context("the process died")??)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both calls fail harmlessly on a child that has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Client<'a> {
    driver: &'a Driver,
    server_flag: &'static str,
    /// It serves row after row, and is replaced if it fails.
    process: Option<Process>,
}

impl<'a> Client<'a> {
    pub fn new(driver: &'a Driver, server_flag: &'static str) -> Self {
        Client {
            driver,
            server_flag,
            process: None,
        }
    }

    fn ask(&mut self, request: &str) -> Result<String> {
        let process = match &mut self.process {
            Some(process) => process,
            None => self
                .process
                .insert(Process::start(self.driver, self.server_flag)?),
        };
        process.ask(request)
    }

    /// An empty list of times, or `None` if the driver lacks a feature.
    fn load(&mut self, request: &str) -> Result<Option<Vec<f64>>> {
        match self.ask(request)?.as_str() {
            READY => Ok(Some(Vec::new())),
            UNSUPPORTED => Ok(None),
            other => bail!("unexpected output: {other}"),
        }
    }

    fn time(&mut self) -> Result<f64> {
        Ok(self.ask(TIME)?.parse()?)
    }

    fn finish(&mut self, times: Vec<f64>) -> Result<Measurement> {
        Ok(Measurement {
            time: times.into_iter().fold(f64::INFINITY, f64::min),
            outcome: self.ask(CHECK)?.parse()?,
        })
    }
}

/// One result for each client: `None` if its driver lacks a feature that the row needs.
pub fn measure(
    clients: &mut [Client],
    request: &str,
    runs: u32,
) -> Vec<Result<Option<Measurement>>> {
    let mut slots = Vec::new();
    for client in &mut *clients {
        slots.push(client.load(request));
    }
    for _ in 0..runs {
        for (client, slot) in clients.iter_mut().zip(&mut slots) {
            if let Ok(Some(times)) = slot {
                match client.time() {
                    Ok(time) => times.push(time),
                    Err(error) => *slot = Err(error),
                }
            }
        }
    }
    let mut results = Vec::new();
    for (client, slot) in clients.iter_mut().zip(slots) {
        let result = slot.and_then(|times| times.map(|times| client.finish(times)).transpose());
        if result.is_err() {
            client.process = None;
        }
        results.push(result);
    }
    results
}
