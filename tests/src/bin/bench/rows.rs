//! Times many small rows on every driver, and compares their results.
//!
//! Each driver has a server process. A line that names a row is answered with `READY` or `UNSUPPORTED`. After
//! `READY`, each [`TIME`] is answered with the time of a run, and [`CHECK`] with the [`Outcome`], which ends the row.

mod client;
mod outcome;
mod report;

use anyhow::Result;
use scoria_tests::{Feature, Gpu, Instance, loader};

use crate::drivers::Driver;
use crate::worker::READY;
use client::Client;
pub use outcome::Outcome;
use report::Report;

const TIME: &str = "time";
const CHECK: &str = "check";

pub struct Table {
    /// Makes this program the server of these rows.
    pub server_flag: &'static str,
    /// The heading of the names.
    pub heading: &'static str,
    /// What a time is the time of.
    pub subject: &'static str,
    pub unit: &'static str,
    /// Rows with a lower ratio are listed again at the end.
    pub floor: f64,
}

pub struct Row<'a> {
    pub name: &'a str,
    /// The line that names it to a server.
    pub request: String,
    /// As [`Outcome::agrees_with`] takes it.
    pub tolerance: Option<f32>,
}

/// Whether `name` contains one of the `words`, or there are none.
pub fn is_chosen(name: &str, words: &[String]) -> bool {
    words.is_empty() || words.iter().any(|word| name.contains(word))
}

pub fn compare(table: &Table, rows: &[Row], drivers: &[Driver], runs: u32) -> Result<()> {
    let mut clients = Vec::new();
    for driver in drivers {
        clients.push(Client::new(driver, table.server_flag));
    }
    let mut report = Report::start(table, drivers, runs);
    for row in rows {
        report.add(row, &client::measure(&mut clients, &row.request, runs));
    }
    report.finish()
}

/// A device with as many as it can have of the `wanted` features.
pub fn open_device<'a>(wanted: impl Iterator<Item = &'a Feature>) -> Result<Gpu> {
    let instance = Instance::new(loader::system()?, Default::default())?;
    let mut features = Vec::<Feature>::new();
    for &feature in wanted {
        if !features.contains(&feature) && feature.is_supported(&instance) {
            features.push(feature);
        }
    }
    Gpu::new(instance, &features)
}

/// A server's next line of input.
pub fn request() -> Result<Option<String>> {
    Ok(std::io::stdin().lines().next().transpose()?)
}

/// A server's part in one row that is ready to run.
pub fn serve_row(time: impl Fn() -> f64, outcome: impl FnOnce() -> Outcome) -> Result<()> {
    println!("{READY}");
    while request()?.as_deref() == Some(TIME) {
        println!("{}", time());
    }
    println!("{}", outcome());
    Ok(())
}
