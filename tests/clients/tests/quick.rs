//! The quick clients. vulkaninfo and vkcube are in the main suite.

use std::process::Command;

fn passes(client: &str) {
    let output = Command::new(env!("CARGO_BIN_EXE_apps"))
        .args(["--no-reference", client])
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    let row = text
        .lines()
        .find(|line| line.starts_with(client))
        .unwrap_or_default();
    assert!(
        output.status.success() && row.contains(" ok ") && row.contains("Scoria"),
        "{text}"
    );
}

#[test]
fn opengl_polygon_modes_through_zink() {
    passes("gl-polygons");
}

#[test]
fn wgpu() {
    passes("wgpu");
}
