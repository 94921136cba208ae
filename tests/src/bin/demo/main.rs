//! An ordinary `ash` application: a lit, textured, shadow-mapped knot, in a PNG file or a window.

mod renderer;
mod settings;
mod textures;
mod window;

use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use ash::vk;
use clap::Parser;
use scoria_tests::{Feature, Gpu, Instance, InstanceOptions, loader};

use crate::renderer::Renderer;
use crate::settings::Settings;

/// Renders a lit, textured, shadow-mapped knot.
#[derive(Parser)]
#[command(bin_name = "cargo xtask demo")]
struct Options {
    /// The PNG file to write.
    #[arg(long, short, default_value = "demo.png")]
    output: PathBuf,
    /// Show the knot turning in an X11 window.
    #[arg(long, conflicts_with = "output")]
    window: bool,
    #[arg(long, default_value_t = 1280, value_parser = clap::value_parser!(u32).range(1..=8192))]
    width: u32,
    #[arg(long, default_value_t = 720, value_parser = clap::value_parser!(u32).range(1..=8192))]
    height: u32,
    /// Frames to render [default: 5, or no limit in a window].
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
    /// Open the driver that VK_ICD_FILENAMES names directly, as on a system with no Vulkan loader.
    #[arg(long)]
    no_loader: bool,
    #[command(flatten)]
    settings: Settings,
}

/// Enabled where the device has them. [`Settings::check`] says when one is needed and missing.
const OPTIONAL_FEATURES: [Feature; 8] = [
    Feature::FillModeNonSolid,
    Feature::FillRectangle,
    Feature::Conservative,
    Feature::DepthBiasClamp,
    Feature::WideLines,
    Feature::LargePoints,
    Feature::DynamicPolygonMode,
    Feature::DynamicConservative,
];

fn main() -> Result<()> {
    let options = Options::parse();
    if options.window {
        window::run(&options)
    } else {
        write_picture(&options)
    }
}

fn write_picture(options: &Options) -> Result<()> {
    let gpu = open_gpu(options, &[], &[])?;
    let target = gpu.attachment(vk::Format::R8G8B8A8_SRGB, [options.width, options.height]);
    let renderer = Renderer::new(&gpu, target.desc, &options.settings);
    let mut times = Vec::new();
    for _ in 0..options.frames.unwrap_or(5) {
        let start = Instant::now();
        gpu.run(|cmd| renderer.draw(cmd, target, &options.settings));
        times.push(start.elapsed().as_secs_f64() * 1000.0);
    }
    let first = times[0];
    times.sort_by(f64::total_cmp);
    let median = times[times.len() / 2];
    let count = times.len();
    println!("Frame time: {median:.1} ms (median of {count}; the first took {first:.1} ms)");
    gpu.picture(target).save(&options.output)?;
    println!("Picture: {}", options.output.display());
    Ok(())
}

/// Through the loader, unless it is unwanted or missing.
fn open_driver(options: &Options) -> Result<ash::Entry> {
    if !options.no_loader
        && let Ok(entry) = loader::system()
    {
        return Ok(entry);
    }
    let manifest = std::env::var_os("VK_ICD_FILENAMES")
        .context("with no Vulkan loader, VK_ICD_FILENAMES must name a driver's manifest")?;
    loader::direct(Path::new(&manifest))
}

fn open_gpu(options: &Options, extensions: &[&CStr], required: &[Feature]) -> Result<Gpu> {
    let instance_options = InstanceOptions {
        extensions,
        ..Default::default()
    };
    let instance = Instance::new(open_driver(options)?, instance_options)?;
    println!("Device: {}", instance.device_name());
    let mut features = required.to_vec();
    for feature in OPTIONAL_FEATURES {
        if feature.is_supported(&instance) {
            features.push(feature);
        }
    }
    let gpu = Gpu::new(instance, &features)?;
    options.settings.check(&gpu)?;
    Ok(gpu)
}
