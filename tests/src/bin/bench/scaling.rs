//! How Scoria's time follows the number of threads and the amount of work.

use std::path::Path;

use anyhow::{Context, Result};
use scoria_tests::scenes::{LONG_SHADER, Scene};

use crate::comparison::{Measurement, Run, idle_milliseconds, measure};
use crate::drivers::Driver;

const GROWING: [&str; 4] = ["mesh", "instancing", "quads-each-draw", LONG_SHADER];

fn measure_pair(runs: [Run; 2], frames: u32, pictures: &Path) -> Result<[Measurement; 2]> {
    let mut results = measure(&runs, frames, pictures).into_iter();
    let mut next = || {
        results
            .next()
            .context("a result is missing")??
            .context("the scene is unsupported")
    };
    Ok([next()?, next()?])
}

pub fn run(scenes: &[&Scene], driver: &Driver, frames: u32, pictures: &Path) -> Result<()> {
    let threads = std::thread::available_parallelism()?.get();
    let many = format!("{threads} threads");
    println!(
        "{:16}{:>11}{many:>11}{:>10}{:>14}{:>20}",
        "scene", "1 thread", "speed-up", "serial share", "predicted: 16, 64"
    );
    for &scene in scenes
        .iter()
        .filter(|scene| !scene.measures_compilation() && threads > 1)
    {
        let runs = [1, threads].map(|threads| Run {
            threads: Some(threads),
            ..Run::new(scene, driver)
        });
        let measurements = measure_pair(runs, frames, pictures)?;
        // Amdahl's law solved for the time that threads were idle, which does not depend on how fast the cores ran.
        let serial = ((threads as f64 / measurements[1].busy_threads - 1.0)
            / (threads as f64 - 1.0))
            .max(0.0);
        // Other load only adds time, and here it would not fall on both runs alike.
        let [one, all] = measurements.map(|measurement| measurement.fastest_milliseconds);
        let [sixteen, sixty_four] =
            [16.0, 64.0].map(|cores| 1.0 / (serial + (1.0 - serial) / cores));
        let name = scene.name;
        let speed_up = one / all;
        let percent = serial * 100.0;
        println!(
            "{name:16}{one:8.2} ms{all:8.2} ms{speed_up:9.2}x{percent:13.1}%{sixteen:12.1}x{sixty_four:6.1}x"
        );
    }
    println!(
        "\n{:16}{:>21}{:>22}{:>9}",
        "scene", "as it is", "ten times the work", "ratio"
    );
    for &scene in scenes.iter().filter(|scene| GROWING.contains(&scene.name)) {
        let runs = [1, 10].map(|multiple| Run {
            multiple,
            ..Run::new(scene, driver)
        });
        let [small, large] = measure_pair(runs, frames, pictures)?;
        let cells = [&small, &large]
            .map(|run| format!("{:8.2} ms {:5.0} MiB", run.milliseconds, run.mebibytes));
        println!(
            "{:16}{}{:8.2}x",
            scene.name,
            cells.join(" "),
            large.milliseconds / small.milliseconds
        );
    }
    let idle = idle_milliseconds(&Run::new(scenes[0], driver), pictures)?;
    println!("\nAn idle device used {idle:.3} ms of CPU time in one second.");
    Ok(())
}
