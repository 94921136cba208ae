//! Packages: a relocatable tarball and a .deb. Both hold what `scoria install` writes.

mod old_glibc;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use scoria_loader_manifest::{LIBRARY_NAME, write_manifest};

use self::old_glibc::OLDEST_GLIBC;
use crate::workspace::{Workspace, capture, run};

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn fresh_folder(path: PathBuf) -> Result<PathBuf> {
    if path.exists() {
        fs::remove_dir_all(&path)?;
    }
    fs::create_dir_all(&path)?;
    Ok(path)
}

/// Makes stripped copies of the driver and the command in `built`, and returns the path of the command.
fn stripped(workspace: &Workspace, built: &Path) -> Result<PathBuf> {
    let folder = fresh_folder(workspace.target.join("dist/stripped"))?;
    for name in [LIBRARY_NAME, "scoria"] {
        let mut strip = Command::new("strip");
        strip.arg(built.join(name)).arg("-o").arg(folder.join(name));
        run(&mut strip)?;
    }
    write_manifest(&folder)?;
    Ok(folder.join("scoria"))
}

fn with_prefix(command: &Path, task: &str, prefix: Option<&Path>) -> Command {
    let mut command = Command::new(command);
    command.arg(task);
    if let Some(prefix) = prefix {
        command.arg("--prefix").arg(prefix);
    }
    command
}

pub fn install(workspace: &Workspace, prefix: Option<&Path>) -> Result<()> {
    workspace.build_driver()?;
    let built = workspace.build_command()?.with_file_name("");
    let command = stripped(workspace, &built)?;
    run(&mut with_prefix(&command, "install", prefix))
}

pub fn uninstall(workspace: &Workspace, prefix: Option<&Path>) -> Result<()> {
    let command = workspace.build_command()?;
    run(&mut with_prefix(&command, "uninstall", prefix))
}

/// Has `command` install itself in `prefix`, and drops its message.
fn stage(command: &Path, prefix: &Path) -> Result<()> {
    capture(&mut with_prefix(command, "install", Some(prefix)))?;
    Ok(())
}

fn tarball(command: &Path, output: &Path) -> Result<PathBuf> {
    let name = format!("scoria-{VERSION}-{}-linux", std::env::consts::ARCH);
    let prefix = fresh_folder(output.join(&name))?;
    stage(command, &prefix)?;
    let package = output.join(format!("{name}.tar.gz"));
    let mut tar = Command::new("tar");
    tar.args(["--owner=0", "--group=0"]);
    tar.arg("-czf").arg(&package);
    tar.arg("-C").arg(output).arg(name);
    run(&mut tar)?;
    Ok(package)
}

fn deb(command: &Path, output: &Path) -> Result<Option<PathBuf>> {
    let Ok(architecture) = capture(Command::new("dpkg").arg("--print-architecture")) else {
        eprintln!("note: without dpkg, no .deb is built");
        return Ok(None);
    };
    let architecture = architecture.trim();
    let root = fresh_folder(output.join("deb"))?;
    stage(command, &root.join("usr"))?;
    let control = format!(
        "Package: scoria
Version: {VERSION}
Architecture: {architecture}
Maintainer: The Scoria project
Depends: libc6 (>= {OLDEST_GLIBC}), libvulkan1
Provides: vulkan-icd
Section: libs
Priority: optional
Description: Vulkan driver that runs on the CPU
 For CI, headless rendering, containers and virtual machines.
"
    );
    let control_folder = fresh_folder(root.join("DEBIAN"))?;
    fs::write(control_folder.join("control"), control)?;
    run(Command::new("chmod").args(["-R", "go=u-w"]).arg(&root))?;
    let package = output.join(format!("scoria_{VERSION}_{architecture}.deb"));
    let mut dpkg_deb = Command::new("dpkg-deb");
    dpkg_deb.args(["--root-owner-group", "-Zgzip"]);
    dpkg_deb.arg("--build").arg(&root).arg(&package);
    capture(&mut dpkg_deb)?;
    Ok(Some(package))
}

pub fn build(workspace: &Workspace) -> Result<()> {
    let built = old_glibc::build(workspace)?;
    let command = stripped(workspace, &built)?;
    let output = workspace.target.join("dist");
    let archive = tarball(&command, &output)?;
    println!("{}", archive.display());
    if let Some(package) = deb(&command, &output)? {
        println!("{}", package.display());
    }
    Ok(())
}
