//! Renders the same scenes on several Vulkan drivers and compares their speed.

mod apps;
mod chart;
mod cliffs;
mod comparison;
mod drivers;
mod operations;
mod report;
mod rows;
mod scaling;
mod vkmark;
mod worker;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use scoria_tests::scenes::{Group, SCENES, Scale, Scene};

use crate::comparison::Run;

/// Renders the same 1080p scenes on Scoria and on other drivers, and compares speed, memory and pictures.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Options {
    /// Manifests of further drivers to compare with.
    manifests: Vec<PathBuf>,
    /// Run only the scenes whose names contain one of these words.
    #[arg(long, short, value_delimiter = ',')]
    scenes: Vec<String>,
    /// Run only the compute kernels that are written as libraries write them.
    #[arg(long, conflicts_with_all = ["run", "chart"])]
    kernels: bool,
    /// Run only the parts of a frame that are drawn as engines draw them.
    #[arg(long, conflicts_with_all = ["run", "chart", "kernels", "operations", "apps"])]
    engines: bool,
    /// Time each class of SPIR-V operation in place of the scenes. --scenes chooses among them.
    #[arg(long, conflicts_with_all = ["run", "chart", "kernels", "scaling", "pictures", "list"])]
    operations: bool,
    /// Run the operations that standard input asks for.
    #[arg(long, hide = true)]
    operations_server: bool,
    /// Time a tiny case of each format, sampler mode, topology, blend and transfer. --scenes, --list and --run then apply to those.
    #[arg(long, conflicts_with_all = ["chart", "kernels", "engines", "operations", "apps", "scaling", "pictures"])]
    cliffs: bool,
    /// Run the tiny cases that standard input asks for.
    #[arg(long, hide = true)]
    cliffs_server: bool,
    /// Install real programs and time those instead. --scenes, --frames, --pictures and --list then apply to their
    /// cases, and --scenes also takes the groups `compute` and `graphics`.
    #[arg(long, conflicts_with_all = ["run", "chart", "scaling", "kernels", "operations"])]
    apps: bool,
    /// With --apps, keep shader caches between runs. That is far quicker, but only steady times are then fair.
    #[arg(long, requires = "apps")]
    cached: bool,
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
    /// Write a chart of the ratios to this SVG file.
    #[arg(long, value_name = "FILE", conflicts_with_all = ["run", "scaling"])]
    chart: Option<PathBuf>,
    /// Measure Scoria alone: one thread against all, ten times the work, and an idle device.
    #[arg(long, conflicts_with_all = ["run", "manifests"])]
    scaling: bool,
    /// With --run, multiply the scene's triangles, draws, queries, textures or shader statements.
    #[arg(long, default_value_t = 1, hide = true)]
    multiple: u32,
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
    let is_server = options.operations_server || options.cliffs_server;
    if options.apps {
        compare_applications(&options)
    } else if options.list && options.cliffs {
        cliffs::list();
        Ok(())
    } else if options.list {
        for scene in SCENES {
            println!("{:18}{}", scene.name, scene.summary);
        }
        Ok(())
    } else if options.probe || options.run.is_some() || is_server {
        run_one_driver(&options)
    } else if options.operations {
        let drivers = drivers::find(&options.manifests, !options.no_installed)?;
        operations::run(&drivers, &options.scenes, options.frames)
    } else if options.cliffs {
        let drivers = drivers::find(&options.manifests, !options.no_installed)?;
        cliffs::run(&drivers, &options.scenes, options.frames)
    } else {
        compare(&options)
    }
}

fn run_one_driver(options: &Options) -> Result<()> {
    ensure!(
        options.manifests.len() <= 1,
        "--run takes at most one manifest"
    );
    let manifest = match options.manifests.first() {
        Some(manifest) => manifest.clone(),
        None => drivers::scoria_manifest()?,
    };
    // SAFETY: no other thread exists yet.
    unsafe {
        std::env::set_var("VK_ICD_FILENAMES", std::path::absolute(manifest)?);
        std::env::remove_var("VK_DRIVER_FILES");
        std::env::set_var("NODEVICE_SELECT", "1");
        std::env::set_var("MESA_SHADER_CACHE_DISABLE", "true");
    }
    if options.operations_server {
        return operations::serve();
    }
    if options.cliffs_server {
        return cliffs::serve();
    }
    let Some(name) = &options.run else {
        return drivers::describe_device();
    };
    let picture = options.save.as_deref();
    if options.cliffs {
        return cliffs::run_alone(name, options.frames, picture);
    }
    let scale = Scale {
        multiple: options.multiple,
        ..Scale::FULL
    };
    let scene = Scene::named(name).context("no such scene; see --list")?;
    if options.worker {
        worker::serve(scene, scale, picture)
    } else {
        let build = |gpu: &_| (scene.build)(gpu, scale);
        worker::run_alone(name, scene.features, build, options.frames, picture)
    }
}

fn compare_applications(options: &Options) -> Result<()> {
    if options.list {
        apps::list();
        return Ok(());
    }
    let mut drivers = drivers::find(&options.manifests, false)?;
    if !options.no_installed {
        // Of the installed drivers, only lavapipe has the features that these programs need.
        let others = drivers::find(&options.manifests, true)?.split_off(drivers.len());
        let is_lavapipe = |driver: &drivers::Driver| driver.label.starts_with("lavapipe");
        drivers.extend(others.into_iter().filter(is_lavapipe));
    }
    let method = apps::Method {
        steps: options.frames,
        keeps_shader_cache: options.cached,
        pictures: options.pictures.as_deref(),
    };
    apps::run(&drivers, method, &options.scenes)
}

fn compare(options: &Options) -> Result<()> {
    let is_chosen = |name: &str| rows::is_chosen(name, &options.scenes);
    let only_group = if options.kernels {
        Some(Group::Kernels)
    } else {
        options.engines.then_some(Group::EngineFrames)
    };
    let mut scenes = Vec::new();
    for scene in SCENES {
        let is_in_group = only_group.is_none_or(|group| group == scene.group());
        let is_named = options.scenes.iter().any(|word| word == scene.name);
        if is_in_group && is_chosen(scene.name) && (is_named || !scene.is_huge()) {
            scenes.push(scene);
        }
    }
    let runs_vkmark = is_chosen(vkmark::NAME) && !options.scaling && only_group.is_none();
    ensure!(
        !scenes.is_empty() || runs_vkmark,
        "no scene matches; see --list"
    );
    let with_installed = !options.no_installed && !options.scaling;
    let drivers = drivers::find(&options.manifests, with_installed)?;
    let scratch = tempfile::tempdir()?;
    let pictures = options.pictures.as_deref().unwrap_or(scratch.path());
    std::fs::create_dir_all(pictures)?;

    if options.scaling {
        return scaling::run(&scenes, &drivers[0], options.frames, pictures);
    }
    let mut report = report::Report::start(&drivers, options.frames);
    for scene in scenes {
        let runs: Vec<Run> = drivers
            .iter()
            .map(|driver| Run::new(scene, driver))
            .collect();
        let results = comparison::measure(&runs, options.frames, pictures);
        report.add(scene, &results);
    }
    if let Some(path) = &options.chart {
        std::fs::write(path, chart::svg(&report.over_faster_peer))
            .with_context(|| path.display().to_string())?;
    }
    report.finish()?;
    if runs_vkmark {
        vkmark::run(&drivers, options.frames);
    }
    Ok(())
}
