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
        let entries = MANIFEST_FOLDERS
            .iter()
            .filter_map(|folder| std::fs::read_dir(folder).ok())
            .flatten()
            .flatten();
        let mut manifests: Vec<_> = entries.map(|entry| entry.path()).collect();
        manifests.retain(|path| {
            path.extension()
                .is_some_and(|extension| extension == "json")
        });
        manifests.sort();
        found.extend(
            manifests
                .iter()
                .filter_map(|manifest| probe(manifest).ok())
                .filter(|driver| driver.is_cpu),
        );
    }
    let mut drivers = Vec::<Driver>::new();
    for mut driver in found {
        if drivers
            .iter()
            .all(|earlier| earlier.manifest != driver.manifest)
        {
            if drivers.iter().any(|earlier| earlier.label == driver.label) {
                driver.label += &format!("-{}", drivers.len() + 1);
            }
            drivers.push(driver);
        }
    }
    Ok(drivers)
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
    let label = description
        .split(' ')
        .next()
        .unwrap_or_default()
        .replace("llvmpipe", "lavapipe");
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
