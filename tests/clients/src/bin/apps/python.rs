//! Clients in Python, whose packages are installed under Cargo's build folder.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::runner::{Runner, build_folder};

/// Returns the folder that holds `requirement`. Compiled modules suit one version of Python, so each has its own.
fn install(requirement: &str) -> Result<PathBuf> {
    let version = Command::new("python3")
        .arg("--version")
        .output()
        .context("cannot start python3")?
        .stdout;
    let version = String::from_utf8_lossy(&version).trim().replace(' ', "-");
    let folder = build_folder()?.join("apps").join(version).join(requirement);
    if !folder.exists() {
        let partial = folder.with_file_name("partial");
        if partial.exists() {
            std::fs::remove_dir_all(&partial)?;
        }
        let mut pip = Command::new("python3");
        pip.args(["-m", "pip", "install", "--quiet", "--no-compile"]);
        pip.args([requirement, "pypng"]);
        pip.arg("--target").arg(&partial);
        ensure!(pip.status()?.success(), "pip cannot install {requirement}");
        std::fs::rename(&partial, &folder)?;
    }
    Ok(folder)
}

/// A command that runs `source`, which may import `png` and the package of `requirement`.
pub fn script(runner: &Runner, requirement: &str, source: &str) -> Result<Command> {
    let mut command = runner.command("python3");
    command
        .args(["-c", source])
        .env("PYTHONPATH", install(requirement)?);
    Ok(command)
}
