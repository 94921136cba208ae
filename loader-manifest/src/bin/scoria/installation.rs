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

/// Replaces the file in one step, so that programs which have the old one mapped go on running.
fn place(path: &Path, contents: &[u8], mode: u32) -> Result<()> {
    let partial = path.with_extension("partial");
    let write = || {
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(&partial, contents)?;
        fs::set_permissions(&partial, fs::Permissions::from_mode(mode))?;
        fs::rename(&partial, path)
    };
    write()
        .inspect_err(|_| drop(fs::remove_file(&partial)))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn is_same_file(first: &Path, second: &Path) -> bool {
    matches!((first.canonicalize(), second.canonicalize()), (Ok(first), Ok(second)) if first == second)
}

fn remember(prefix: &Prefix, data: &DataFolder) -> Result<()> {
    if prefix.data_folders().contains(data) {
        return Ok(());
    }
    let mut record = fs::read(prefix.record()).unwrap_or_default();
    record.extend(data.0.as_os_str().as_bytes());
    record.push(0);
    place(&prefix.record(), &record, 0o644)
}

fn place_manifest(prefix: &Prefix, data: &DataFolder) -> Result<()> {
    let folder = data.manifest().with_file_name("");
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    // A relative path lets the prefix move, but leads astray from outside it, or if a folder on the way is a link.
    let relative = Prefix("../../..".into()).library();
    let library = if is_same_file(&folder.join(&relative), &prefix.library()) {
        relative
    } else {
        prefix.library()
    };
    let library = library
        .to_str()
        .context("a manifest cannot name a path that is not UTF-8")?;
    place(&data.manifest(), manifest_text(library).as_bytes(), 0o644)
}

/// Nothing is written outside a `chosen` prefix, so that a package can be staged in one.
pub fn install(chosen: Option<PathBuf>) -> Result<()> {
    let data_home = data_home().filter(|_| chosen.is_none());
    let prefix = chosen.map(Prefix).map_or_else(Prefix::of_user, Ok)?;
    let prefix = Prefix(std::path::absolute(prefix.0)?);
    let data = data_home.map_or_else(|| prefix.share(), DataFolder);

    place(
        &prefix.library(),
        &fs::read(find_driver()?.library).context("cannot read the driver")?,
        0o644,
    )?;
    place(&prefix.command(), &fs::read(own_path()?)?, 0o755)?;
    remember(&prefix, &data)?;
    for (name, text) in LICENCES {
        place(&data.documents().join(name), text.as_bytes(), 0o644)?;
    }
    place_manifest(&prefix, &data)?;
    println!(
        "Installed Scoria in {}. Next: {} doctor",
        prefix.0.display(),
        prefix.command().display()
    );
    Ok(())
}

/// The data folders that this installation may have written to, and that no other has taken over since.
fn data_folders_to_clear(prefix: &Prefix) -> Vec<DataFolder> {
    let mut folders = prefix.data_folders();
    // The record may have been deleted by hand, along with the library.
    if Prefix::of_user().is_ok_and(|user| user.0 == prefix.0) {
        folders.extend(data_home().map(DataFolder));
    }
    let names_another_library = |data: &DataFolder| {
        check_manifest(&data.manifest())
            .is_ok_and(|library| !is_same_file(&library, &prefix.library()))
    };
    folders.retain(|data| *data == prefix.share() || !names_another_library(data));
    folders
}

pub fn uninstall(chosen: Option<PathBuf>) -> Result<()> {
    let own = Some(Prefix::own()?).filter(|own| own.libraries().is_dir());
    let prefix = chosen
        .map(Prefix)
        .or(own)
        .map_or_else(Prefix::of_user, Ok)?;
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
        prefix.0.display()
    );
    for file in files.iter().filter(|file| file.exists()) {
        fs::remove_file(file).with_context(|| format!("cannot remove {}", file.display()))?;
    }
    for folder in data_folders
        .iter()
        .map(DataFolder::documents)
        .chain([prefix.libraries()])
    {
        // This fails, as it should, if someone has put other files there.
        let _ = fs::remove_dir(folder);
    }
    println!("Removed Scoria from {}", prefix.0.display());
    Ok(())
}
