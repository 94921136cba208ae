//! Starts programs on one driver and a private X server, and listens for the driver's complaints.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use scoria_tests::Picture;
use scoria_tests::servers::{Process, Xvfb};

const PATIENCE: Duration = Duration::from_secs(120);
const SCORIA: &str = "Scoria";

pub struct Runner {
    pub server: Xvfb,
    folder: tempfile::TempDir,
    /// What `scoria run --opengl` sets, with another manifest for the reference.
    variables: Vec<(String, String)>,
    /// What the device's name contains.
    pub device: &'static str,
}

/// A program that has ended, or has run out of time.
pub struct Attempt {
    pub succeeded: bool,
    pub log: String,
}

struct Log {
    /// What the program printed, without Scoria's announcements of its devices.
    text: String,
    /// Taken for granted on the reference, which announces nothing.
    made_device: bool,
}

/// Cargo's build folder, which this program is in.
pub fn build_folder() -> Result<PathBuf> {
    let program = std::env::current_exe()?;
    let folder = program
        .ancestors()
        .nth(2)
        .context("this program is not in a build folder")?;
    Ok(folder.to_owned())
}

fn driver_variables(reference: Option<&Path>) -> Result<Vec<(String, String)>> {
    let output = Command::new(build_folder()?.join("release/scoria"))
        .args(["env", "--opengl", "--plain"])
        .output()
        .context("the scoria command is missing: run `cargo xtask build`")?;
    let mut variables = Vec::new();
    for line in String::from_utf8(output.stdout)?.lines() {
        let Some((name, value)) = line.split_once('=') else {
            continue;
        };
        let value = match reference {
            Some(manifest) if name.starts_with("VK_") => manifest.display().to_string(),
            _ => value.to_owned(),
        };
        variables.push((name.to_owned(), value));
    }
    Ok(variables)
}

impl Runner {
    /// Without a manifest, on Scoria.
    pub fn new(reference: Option<&Path>) -> Result<Runner> {
        let variables = driver_variables(reference)?;
        let device = match reference {
            Some(_) => "llvmpipe",
            None => SCORIA,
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
        command.stdin(Stdio::null());
        command.stdout(log.try_clone()?);
        command.stderr(log);
        let child = command
            .spawn()
            .with_context(|| format!("cannot start {}", command.get_program().display()))?;
        Ok(Process(child))
    }

    /// The last program's log. Scoria must have said nothing in it but its announcements.
    fn log(&self) -> Result<Log> {
        let bytes = std::fs::read(self.file("log"))?;
        let all = String::from_utf8_lossy(&bytes);
        let is_on_scoria = self.device == SCORIA;
        let mut made_device = !is_on_scoria;
        let mut lines = Vec::new();
        for line in all.lines() {
            let is_from_scoria = line.contains("scoria: ");
            if is_from_scoria && line.contains(" back end, ") {
                made_device = true;
            } else if is_from_scoria || (is_on_scoria && line.contains("VUID-")) {
                bail!("{line}");
            } else {
                lines.push(line);
            }
        }
        let text = lines.join("\n");
        Ok(Log { text, made_device })
    }

    fn log_of_vulkan_client(&self) -> Result<String> {
        let log = self.log()?;
        ensure!(
            log.made_device,
            "it created no device on Scoria: {}",
            last_lines(&log.text)
        );
        Ok(log.text)
    }

    /// Runs a program to its end.
    pub fn attempt(&self, command: &mut Command, patience: Duration) -> Result<Attempt> {
        let mut process = self.start(command)?;
        let Process(child) = &mut process;
        let start = Instant::now();
        while child.try_wait()?.is_none() && start.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(5));
        }
        let succeeded = child.try_wait()?.is_some_and(|status| status.success());
        let log = self.log()?.text;
        Ok(Attempt { succeeded, log })
    }

    /// Runs a program that must succeed on this driver, and returns what it printed.
    pub fn output(&self, command: &mut Command) -> Result<String> {
        let attempt = self.attempt(command, PATIENCE)?;
        ensure!(
            attempt.succeeded,
            "{} failed: {}",
            command.get_program().display(),
            last_lines(&attempt.log)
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
        let Process(child) = &mut process;
        let start = Instant::now();
        let mut pictures = Vec::new();
        while pictures.len() < count {
            let is_running = child.try_wait()?.is_none() && start.elapsed() < PATIENCE;
            ensure!(
                is_running,
                "{} showed no picture: {}",
                command.get_program().display(),
                last_lines(&self.log()?.text)
            );
            let picture = screenshot();
            if has_detail(&picture) {
                pictures.push(picture);
            }
            std::thread::sleep(Duration::from_millis(23));
        }
        self.log_of_vulkan_client()?;
        Ok(pictures)
    }
}

pub fn has_detail(picture: &Picture) -> bool {
    let colours: HashSet<_> = picture.pixels.iter().step_by(7).collect();
    colours.len() > 8
}

fn last_lines(log: &str) -> String {
    let lines: Vec<&str> = log
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    lines[lines.len().saturating_sub(4)..].join(" / ")
}
