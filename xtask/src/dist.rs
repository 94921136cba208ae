//! Packages: a relocatable tarball and a .deb. Both hold what `scoria install` writes.

mod old_glibc;

use std::ffi::OsStr;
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
        run(Command::new("strip")
            .arg(built.join(name))
            .arg("-o")
            .arg(folder.join(name)))?;
    }
    write_manifest(&folder)?;
    Ok(folder.join("scoria"))
}

fn with_prefix(command: &Path, task: &str, prefix: Option<&Path>) -> Command {
    let mut command = Command::new(command);
    command.arg(task).args(
        prefix
            .iter()
            .flat_map(|prefix| [OsStr::new("--prefix"), prefix.as_os_str()]),
    );
    command
}

pub fn install(workspace: &Workspace, prefix: Option<&Path>) -> Result<()> {
    workspace.build_driver()?;
    let built = workspace.build_command()?.with_file_name("");
    run(&mut with_prefix(
        &stripped(workspace, &built)?,
        "install",
        prefix,
    ))
}

pub fn uninstall(workspace: &Workspace, prefix: Option<&Path>) -> Result<()> {
    run(&mut with_prefix(
        &workspace.build_command()?,
        "uninstall",
        prefix,
    ))
}

fn deb(command: &Path, output: &Path) -> Result<Option<PathBuf>> {
    let Ok(architecture) = capture(Command::new("dpkg").arg("--print-architecture")) else {
        eprintln!("note: without dpkg, no .deb is built");
        return Ok(None);
    };
    let architecture = architecture.trim();
    let root = fresh_folder(output.join("deb"))?;
    capture(&mut with_prefix(
        command,
        "install",
        Some(&root.join("usr")),
    ))?;
    let control = format!(
        "Package: scoria\nVersion: {VERSION}\nArchitecture: {architecture}\nMaintainer: The Scoria project\n\
         Depends: libc6 (>= {OLDEST_GLIBC}), libvulkan1\nProvides: vulkan-icd\nSection: libs\nPriority: optional\n\
         Description: Vulkan driver that runs on the CPU\n For CI, headless rendering, containers and virtual machines.\n"
    );
    fs::write(fresh_folder(root.join("DEBIAN"))?.join("control"), control)?;
    run(Command::new("chmod").args(["-R", "go=u-w"]).arg(&root))?;
    let package = output.join(format!("scoria_{VERSION}_{architecture}.deb"));
    capture(
        Command::new("dpkg-deb")
            .args(["--root-owner-group", "-Zgzip", "--build"])
            .args([&root, &package]),
    )?;
    Ok(Some(package))
}

pub fn build(workspace: &Workspace) -> Result<()> {
    let command = stripped(workspace, &old_glibc::build(workspace)?)?;
    let output = workspace.target.join("dist");
    let name = format!("scoria-{VERSION}-{}-linux", std::env::consts::ARCH);
    capture(&mut with_prefix(
        &command,
        "install",
        Some(&fresh_folder(output.join(&name))?),
    ))?;
    let tarball = output.join(format!("{name}.tar.gz"));
    run(Command::new("tar")
        .args(["--owner=0", "--group=0", "-czf"])
        .arg(&tarball)
        .arg("-C")
        .arg(&output)
        .arg(name))?;
    println!("{}", tarball.display());
    if let Some(package) = deb(&command, &output)? {
        println!("{}", package.display());
    }
    Ok(())
}
