//! The variables that put a program on Scoria.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::places::find_driver;

#[derive(clap::Args, Default)]
pub struct Settings {
    /// Threads that render [default: one for each CPU that the process may use].
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// What to do about misuse of Vulkan [default: warn].
    #[arg(long, value_name = "MODE", value_parser = ["off", "warn", "strict"], ignore_case = true)]
    validate: Option<String>,
    /// Draw filled polygons as lines.
    #[arg(long)]
    wireframe: bool,
    /// Save each presented frame in this folder, as a PNG.
    #[arg(long, value_name = "DIR")]
    capture: Option<PathBuf>,
    /// At exit, print where the time went. Also name generated code for `perf`.
    #[arg(long)]
    profile: bool,
    /// Run OpenGL on Scoria too, through Mesa's Zink.
    #[arg(long)]
    opengl: bool,
    /// Report a conformance version, so that wgpu shows the device. This is no certification.
    #[arg(long)]
    override_conformance: bool,
}

const ZINK: [(&str, &str); 4] = [
    ("MESA_LOADER_DRIVER_OVERRIDE", "zink"),
    ("GALLIUM_DRIVER", "zink"),
    ("LIBGL_ALWAYS_SOFTWARE", "1"),
    ("__GLX_VENDOR_LIBRARY_NAME", "mesa"),
];

impl Settings {
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>> {
        let manifest = find_driver()?.manifest.into_os_string();
        ensure!(
            !manifest.as_bytes().contains(&b':'),
            "the Vulkan loader cannot use a path with a colon in it: move Scoria out of {}",
            manifest.display()
        );
        let mut variables = vec![
            ("VK_ICD_FILENAMES", manifest.clone()),
            // Newer loaders read this one first.
            ("VK_DRIVER_FILES", manifest),
            // wgpu hides a driver that Khronos has not certified.
            ("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1".into()),
        ];
        if let Some(count) = self.threads {
            variables.push(("SCORIA_THREADS", count.to_string().into()));
        }
        if let Some(mode) = &self.validate {
            variables.push(("SCORIA_VALIDATE", mode.into()));
        }
        if self.wireframe {
            variables.push(("SCORIA_POLYGON_MODE", "line".into()));
        }
        if self.profile {
            variables.push(("SCORIA_PROFILE", "1".into()));
        }
        if self.override_conformance {
            variables.push(("SCORIA_CONFORMANCE_OVERRIDE", "1".into()));
        }
        if let Some(folder) = &self.capture {
            variables.push(("SCORIA_CAPTURE", std::path::absolute(folder)?.into()));
        }
        if self.opengl {
            for (name, value) in ZINK {
                variables.push((name, value.into()));
            }
        }
        Ok(variables)
    }

    pub fn script(&self, is_plain: bool) -> Result<Vec<u8>> {
        let mut script = Vec::new();
        for (name, value) in self.variables()? {
            if is_plain {
                script.extend(format!("{name}=").bytes());
                script.extend(value.as_bytes());
            } else {
                script.extend(format!("export {name}=").bytes());
                script.extend(quoted_for_shell(value.as_bytes()));
            }
            script.push(b'\n');
        }
        Ok(script)
    }
}

fn quoted_for_shell(text: &[u8]) -> Vec<u8> {
    let mut quoted = vec![b'\''];
    for &byte in text {
        if byte == b'\'' {
            // Nothing is escaped between single quotes, so close them around this one.
            quoted.extend(br"'\''");
        } else {
            quoted.push(byte);
        }
    }
    quoted.push(b'\'');
    quoted
}
