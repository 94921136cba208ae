//! The workspace's packages, as Cargo describes them. Every path is relative to the workspace's root.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::workspace;

const UNEXPECTED: &str = "unexpected output from cargo metadata";

pub struct Member {
    pub folder: PathBuf,
    pub manifest: PathBuf,
    /// The first file of the library, and of each program, test and example.
    pub crate_roots: Vec<PathBuf>,
    /// Of every kind, those of tests and build scripts too.
    pub dependencies: Vec<Dependency>,
}

pub struct Dependency {
    pub package: String,
    /// Where it lies, if that is in the workspace.
    pub folder: Option<PathBuf>,
    /// The `cfg(..)` or the target that it is limited to.
    pub platform: Option<String>,
    /// Its line in the manifest.
    pub line: usize,
}

pub fn read(root: &Path) -> Result<Vec<Member>> {
    let metadata = workspace::metadata(root)?;
    let packages = metadata["packages"].as_array().context(UNEXPECTED)?;
    packages
        .iter()
        .map(|package| read_member(root, package))
        .collect()
}

fn read_member(root: &Path, package: &Value) -> Result<Member> {
    let manifest = path_within(root, &package["manifest_path"]).context(UNEXPECTED)?;
    let manifest_text = std::fs::read_to_string(root.join(&manifest))?;

    let mut crate_roots = Vec::new();
    for target in package["targets"].as_array().context(UNEXPECTED)? {
        crate_roots.push(path_within(root, &target["src_path"]).context(UNEXPECTED)?);
    }

    let mut dependencies = Vec::new();
    for dependency in package["dependencies"].as_array().context(UNEXPECTED)? {
        let name = dependency["name"].as_str().context(UNEXPECTED)?;
        let key = dependency["rename"].as_str().unwrap_or(name);
        dependencies.push(Dependency {
            package: name.to_owned(),
            folder: path_within(root, &dependency["path"]),
            platform: dependency["target"].as_str().map(str::to_owned),
            line: line_of_key(&manifest_text, key),
        });
    }

    Ok(Member {
        folder: manifest.parent().context(UNEXPECTED)?.to_owned(),
        manifest,
        crate_roots,
        dependencies,
    })
}

fn path_within(root: &Path, absolute: &Value) -> Option<PathBuf> {
    let relative = Path::new(absolute.as_str()?).strip_prefix(root).ok()?;
    Some(relative.to_owned())
}

/// The first line that starts with `key`, or else line 1.
fn line_of_key(manifest: &str, key: &str) -> usize {
    let has_key = |line: &str| line.split([' ', '.', '=']).next() == Some(key);
    manifest.lines().position(has_key).unwrap_or(0) + 1
}
