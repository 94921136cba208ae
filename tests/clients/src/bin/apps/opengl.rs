//! OpenGL clients, through Mesa's Zink.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::outcome::Outcome;
use crate::runner::Runner;

/// What follows `label` on the first line that has it.
fn after<'a>(text: &'a str, label: &str) -> Result<&'a str> {
    for line in text.lines() {
        if let Some((_, rest)) = line.split_once(label) {
            return Ok(rest.trim());
        }
    }
    bail!("it printed no \"{label}\"")
}

fn ensure_zink(runner: &Runner, renderer: &str) -> Result<()> {
    ensure!(
        renderer.starts_with("zink") && renderer.contains(runner.device),
        "the renderer is {renderer}"
    );
    Ok(())
}

pub fn glxinfo(runner: &Runner) -> Result<Outcome> {
    let text = runner.output(runner.command("glxinfo").arg("-B"))?;
    let version = after(&text, "OpenGL core profile version string:")?;
    ensure_zink(runner, after(&text, "OpenGL renderer string:")?)?;
    ensure!(version.starts_with("4.6"), "the version is {version}");
    Ok(Outcome::saying(format!("OpenGL {version}")))
}

pub fn polygons(runner: &Runner) -> Result<Outcome> {
    let program = std::env::current_exe()?.with_file_name("gl-polygons");
    let text = runner.output(&mut runner.command(program))?;
    let renderer = text.lines().last().unwrap_or_default();
    ensure_zink(runner, renderer)?;
    Ok(Outcome::saying(renderer))
}

pub fn glmark2(runner: &Runner) -> Result<Outcome> {
    let checks = runner.output(runner.command("glmark2").arg("--validate"))?;
    let passes: Vec<String> = checks
        .lines()
        .filter(|line| line.ends_with("Validation: Success"))
        .map(str::to_owned)
        .collect();
    let mut benchmark = runner.command("glmark2");
    benchmark.args(["--benchmark", ":duration=0.5"]);
    let text = runner.output(&mut benchmark)?;
    ensure_zink(runner, after(&text, "GL_RENDERER:")?)?;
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

/// Whether a program of piglit's takes no arguments and is about polygons, edge flags, offset, lines or points.
fn is_relevant(name: &str) -> bool {
    const PREFIXES: [&str; 4] = ["polygon", "edgeflag", "point", "linestipple"];
    const WORDS: [&str; 3] = ["line", "lines", "lineloop"];
    if name.starts_with("cl-") || name.contains("pointer") {
        return false;
    }
    let is_subject = |word: &str| {
        WORDS.contains(&word) || PREFIXES.iter().any(|prefix| word.starts_with(prefix))
    };
    name.split(['-', '_']).any(is_subject)
}

pub fn piglit(runner: &Runner) -> Result<Outcome> {
    let root = format!("/usr/lib/{}-linux-gnu/piglit", std::env::consts::ARCH);
    let mut passes = Vec::new();
    let mut count = 0;
    for entry in std::fs::read_dir(format!("{root}/bin")).context("piglit is not installed")? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if !is_relevant(&name) {
            continue;
        }
        let mut command = runner.command(entry.path());
        command
            .arg("-auto")
            .env("PIGLIT_SOURCE_DIR", &root)
            .env("PIGLIT_PLATFORM", "glx")
            .env("LD_LIBRARY_PATH", format!("{root}/lib"));
        let attempt = runner.attempt(&mut command, Duration::from_secs(60))?;
        if attempt.log.contains(r#"PIGLIT: {"result": "pass""#) {
            passes.push(name);
        }
        count += 1;
    }
    ensure!(!passes.is_empty(), "no test passes");
    Ok(Outcome {
        summary: format!("{} of {count} pass", passes.len()),
        passes,
        ..Outcome::default()
    })
}
