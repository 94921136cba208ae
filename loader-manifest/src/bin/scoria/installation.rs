//! Puts Scoria's files in a prefix, and takes them away.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use scoria_loader_manifest::manifest_text;

use crate::places::{DataFolder, Prefix, check_manifest, data_home, find_driver, own_path};

const LICENCES: [(&str, &str); 2] = [
    ("LICENSE-MIT", include_str!("../../../../LICENSE-MIT")),
    ("LICENSE-APACHE", include_str!("../../../../LICENSE-APACHE")),
];

const FILE_MODE: u32 = 0o644;
const PROGRAM_MODE: u32 = 0o755;

/// Replaces the file in one step, so that programs which have the old one mapped go on running.
fn place(path: &Path, contents: &[u8], mode: u32) -> Result<()> {
    let partial = path.with_extension("partial");
    let write = || {
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(&partial, contents)?;
        fs::set_permissions(&partial, fs::Permissions::from_mode(mode))?;
        fs::rename(&partial, path)
    };
    let result = write();
    if result.is_err() {
        // It may never have been created.
        let _ = fs::remove_file(&partial);
    }
    result.with_context(|| format!("cannot write {}", path.display()))
}

fn is_same_file(first: &Path, second: &Path) -> bool {
    match (first.canonicalize(), second.canonicalize()) {
        (Ok(first), Ok(second)) => first == second,
        _ => false,
    }
}

/// Adds `data` to the prefix's record of data folders.
fn remember(prefix: &Prefix, data: &DataFolder) -> Result<()> {
    if prefix.data_folders().contains(data) {
        return Ok(());
    }
    let mut record = fs::read(prefix.record()).unwrap_or_default();
    record.extend(data.path.as_os_str().as_bytes());
    record.push(0);
    place(&prefix.record(), &record, FILE_MODE)
}

fn place_manifest(prefix: &Prefix, data: &DataFolder) -> Result<()> {
    let folder = data.manifest().with_file_name("");
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    // A relative path lets the prefix move, but leads astray from outside it, or if a folder on the way is a link.
    let relative = Prefix::new("../../..").library();
    let library = if is_same_file(&folder.join(&relative), &prefix.library()) {
        relative
    } else {
        prefix.library()
    };
    let library = library
        .to_str()
        .context("a manifest cannot name a path that is not UTF-8")?;
    place(
        &data.manifest(),
        manifest_text(library).as_bytes(),
        FILE_MODE,
    )
}

/// Nothing is written outside a `chosen` prefix, so that a package can be staged in one.
pub fn install(chosen: Option<PathBuf>) -> Result<()> {
    let is_chosen = chosen.is_some();
    let path = match chosen {
        Some(path) => path,
        None => Prefix::of_user()?.path,
    };
    let prefix = Prefix::new(std::path::absolute(path)?);
    let data = match data_home() {
        Some(path) if !is_chosen => DataFolder::new(path),
        _ => prefix.share(),
    };

    let library = fs::read(find_driver()?.library).context("cannot read the driver")?;
    place(&prefix.library(), &library, FILE_MODE)?;
    let command = fs::read(own_path()?)?;
    place(&prefix.command(), &command, PROGRAM_MODE)?;
    remember(&prefix, &data)?;
    for (name, text) in LICENCES {
        place(&data.documents().join(name), text.as_bytes(), FILE_MODE)?;
    }
    place_manifest(&prefix, &data)?;
    println!(
        "Installed Scoria in {}. Next: {} doctor",
        prefix.path.display(),
        prefix.command().display()
    );
    Ok(())
}

/// The data folders that this installation may have written to, and that no other has taken over since.
fn data_folders_to_clear(prefix: &Prefix) -> Vec<DataFolder> {
    let mut folders = prefix.data_folders();
    // The record may have been deleted by hand, along with the library.
    let is_of_user = Prefix::of_user().is_ok_and(|user| user.path == prefix.path);
    if is_of_user && let Some(path) = data_home() {
        folders.push(DataFolder::new(path));
    }
    let names_another_library = |data: &DataFolder| {
        check_manifest(&data.manifest())
            .is_ok_and(|library| !is_same_file(&library, &prefix.library()))
    };
    folders.retain(|data| *data == prefix.share() || !names_another_library(data));
    folders
}

pub fn uninstall(chosen: Option<PathBuf>) -> Result<()> {
    let own = Prefix::own()?;
    let prefix = match chosen {
        Some(path) => Prefix::new(path),
        None if own.libraries().is_dir() => own,
        None => Prefix::of_user()?,
    };
    let data_folders = data_folders_to_clear(&prefix);
    let mut files = Vec::new();
    for data in &data_folders {
        files.push(data.manifest());
        files.extend(LICENCES.map(|(name, _)| data.documents().join(name)));
    }
    files.extend([prefix.library(), prefix.record(), prefix.command()]);
    ensure!(
        files.iter().any(|file| file.exists()),
        "Scoria is not installed in {}",
        prefix.path.display()
    );
    for file in files.iter().filter(|file| file.exists()) {
        fs::remove_file(file).with_context(|| format!("cannot remove {}", file.display()))?;
    }
    let mut folders: Vec<PathBuf> = data_folders.iter().map(DataFolder::documents).collect();
    folders.push(prefix.libraries());
    for folder in folders {
        // This fails, as it should, if someone has put other files there.
        let _ = fs::remove_dir(folder);
    }
    println!("Removed Scoria from {}", prefix.path.display());
    Ok(())
}
