//! Prints the table, a row as soon as it is measured, and then the rows in which Scoria is slower.

use anyhow::{Result, ensure};

use super::client::Measurement;
use super::operation::Operation;
use crate::drivers::Driver;

const NAME_WIDTH: usize = 40;
const CELL_WIDTH: usize = 24;

struct Loss {
    name: String,
    ratio: f64,
}

pub struct Report<'a> {
    drivers: &'a [Driver],
    /// For each driver, the rows in which it beats the first.
    losses: Vec<Vec<Loss>>,
    notes: Vec<String>,
    scoria_failures: usize,
}

impl<'a> Report<'a> {
    pub fn start(drivers: &'a [Driver], runs: u32) -> Self {
        for driver in drivers {
            println!("{:16}{}", driver.label, driver.description);
        }
        println!("\nElapsed time for one step of one invocation, in the fastest of {runs} runs.");
        println!(
            "A ratio above 1 means that {} is that many times as fast.\n",
            drivers[0].label
        );
        let labels = drivers.iter().map(|driver| format!("{:>12}", driver.label));
        print_row("operation", labels);
        Report {
            drivers,
            losses: drivers.iter().map(|_| Vec::new()).collect(),
            notes: Vec::new(),
            scoria_failures: 0,
        }
    }

    pub fn add(&mut self, operation: &Operation, results: &[Result<Option<Measurement>>]) {
        let scoria = results[0].as_ref().ok().and_then(Option::as_ref);
        if scoria.is_none() {
            self.scoria_failures += 1;
        }
        let mut cells = Vec::new();
        for (index, result) in results.iter().enumerate() {
            let cell = match result {
                Ok(Some(own)) => {
                    let rank = match scoria {
                        Some(scoria) if index > 0 => self.rank(operation, index, scoria, own),
                        _ => String::new(),
                    };
                    format!("{:9.3} ns {rank:>8}", own.nanoseconds)
                }
                Ok(None) => format!("{:>12}", "unsupported"),
                Err(error) => {
                    self.note(operation, index, &format!("{error:#}"));
                    format!("{:>12}", "failed")
                }
            };
            cells.push(cell);
        }
        print_row(&operation.name, cells);
    }

    fn note(&mut self, operation: &Operation, index: usize, text: &str) {
        let label = &self.drivers[index].label;
        self.notes
            .push(format!("{} on {label}: {text}", operation.name));
    }

    /// Compares the driver at `index` with Scoria, and returns the text for its cell.
    fn rank(
        &mut self,
        operation: &Operation,
        index: usize,
        scoria: &Measurement,
        peer: &Measurement,
    ) -> String {
        if !scoria
            .outcome
            .agrees_with(&peer.outcome, operation.tolerance)
        {
            self.note(operation, index, "the results differ, so it is not ranked");
            return "differs".to_owned();
        }
        let ratio = peer.nanoseconds / scoria.nanoseconds;
        if ratio < 1.0 {
            let name = operation.name.clone();
            self.losses[index].push(Loss { name, ratio });
        }
        format!("{ratio:.2}x")
    }

    pub fn finish(mut self) -> Result<()> {
        let scoria = &self.drivers[0].label;
        for (peer, losses) in self.drivers.iter().zip(&mut self.losses).skip(1) {
            println!(
                "\nRows in which {scoria} is slower than {}: {}",
                peer.label,
                losses.len()
            );
            losses.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
            for Loss { name, ratio } in losses {
                println!("{name:NAME_WIDTH$}{ratio:11.2}x");
            }
        }
        if !self.notes.is_empty() {
            println!("\n{}", self.notes.join("\n"));
        }
        let failures = self.scoria_failures;
        ensure!(failures == 0, "{scoria} did not run {failures} rows");
        Ok(())
    }
}

fn print_row(name: &str, cells: impl IntoIterator<Item = String>) {
    let mut row = format!("{name:NAME_WIDTH$}");
    for cell in cells {
        row += &format!("{cell:CELL_WIDTH$}");
    }
    println!("{}", row.trim_end());
}
