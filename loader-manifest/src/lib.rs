//! The JSON manifest through which the Vulkan loader finds Scoria.

use std::io;
use std::path::{Path, PathBuf};

/// File name of the driver library.
pub const LIBRARY_NAME: &str = "libvulkan_scoria.so";

/// File name of the manifest.
pub const MANIFEST_NAME: &str = "scoria_icd.json";

/// The Vulkan version that the driver reports.
const API_VERSION: &str = "1.4.348";

/// The loader takes a relative path from the manifest's folder.
pub fn manifest_text(library_path: &str) -> String {
    let manifest = serde_json::json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": library_path, "api_version": API_VERSION },
    });
    format!("{manifest:#}\n")
}

/// Writes the manifest into `folder`, which also holds the library, and returns its path. The pair works from any folder.
pub fn write_manifest(folder: &Path) -> io::Result<PathBuf> {
    let path = folder.join(MANIFEST_NAME);
    std::fs::write(&path, manifest_text(&format!("./{LIBRARY_NAME}")))?;
    Ok(path)
}

/// The library that a manifest names. As for the loader, a bare file name is left to the system's search path.
pub fn library_path(manifest: &Path) -> io::Result<PathBuf> {
    let json: serde_json::Value = serde_json::from_slice(&std::fs::read(manifest)?)?;
    let library = json["ICD"]["library_path"]
        .as_str()
        .ok_or(io::Error::other("it has no ICD.library_path"))?;
    if library.contains('/') {
        Ok(manifest.with_file_name("").join(library))
    } else {
        Ok(library.into())
    }
}
