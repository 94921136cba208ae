//! Renders the same scenes on several Vulkan drivers and compares their speed.

mod comparison;
mod drivers;
mod report;
mod scenes;
mod worker;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use crate::scenes::SCENES;

/// Renders the same 1080p scenes on Scoria and on other drivers, and compares speed, memory and pictures.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Options {
    /// Manifests of further drivers to compare with.
    manifests: Vec<PathBuf>,
    /// Run only the scenes whose names contain one of these words.
    #[arg(long, short, value_delimiter = ',')]
    scenes: Vec<String>,
    /// Timed frames of each scene on each driver.
    #[arg(long, short, default_value_t = 9, value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,
    /// Leave out the CPU drivers that are installed on this system.
    #[arg(long)]
    no_installed: bool,
    /// Keep each scene's pictures in this folder.
    #[arg(long, value_name = "FOLDER")]
    pictures: Option<PathBuf>,
    /// Run one scene in this process, for a profiler: on Scoria, or on the one manifest given.
    #[arg(long, value_name = "SCENE", conflicts_with_all = ["scenes", "pictures"])]
    run: Option<String>,
    /// List the scenes.
    #[arg(long)]
    list: bool,
    /// With --run, save the last frame to this PNG file.
    #[arg(long, value_name = "FILE", requires = "run")]
    save: Option<PathBuf>,
    /// With --run, render a frame for each line of standard input.
    #[arg(long, hide = true, requires = "run")]
    worker: bool,
    /// Print the type and the name of the manifest's device.
    #[arg(long, hide = true)]
    probe: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    if options.list {
        SCENES.iter().for_each(|scene| println!("{:16}{}", scene.name, scene.summary));
        Ok(())
    } else if options.probe || options.run.is_some() {
        run_one_driver(&options)
    } else {
        compare(&options)
    }
}

fn run_one_driver(options: &Options) -> Result<()> {
    ensure!(options.manifests.len() <= 1, "--run takes at most one manifest");
    let manifest = options.manifests.first().cloned().map_or_else(drivers::scoria_manifest, Ok)?;
    // SAFETY: no other thread exists yet.
    unsafe {
        std::env::set_var("VK_ICD_FILENAMES", std::path::absolute(manifest)?);
        std::env::remove_var("VK_DRIVER_FILES");
        std::env::set_var("NODEVICE_SELECT", "1");
        std::env::set_var("MESA_SHADER_CACHE_DISABLE", "true");
    }
    let Some(name) = &options.run else { return drivers::describe_device() };
    let scene = SCENES.iter().find(|scene| scene.name == name).context("no such scene; see --list")?;
    if options.worker {
        worker::serve(scene, options.save.as_deref())
    } else {
        worker::run_alone(scene, options.frames, options.save.as_deref())
    }
}

fn compare(options: &Options) -> Result<()> {
    let is_chosen = |name: &str| options.scenes.is_empty() || options.scenes.iter().any(|word| name.contains(word));
    let scenes: Vec<_> = SCENES.iter().filter(|scene| is_chosen(scene.name)).collect();
    ensure!(!scenes.is_empty(), "no scene matches; see --list");
    let drivers = drivers::find(&options.manifests, !options.no_installed)?;
    let scratch = tempfile::tempdir()?;
    let pictures = options.pictures.as_deref().unwrap_or(scratch.path());
    std::fs::create_dir_all(pictures)?;

    let mut report = report::Report::start(&drivers, options.frames);
    for scene in scenes {
        report.add(scene, &comparison::measure(scene, &drivers, options.frames, pictures));
    }
    report.finish()
}
