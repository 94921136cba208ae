//! Installs an application's packages: Debian's on the system, and the others under Cargo's build folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::catalogue::{Application, Package};

/// Lists what a folder holds. It is written last, so an installation that was cut short is done again.
const RECEIPT: &str = "installed.txt";

/// Returns the folder that holds the packages, for `PYTHONPATH`.
pub fn ensure(application: &Application) -> Result<PathBuf> {
    let folder = folder_for_this_python()?.join(application.name);
    let receipt = format!("{:#?}\n", application.packages);
    let is_current = std::fs::read_to_string(folder.join(RECEIPT)).is_ok_and(|old| old == receipt);
    if !is_current {
        eprintln!("Installing {} in {}", application.name, folder.display());
        if folder.exists() {
            std::fs::remove_dir_all(&folder)?;
        }
        std::fs::create_dir_all(&folder)?;
    }
    let mut requirements = Vec::new();
    for package in application.packages {
        match package {
            // The folder may have been filled on another system, so its receipt says nothing of these.
            Package::Debian(name) => ensure_debian(name)?,
            _ if is_current => {}
            Package::Pypi(requirement) => requirements.push(*requirement),
            Package::PypiData {
                requirement,
                built_for_python,
            } => {
                let mut pip = pip_install(&[requirement], &folder)?;
                run(pip.args(["--python-version", built_for_python]))?;
            }
            Package::Npm(specifier) => npm_install(specifier, &folder)?,
        }
    }
    if !requirements.is_empty() {
        // Together, since wheels such as PySide's share a folder, which a second run of pip would replace.
        run(&mut pip_install(&requirements, &folder)?)?;
    }
    std::fs::write(folder.join(RECEIPT), receipt)?;
    Ok(folder)
}

/// Compiled modules suit one version of Python, so each has a folder of its own.
fn folder_for_this_python() -> Result<PathBuf> {
    ensure_debian("python3")?;
    let output = Command::new("python3").arg("--version").output()?;
    let version = String::from_utf8(output.stdout)?.trim().replace(' ', "-");
    let program = std::env::current_exe()?;
    let build_folder = program
        .ancestors()
        .nth(2)
        .context("this program is not in a build folder")?;
    Ok(build_folder.join("apps").join(version))
}

fn pip_install(requirements: &[&str], folder: &Path) -> Result<Command> {
    let probe = Command::new("python3")
        .args(["-c", "import pip"])
        .output()?;
    if !probe.status.success() {
        apt_install("python3-pip")?;
    }
    let mut pip = Command::new("python3");
    pip.args(["-m", "pip", "install", "--quiet"]);
    pip.args(requirements);
    pip.args(["--no-deps", "--only-binary=:all:"]);
    // Many packages bring a `bin` folder, and without this pip warns that one is there already.
    pip.arg("--upgrade");
    pip.arg("--target").arg(folder);
    pip.env("PIP_ROOT_USER_ACTION", "ignore");
    Ok(pip)
}

fn npm_install(specifier: &str, folder: &Path) -> Result<()> {
    ensure_debian("npm")?;
    let mut npm = Command::new("npm");
    npm.args(["install", "--loglevel=error", specifier]);
    npm.args(["--no-save", "--no-audit", "--no-fund", "--ignore-scripts"]);
    run(npm.arg("--prefix").arg(folder))
}

fn ensure_debian(name: &str) -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    if std::env::split_paths(&path).any(|folder| folder.join(name).is_file()) {
        return Ok(());
    }
    let query = Command::new("dpkg-query")
        .args(["--show", "--showformat=${db:Status-Status}\n", name])
        .output();
    let Ok(query) = query else {
        eprintln!("note: this needs your system's equivalent of Debian's {name}");
        return Ok(());
    };
    let statuses = String::from_utf8_lossy(&query.stdout);
    if statuses.lines().any(|status| status == "installed") {
        return Ok(());
    }
    apt_install(name)
}

/// Asks for no password, and says what to install if that fails.
fn apt_install(package: &str) -> Result<()> {
    eprintln!("Installing Debian's {package}");
    // SAFETY: it takes no arguments and cannot fail.
    let is_root = unsafe { libc::geteuid() } == 0;
    let apt_get = |arguments: &[&str]| {
        let mut command = Command::new("env");
        if !is_root {
            command.args(["sudo", "--non-interactive", "env"]);
        }
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]);
        run(command.args(arguments)).with_context(|| format!("install {package}, and try again"))
    };
    apt_get(&["update"])?;
    apt_get(&["install", "-y", "--no-install-recommends", package])
}

fn run(command: &mut Command) -> Result<()> {
    // Standard output is for the table.
    let status = command.stdout(std::io::stderr()).status()?;
    ensure!(status.success(), "{command:?} failed ({status})");
    Ok(())
}
