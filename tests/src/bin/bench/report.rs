//! Prints the table, a row as soon as its scene is measured.

use anyhow::{Result, ensure};

use crate::comparison::Measurement;
use crate::drivers::Driver;
use scoria_tests::scenes::Scene;

/// Two pictures agree if at most [`DIFFERING_SHARE`] of their pixels differ by more than this in a channel. That
/// leaves room for what Vulkan leaves open: rounding, the choice of mip level and the ends of lines.
const CHANNEL_TOLERANCE: u8 = 8;
const DIFFERING_SHARE: f64 = 0.01;

const SCENE_WIDTH: usize = 16;
const CELL_WIDTH: usize = 34;

pub struct Report<'a> {
    drivers: &'a [Driver],
    /// For each driver, its time over the first driver's in each scene that counts towards the mean.
    ratios: Vec<Vec<f64>>,
    /// The lowest of those ratios in each scene.
    pub over_faster_peer: Vec<(&'static str, f64)>,
    notes: Vec<String>,
    scoria_failures: usize,
}

impl<'a> Report<'a> {
    pub fn start(drivers: &'a [Driver], frames: u32) -> Self {
        for driver in drivers {
            println!("{:SCENE_WIDTH$}{}", driver.label, driver.description);
        }
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        println!(
            "\nMedian of {frames} frames on {threads} hardware threads, and peak resident memory."
        );
        println!(
            "A ratio above 1 means that {} is that many times as fast.\n",
            drivers[0].label
        );
        print_row(
            "scene",
            drivers.iter().map(|driver| format!("{:>11}", driver.label)),
        );
        Self {
            drivers,
            ratios: vec![Vec::new(); drivers.len()],
            over_faster_peer: Vec::new(),
            notes: Vec::new(),
            scoria_failures: 0,
        }
    }

    pub fn add(&mut self, scene: &Scene, results: &[Result<Option<Measurement>>]) {
        let scoria = results[0].as_ref().ok().and_then(Option::as_ref);
        self.scoria_failures += usize::from(scoria.is_none());
        let cells = results
            .iter()
            .enumerate()
            .map(|(index, result)| match result {
                Ok(Some(measurement)) => {
                    let rank = scoria
                        .filter(|_| index > 0)
                        .map(|scoria| self.rank(scene, index, scoria, measurement));
                    let Measurement {
                        milliseconds,
                        mebibytes,
                        ..
                    } = measurement;
                    format!(
                        "{milliseconds:8.2} ms {mebibytes:5.0} MiB {:>8}",
                        rank.unwrap_or_default()
                    )
                }
                Ok(None) => format!("{:>11}", "unsupported"),
                Err(error) => {
                    self.notes.push(format!(
                        "{} on {}: {error:#}",
                        scene.name, self.drivers[index].label
                    ));
                    format!("{:>11}", "failed")
                }
            });
        print_row(scene.name, cells);
    }

    fn rank(
        &mut self,
        scene: &Scene,
        index: usize,
        scoria: &Measurement,
        peer: &Measurement,
    ) -> String {
        let share = scoria
            .picture
            .share_differing(&peer.picture, CHANNEL_TOLERANCE);
        if share > DIFFERING_SHARE {
            let label = &self.drivers[index].label;
            let percent = share * 100.0;
            self.notes.push(format!(
                "{} on {label} is not ranked: {percent:.1}% of the pixels differ",
                scene.name
            ));
            return "differs".to_owned();
        }
        let ratio = peer.milliseconds / scoria.milliseconds;
        // Compile latency is not frame rate, and its large ratio would flatter the mean.
        if !scene.measures_compilation() {
            self.ratios[index].push(ratio);
            match self.over_faster_peer.last_mut() {
                Some((name, lowest)) if *name == scene.name => *lowest = ratio.min(*lowest),
                _ => self.over_faster_peer.push((scene.name, ratio)),
            }
        }
        format!("{ratio:.2}x")
    }

    pub fn finish(self) -> Result<()> {
        let means = self.ratios.iter().map(|ratios| match ratios.len() {
            0 => String::new(),
            count => format!(
                "{:>21} {:7.2}x",
                format!("of {count} scenes"),
                geometric_mean(ratios)
            ),
        });
        print_row("geometric mean", means);
        println!("\nThe means leave out the scenes that measure compilation.");
        if let Some((name, lowest)) = self
            .over_faster_peer
            .iter()
            .min_by(|a, b| a.1.total_cmp(&b.1))
        {
            let mean = geometric_mean(&Vec::from_iter(
                self.over_faster_peer.iter().map(|scene| scene.1),
            ));
            println!(
                "Against the faster peer of each scene, the mean is {mean:.2}x and the least {lowest:.2}x, in {name}."
            );
        }
        for note in self.notes.iter() {
            println!("{note}");
        }
        ensure!(
            self.scoria_failures == 0,
            "{} did not run {} scenes",
            self.drivers[0].label,
            self.scoria_failures
        );
        Ok(())
    }
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn print_row(name: &str, cells: impl Iterator<Item = String>) {
    let cells: String = cells.map(|cell| format!("{cell:CELL_WIDTH$}")).collect();
    println!("{}", format!("{name:SCENE_WIDTH$}{cells}").trim_end());
}
