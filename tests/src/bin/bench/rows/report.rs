//! Prints the table, a row as soon as it is measured, and then the rows in which Scoria does worst.

use anyhow::{Result, ensure};

use super::client::Measurement;
use super::{Row, Table};
use crate::drivers::Driver;
use crate::worker::median;

const NAME_WIDTH: usize = 42;
const CELL_WIDTH: usize = 24;

struct Ranked {
    name: String,
    ratio: f64,
}

pub struct Report<'a> {
    table: &'a Table,
    drivers: &'a [Driver],
    /// For each driver, its time over the first driver's in each row on which they agree.
    ranked: Vec<Vec<Ranked>>,
    notes: Vec<String>,
    scoria_failures: usize,
}

impl<'a> Report<'a> {
    pub fn start(table: &'a Table, drivers: &'a [Driver], runs: u32) -> Self {
        for driver in drivers {
            println!("{:16}{}", driver.label, driver.description);
        }
        println!(
            "\nElapsed time for {}, in the fastest of {runs} runs.",
            table.subject
        );
        println!(
            "A ratio above 1 means that {} is that many times as fast.\n",
            drivers[0].label
        );
        let labels = drivers.iter().map(|driver| format!("{:>12}", driver.label));
        print_row(table.heading, labels);
        Report {
            table,
            drivers,
            ranked: drivers.iter().map(|_| Vec::new()).collect(),
            notes: Vec::new(),
            scoria_failures: 0,
        }
    }

    pub fn add(&mut self, row: &Row, results: &[Result<Option<Measurement>>]) {
        let scoria = results[0].as_ref().ok().and_then(Option::as_ref);
        if scoria.is_none() {
            self.scoria_failures += 1;
        }
        let mut cells = Vec::new();
        for (index, result) in results.iter().enumerate() {
            let cell = match result {
                Ok(Some(own)) => {
                    let rank = match scoria {
                        Some(scoria) if index > 0 => self.rank(row, index, scoria, own),
                        _ => String::new(),
                    };
                    format!("{:9.3} {} {rank:>8}", own.time, self.table.unit)
                }
                Ok(None) => format!("{:>12}", "unsupported"),
                Err(error) => {
                    self.note(row, index, &format!("{error:#}"));
                    format!("{:>12}", "failed")
                }
            };
            cells.push(cell);
        }
        print_row(row.name, cells);
    }

    fn note(&mut self, row: &Row, index: usize, text: &str) {
        let label = &self.drivers[index].label;
        self.notes.push(format!("{} on {label}: {text}", row.name));
    }

    /// Compares the driver at `index` with Scoria, and returns the text for its cell.
    fn rank(
        &mut self,
        row: &Row,
        index: usize,
        scoria: &Measurement,
        peer: &Measurement,
    ) -> String {
        if !scoria.outcome.agrees_with(&peer.outcome, row.tolerance) {
            self.note(row, index, "the results differ, so it is not ranked");
            return "differs".to_owned();
        }
        let ratio = peer.time / scoria.time;
        let name = row.name.to_owned();
        self.ranked[index].push(Ranked { name, ratio });
        format!("{ratio:.2}x")
    }

    pub fn finish(mut self) -> Result<()> {
        let scoria = &self.drivers[0].label;
        let floor = self.table.floor;
        for (peer, rows) in self.drivers.iter().zip(&mut self.ranked) {
            if rows.is_empty() {
                continue;
            }
            rows.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
            let slow = &rows[..rows.partition_point(|row| row.ratio < floor)];
            println!(
                "\nRows in which {scoria} is under {floor}x {}: {}",
                peer.label,
                slow.len()
            );
            for Ranked { name, ratio } in slow {
                println!("{name:NAME_WIDTH$}{ratio:11.2}x");
            }
            let median = median(rows.iter().map(|row| row.ratio).collect());
            println!("The median of all {} rows is {median:.2}x.", rows.len());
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
