//! OpenGL clients, through Mesa's Zink.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::Outcome;
use crate::runner::Runner;

fn after<'a>(text: &'a str, label: &str) -> Result<&'a str> {
    text.lines()
        .find_map(|line| Some(line.split_once(label)?.1.trim()))
        .with_context(|| format!("it printed no \"{label}\""))
}

fn on_zink<'a>(runner: &Runner, renderer: &'a str) -> Result<&'a str> {
    ensure!(
        renderer.starts_with("zink") && renderer.contains(runner.device),
        "the renderer is {renderer}"
    );
    Ok(renderer)
}

pub fn glxinfo(runner: &Runner) -> Result<Outcome> {
    let text = runner.output(runner.command("glxinfo").arg("-B"))?;
    let version = after(&text, "OpenGL core profile version string:")?;
    on_zink(runner, after(&text, "OpenGL renderer string:")?)?;
    ensure!(version.starts_with("4.6"), "the version is {version}");
    Ok(Outcome::saying(format!("OpenGL {version}")))
}

pub fn polygons(runner: &Runner) -> Result<Outcome> {
    let text = runner
        .output(&mut runner.command(std::env::current_exe()?.with_file_name("gl-polygons")))?;
    Ok(Outcome::saying(on_zink(
        runner,
        text.lines().last().unwrap_or_default(),
    )?))
}

pub fn glmark2(runner: &Runner) -> Result<Outcome> {
    let checks = runner.output(runner.command("glmark2").arg("--validate"))?;
    let passes: Vec<String> = checks
        .lines()
        .filter(|line| line.ends_with("Validation: Success"))
        .map(str::to_owned)
        .collect();
    let text = runner.output(
        runner
            .command("glmark2")
            .args(["--benchmark", ":duration=0.5"]),
    )?;
    on_zink(runner, after(&text, "GL_RENDERER:")?)?;
    let scenes: Vec<&str> = text.lines().filter(|line| line.starts_with('[')).collect();
    ensure!(
        scenes.iter().all(|line| line.contains("FPS:")),
        "a scene did not run: {text}"
    );
    let score: f64 = after(&text, "glmark2 Score:")?.parse()?;
    let summary = format!(
        "{} scenes run with a score of {score}, and {} validate",
        scenes.len(),
        passes.len()
    );
    Ok(Outcome {
        summary,
        passes,
        score: Some(score),
        ..Outcome::default()
    })
}

/// Those of its programs that take no arguments and are about polygons, edge flags, offset, lines or points.
pub fn piglit(runner: &Runner) -> Result<Outcome> {
    let root = format!("/usr/lib/{}-linux-gnu/piglit", std::env::consts::ARCH);
    let is_relevant = |name: &str| {
        let is_subject = |word: &str| {
            ["polygon", "edgeflag", "point", "linestipple"]
                .iter()
                .any(|start| word.starts_with(start))
                || ["line", "lines", "lineloop"].contains(&word)
        };
        name.split(['-', '_']).any(is_subject)
            && !name.starts_with("cl-")
            && !name.contains("pointer")
    };
    let mut passes = Vec::new();
    let mut count = 0;
    for entry in std::fs::read_dir(format!("{root}/bin")).context("piglit is not installed")? {
        let (path, name) = entry.map(|entry| {
            (
                entry.path(),
                entry.file_name().to_string_lossy().into_owned(),
            )
        })?;
        if is_relevant(&name) {
            let mut command = runner.command(path);
            command
                .arg("-auto")
                .env("PIGLIT_SOURCE_DIR", &root)
                .env("PIGLIT_PLATFORM", "glx")
                .env("LD_LIBRARY_PATH", format!("{root}/lib"));
            let (_, log) = runner.attempt(&mut command, Duration::from_secs(60))?;
            passes.extend(log.contains(r#"PIGLIT: {"result": "pass""#).then_some(name));
            count += 1;
        }
    }
    ensure!(!passes.is_empty(), "no test passes");
    Ok(Outcome {
        summary: format!("{} of {count} pass", passes.len()),
        passes,
        ..Outcome::default()
    })
}
