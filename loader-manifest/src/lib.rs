//! The JSON manifest through which the Vulkan loader finds Scoria.

use std::io;
use std::path::{Path, PathBuf};

/// File name of the driver library.
pub const LIBRARY_NAME: &str = "libvulkan_scoria.so";

/// File name of the manifest.
pub const MANIFEST_NAME: &str = "scoria_icd.json";

/// The Vulkan version that the driver reports.
const API_VERSION: &str = "1.3.281";

/// The manifest's text. The library path is relative, so the pair works from any folder.
fn manifest_text() -> String {
    let manifest = serde_json::json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": format!("./{LIBRARY_NAME}"), "api_version": API_VERSION },
    });
    format!("{manifest:#}\n")
}

/// Writes the manifest into `folder`, which also holds the library, and returns its path.
pub fn write_manifest(folder: &Path) -> io::Result<PathBuf> {
    let path = folder.join(MANIFEST_NAME);
    std::fs::write(&path, manifest_text())?;
    Ok(path)
}
