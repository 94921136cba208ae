//! Finds the drivers to compare.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use ash::vk;
use scoria_tests::{Instance, loader};

/// Where the loader looks, and where Chromium and Chrome keep SwiftShader.
const MANIFEST_FOLDERS: [&str; 5] = [
    "/usr/share/vulkan/icd.d",
    "/usr/local/share/vulkan/icd.d",
    "/etc/vulkan/icd.d",
    "/usr/lib/chromium",
    "/opt/google/chrome",
];

pub struct Driver {
    pub manifest: PathBuf,
    /// Short, and unique among the drivers.
    pub label: String,
    /// The device's name and the driver's version.
    pub description: String,
    is_cpu: bool,
}

/// The manifest that `cargo xtask build` leaves beside this program.
pub fn scoria_manifest() -> Result<PathBuf> {
    let manifest = std::env::current_exe()?.with_file_name("scoria_icd.json");
    ensure!(
        manifest.is_file(),
        "{} is missing: run `cargo xtask build`",
        manifest.display()
    );
    Ok(manifest)
}

/// Scoria, then the `given` drivers, then the other CPU drivers that are installed.
pub fn find(given: &[PathBuf], installed: bool) -> Result<Vec<Driver>> {
    let mut found = vec![probe(&scoria_manifest()?)?];
    for manifest in given {
        found.push(probe(manifest)?);
    }
    if installed {
        for manifest in installed_manifests() {
            if let Ok(driver) = probe(&manifest)
                && driver.is_cpu
            {
                found.push(driver);
            }
        }
    }
    let mut drivers = Vec::<Driver>::new();
    for mut driver in found {
        if drivers.iter().any(|seen| seen.manifest == driver.manifest) {
            continue;
        }
        if drivers.iter().any(|seen| seen.label == driver.label) {
            driver.label += &format!("-{}", drivers.len() + 1);
        }
        drivers.push(driver);
    }
    Ok(drivers)
}

fn installed_manifests() -> Vec<PathBuf> {
    let mut manifests = Vec::new();
    for folder in MANIFEST_FOLDERS {
        let Ok(entries) = std::fs::read_dir(folder) else {
            continue;
        };
        for entry in entries.flatten() {
            let path = entry.path();
            if path.extension() == Some("json".as_ref()) {
                manifests.push(path);
            }
        }
    }
    manifests.sort();
    manifests
}

/// Opens the driver in a child process, since it may fail in any way.
fn probe(manifest: &Path) -> Result<Driver> {
    let manifest = manifest
        .canonicalize()
        .with_context(|| format!("cannot find {}", manifest.display()))?;
    let output = Command::new(std::env::current_exe()?)
        .arg("--probe")
        .arg(&manifest)
        .output()?;
    ensure!(
        output.status.success(),
        "{}: {}",
        manifest.display(),
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8(output.stdout)?;
    let (kind, description) = text
        .trim()
        .split_once(' ')
        .context("the probe printed no device")?;
    let first_word = description.split(' ').next().unwrap_or_default();
    let label = first_word.replace("llvmpipe", "lavapipe");
    Ok(Driver {
        manifest,
        label,
        description: description.to_owned(),
        is_cpu: kind == "CPU",
    })
}

/// The child's half of [`probe`].
pub fn describe_device() -> Result<()> {
    let instance = Instance::new(loader::system()?, Default::default())?;
    let driver: vk::PhysicalDeviceDriverProperties = instance.extended_properties();
    let version = driver.driver_info_as_c_str()?.to_string_lossy();
    println!(
        "{:?} {} {version}",
        instance.properties().device_type,
        instance.device_name()
    );
    Ok(())
}
