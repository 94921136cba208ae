//! Finds `vk.xml` and the bindings of `ash` among the packages that Cargo has downloaded.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// What `ash` defines.
#[derive(Default)]
pub struct Bindings {
    identifiers: BTreeSet<String>,
    with_lifetime: BTreeSet<String>,
}

impl Bindings {
    pub fn read(root: &Path) -> Result<Bindings> {
        let mut bindings = Bindings::default();
        let folder = package_folder(root, "ash")?.join("src/vk");
        for entry in std::fs::read_dir(folder)? {
            bindings.add(&std::fs::read_to_string(entry?.path())?);
        }
        Ok(bindings)
    }

    fn add(&mut self, source: &str) {
        let is_separator = |character: char| !character.is_alphanumeric() && character != '_';
        for word in source.split(is_separator) {
            self.identifiers.insert(word.to_owned());
        }
        for before in source.split("<'a>") {
            let name = before.rsplit(is_separator).next().unwrap_or_default();
            self.with_lifetime.insert(name.to_owned());
        }
    }

    /// Takes the Rust name of a type, or the name of an extension.
    pub fn has(&self, name: &str) -> bool {
        self.identifiers.contains(name)
    }

    pub fn has_lifetime(&self, name: &str) -> bool {
        self.with_lifetime.contains(name)
    }
}

pub fn registry_path(root: &Path) -> Result<PathBuf> {
    Ok(package_folder(&root.join("xtask/registry"), "vulkane")?.join("vk.xml"))
}

/// Where Cargo keeps a package that `workspace` depends on.
fn package_folder(workspace: &Path, name: &str) -> Result<PathBuf> {
    let cargo = std::env::var_os("CARGO").unwrap_or("cargo".into());
    let output = Command::new(cargo)
        .args(["metadata", "--format-version", "1"])
        .args(["--filter-platform", "host-tuple"])
        .current_dir(workspace)
        .output()?;
    ensure!(
        output.status.success(),
        "cargo metadata failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == name);
    let manifest = package
        .and_then(|package| package["manifest_path"].as_str())
        .with_context(|| format!("the {name} crate is missing"))?;
    Ok(Path::new(manifest).with_file_name(""))
}
