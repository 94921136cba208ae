//! Starts programs on one driver and a private X server, and listens for the driver's complaints.

use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use scoria_tests::Picture;
use scoria_tests::servers::{Process, Xvfb};

const PATIENCE: Duration = Duration::from_secs(120);

pub struct Runner {
    pub server: Xvfb,
    folder: tempfile::TempDir,
    /// What `scoria run --opengl` sets, with another manifest for the reference.
    variables: Vec<(String, String)>,
    /// What the device's name contains.
    pub device: &'static str,
}

/// Cargo's build folder, which this program is in.
pub fn build_folder() -> Result<PathBuf> {
    Ok(std::env::current_exe()?
        .ancestors()
        .nth(2)
        .context("this program is not in a build folder")?
        .to_owned())
}

impl Runner {
    /// Without a manifest, on Scoria.
    pub fn new(reference: Option<&Path>) -> Result<Runner> {
        let output = Command::new(build_folder()?.join("release/scoria"))
            .args(["env", "--opengl", "--plain"])
            .output();
        let text = String::from_utf8(
            output
                .context("the scoria command is missing: run `cargo xtask build`")?
                .stdout,
        )?;
        let variable = |(name, value): (&str, &str)| {
            let other = reference
                .filter(|_| name.starts_with("VK_"))
                .map(|manifest| manifest.display().to_string());
            (name.to_owned(), other.unwrap_or(value.to_owned()))
        };
        let variables = text
            .lines()
            .filter_map(|line| line.split_once('='))
            .map(variable)
            .collect();
        let device = if reference.is_some() {
            "llvmpipe"
        } else {
            "Scoria"
        };
        Ok(Runner {
            server: Xvfb::start(true),
            folder: tempfile::tempdir()?,
            variables,
            device,
        })
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        self.on_driver(self.server.client(program))
    }

    pub fn on_driver(&self, mut command: Command) -> Command {
        command
            .envs(self.variables.iter().cloned())
            .env("SCORIA_LOG", "info")
            .current_dir(self.folder.path());
        command
    }

    fn start(&self, command: &mut Command) -> Result<Process> {
        let log = File::create(self.file("log"))?;
        let child = command
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log)
            .spawn();
        Ok(Process(child.with_context(|| {
            format!("cannot start {}", command.get_program().display())
        })?))
    }

    /// What the last program printed, and whether it created a device. Scoria must have said nothing else.
    fn log(&self) -> Result<(String, bool)> {
        let log = String::from_utf8_lossy(&std::fs::read(self.file("log"))?).into_owned();
        let (announcements, rest): (Vec<&str>, Vec<&str>) = log
            .lines()
            .partition(|line| line.contains("scoria: ") && line.contains(" back end, "));
        let complaint = rest.iter().find(|line| {
            line.contains("scoria: ") || self.device == "Scoria" && line.contains("VUID-")
        });
        ensure!(complaint.is_none(), "{}", complaint.unwrap_or(&""));
        Ok((
            rest.join("\n"),
            !announcements.is_empty() || self.device != "Scoria",
        ))
    }

    fn log_of_vulkan_client(&self) -> Result<String> {
        let (log, made_device) = self.log()?;
        ensure!(
            made_device,
            "it created no device on Scoria: {}",
            last_lines(&log)
        );
        Ok(log)
    }

    /// Runs a program to its end, and returns whether it succeeded and what it printed.
    pub fn attempt(&self, command: &mut Command, patience: Duration) -> Result<(bool, String)> {
        let mut process = self.start(command)?;
        let start = Instant::now();
        while process.0.try_wait()?.is_none() && start.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok((
            process.0.try_wait()?.is_some_and(|status| status.success()),
            self.log()?.0,
        ))
    }

    /// Runs a program that must succeed on this driver, and returns what it printed.
    pub fn output(&self, command: &mut Command) -> Result<String> {
        let (succeeded, log) = self.attempt(command, PATIENCE)?;
        ensure!(
            succeeded,
            "{} failed: {}",
            command.get_program().display(),
            last_lines(&log)
        );
        self.log_of_vulkan_client()
    }

    /// Starts a program that keeps running, and takes screenshots from when it has drawn something.
    pub fn watch(
        &self,
        command: &mut Command,
        count: usize,
        screenshot: impl Fn() -> Picture,
    ) -> Result<Vec<Picture>> {
        let mut process = self.start(command)?;
        let start = Instant::now();
        let mut pictures = Vec::new();
        while pictures.len() < count {
            let is_running = process.0.try_wait()?.is_none() && start.elapsed() < PATIENCE;
            ensure!(
                is_running,
                "{} showed no picture: {}",
                command.get_program().display(),
                last_lines(&self.log()?.0)
            );
            pictures.extend(Some(screenshot()).filter(has_detail));
            std::thread::sleep(Duration::from_millis(23));
        }
        self.log_of_vulkan_client().map(|_| pictures)
    }
}

pub fn has_detail(picture: &Picture) -> bool {
    picture
        .pixels
        .iter()
        .step_by(7)
        .collect::<std::collections::HashSet<_>>()
        .len()
        > 8
}

fn last_lines(log: &str) -> String {
    let lines: Vec<&str> = log
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    lines[lines.len().saturating_sub(4)..].join(" / ")
}
