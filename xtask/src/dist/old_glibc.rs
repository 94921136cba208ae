//! Builds the driver and the command for an older glibc than this system's.
//!
//! A linker binds each symbol to the newest version that it sees, and since 2.34 it finds the thread and `dlopen`
//! functions in another library than before. Zig knows the symbols of every release, so it does the linking.

use std::env::consts::ARCH;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::workspace::{Workspace, capture, run};

/// That of Debian 10, RHEL 8 and manylinux_2_28.
pub const OLDEST_GLIBC: &str = "2.28";
const ZIG_VERSION: &str = "0.17.1";

/// Unless `folder` exists, has `fill` write it under another name, so that an interruption leaves no half of it.
fn create_once(folder: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    if !folder.exists() {
        let partial = super::fresh_folder(folder.with_file_name("partial"))?;
        fill(&partial)?;
        fs::rename(&partial, folder)?;
    }
    Ok(())
}

fn zig(folder: &Path) -> Result<PathBuf> {
    if let Some(chosen) = std::env::var_os("ZIG").filter(|path| !path.is_empty()) {
        return Ok(chosen.into());
    }
    let package = folder.join(format!("zig-{ZIG_VERSION}"));
    create_once(&package, |partial| {
        eprintln!("Installing Zig {ZIG_VERSION} in {}", package.display());
        let mut pip = Command::new("python3");
        pip.args(["-m", "pip", "install", "--quiet", "--no-compile"]);
        pip.arg(format!("ziglang=={ZIG_VERSION}"));
        pip.arg("--target").arg(partial);
        capture(&mut pip)
            .context("packages are linked by Zig: install python3-pip, or set ZIG to a zig")?;
        Ok(())
    })?;
    Ok(package.join("ziglang/zig"))
}

/// rustc takes a linker with no arguments. Cargo links again when its path changes, so that names the versions.
fn linker_script(folder: &Path) -> Result<PathBuf> {
    let script = folder.join(format!("link-{ZIG_VERSION}-glibc-{OLDEST_GLIBC}"));
    fs::write(
        &script,
        format!("#!/bin/sh\nexec \"$ZIG\" cc -target {ARCH}-linux-gnu.{OLDEST_GLIBC} \"$@\"\n"),
    )?;
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755))?;
    Ok(script)
}

/// Returns the folder that holds both files.
pub fn build(workspace: &Workspace) -> Result<PathBuf> {
    let folder = workspace.target.join("old-glibc");
    // The ordinary build stays as it is. Starting from a copy of it leaves only the two last crates to compile.
    let built = folder.join("release");
    create_once(&built, |partial| {
        workspace.build_driver()?;
        let ordinary = workspace.build_command()?.with_file_name(".");
        run(Command::new("cp").arg("-a").arg(ordinary).arg(partial))
    })?;

    let zig = zig(&folder)?;
    let linker = linker_script(&folder)?;
    for (package, product) in [
        ("scoria-icd", "--lib"),
        ("scoria-loader-manifest", "--bin=scoria"),
    ] {
        let mut cargo = workspace.cargo();
        cargo
            .env("CARGO_TARGET_DIR", &folder)
            .env("ZIG", &zig)
            .env("ZIG_GLOBAL_CACHE_DIR", folder.join("zig-cache"));
        cargo.args(["rustc", "--release", "--package", package, product]);
        cargo
            .arg("--")
            .arg(format!("-Clinker={}", linker.display()));
        run(&mut cargo)?;
    }
    Ok(built)
}
