//! The `scoria` command.

mod doctor;
mod environment;
mod installation;
mod places;
mod probe;

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use anyhow::Result;
use clap::Parser;

use crate::environment::Settings;

/// Runs programs on Scoria, a Vulkan driver for the CPU.
#[derive(Parser)]
#[command(name = "scoria", version)]
enum Task {
    /// Run a program with Scoria as its only Vulkan driver.
    Run {
        #[command(flatten)]
        settings: Settings,
        /// The program and its arguments.
        #[arg(required = true, trailing_var_arg = true)]
        program: Vec<OsString>,
    },
    /// Print the variables that `run` sets, for `eval "$(scoria env)"`.
    Env {
        #[command(flatten)]
        settings: Settings,
        /// Print plain NAME=VALUE lines, for an environment file.
        #[arg(long)]
        plain: bool,
    },
    /// Check the installation, and say how to fix what is wrong.
    Doctor,
    /// Copy this command and its driver into a prefix.
    Install {
        /// Where bin/, lib/ and share/ go [default: ~/.local, with $XDG_DATA_HOME for share/ if it is set].
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
    },
    /// Remove what `install` wrote.
    Uninstall {
        /// [default: the prefix of this command if it is installed, or else ~/.local]
        #[arg(long, value_name = "DIR")]
        prefix: Option<PathBuf>,
    },
    /// The doctor's child process.
    #[command(hide = true)]
    Probe,
}

/// A shell's codes for a program that is missing and for one that cannot run.
const NOT_FOUND: u8 = 127;
const NOT_RUNNABLE: u8 = 126;

/// Replaces this process, and so returns only if the program cannot start.
fn become_program(program: &[OsString], settings: &Settings) -> Result<ExitCode> {
    let mut command = Command::new(&program[0]);
    command.args(&program[1..]).envs(settings.variables()?);
    let error = command.exec();
    eprintln!("scoria: cannot run {}: {error}", program[0].display());
    let code = match error.kind() {
        std::io::ErrorKind::NotFound => NOT_FOUND,
        _ => NOT_RUNNABLE,
    };
    Ok(code.into())
}

fn perform(task: Task) -> Result<ExitCode> {
    match task {
        Task::Run { settings, program } => return become_program(&program, &settings),
        Task::Env { settings, plain } => {
            let script = settings.script(plain)?;
            std::io::stdout().write_all(&script)?;
        }
        Task::Doctor => {
            let is_well = doctor::run();
            if !is_well {
                return Ok(ExitCode::FAILURE);
            }
        }
        Task::Install { prefix } => installation::install(prefix)?,
        Task::Uninstall { prefix } => installation::uninstall(prefix)?,
        Task::Probe => probe::run()?,
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    perform(Task::parse()).unwrap_or_else(|error| {
        eprintln!("scoria: {error:#}");
        ExitCode::FAILURE
    })
}
