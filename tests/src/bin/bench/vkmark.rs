//! Runs vkmark's default scenes at 1080p on each driver.

use std::process::Command;

use anyhow::{Context, Result};
use scoria_tests::loader::select_driver;

use crate::drivers::Driver;

pub const NAME: &str = "vkmark";

fn score(driver: &Driver, seconds: f32) -> Result<f64> {
    let mut command = Command::new(NAME);
    command.args(["--winsys", "headless"]);
    command.args(["--size", "1920x1080"]);
    command.args(["--benchmark", &format!(":duration={seconds}")]);
    let output = select_driver(&mut command, &driver.manifest)
        .output()
        .context("it is not installed")?;
    let text = String::from_utf8_lossy(&output.stdout);
    let score = text.lines().find_map(|line| {
        let number = line.trim().strip_prefix("vkmark Score:")?;
        number.trim().parse().ok()
    });
    let errors = String::from_utf8_lossy(&output.stderr);
    score.with_context(|| format!("it printed no score: {}", errors.trim()))
}

/// Each scene runs for a ninth of a second for each frame that the other scenes get.
pub fn run(drivers: &[Driver], frames: u32) {
    println!("\n{NAME} at 1920x1080, with no window:");
    let mut first = None;
    for driver in drivers {
        let label = &driver.label;
        match score(driver, frames as f32 / 9.0) {
            Ok(score) => {
                let first_score = *first.get_or_insert(score);
                println!("{label:16}score {score:5} {:8.2}x", first_score / score);
            }
            Err(error) => {
                println!("{label:16}{error:#}");
                return;
            }
        }
    }
}
