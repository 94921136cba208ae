//! Runs real applications, unmodified, on Scoria and on lavapipe, and compares what they make.

mod clients;
mod opengl;
mod python;
mod runner;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use scoria_tests::Picture;

use crate::clients::CLIENTS;
use crate::runner::Runner;

/// Two pictures agree if at most this share of their pixels differs by more than this many levels.
const DIFFERING_SHARE: f64 = 0.01;
const TOLERANCE: u8 = 12;

/// Runs real applications on Scoria and on lavapipe, and compares what they make.
#[derive(Parser)]
#[command(bin_name = "cargo xtask apps")]
struct Options {
    /// Run only the clients whose names contain one of these words.
    clients: Vec<String>,
    /// Do not compare with lavapipe.
    #[arg(long)]
    no_reference: bool,
    /// Keep each client's pictures in this folder.
    #[arg(long, value_name = "FOLDER")]
    pictures: Option<PathBuf>,
}

/// What a client made on one driver.
#[derive(Default)]
pub struct Outcome {
    summary: String,
    /// Of an animation, some frames at random.
    pictures: Vec<Picture>,
    /// In place of `TOLERANCE`, for pictures whose faults would hide below it.
    tolerance: Option<u8>,
    /// The client's own tests that passed.
    passes: Vec<String>,
    score: Option<f64>,
}

impl Outcome {
    fn saying(summary: impl Into<String>) -> Outcome {
        Outcome {
            summary: summary.into(),
            ..Outcome::default()
        }
    }

    fn showing(pictures: Vec<Picture>) -> Outcome {
        Outcome {
            pictures,
            ..Outcome::default()
        }
    }

    /// Moves each side's best match to the front of its pictures, and returns the findings.
    fn compare(&mut self, reference: &mut Outcome) -> Result<Vec<String>> {
        let lost: Vec<&String> = reference
            .passes
            .iter()
            .filter(|name| !self.passes.contains(name))
            .collect();
        ensure!(lost.is_empty(), "these pass only on lavapipe: {lost:?}");
        let mut findings = Vec::from_iter(
            (!self.passes.is_empty()).then(|| format!("{} on lavapipe", reference.passes.len())),
        );
        findings.extend(
            self.score
                .zip(reference.score)
                .map(|(own, other)| format!("{:.2} times lavapipe's {other}", own / other)),
        );
        let tolerance = self.tolerance.unwrap_or(TOLERANCE);
        let pairs = (0..self.pictures.len())
            .flat_map(|own| (0..reference.pictures.len()).map(move |other| (own, other)));
        let differing = |(own, other): (usize, usize)| {
            (
                self.pictures[own].share_differing(&reference.pictures[other], tolerance),
                own,
                other,
            )
        };
        if let Some((share, own, other)) = pairs.map(differing).min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.pictures.swap(0, own);
            reference.pictures.swap(0, other);
            findings.push(format!(
                "{:.2}% of the pixels differ from lavapipe's",
                share * 100.0
            ));
            ensure!(share <= DIFFERING_SHARE, "{}", findings.join("; "));
        }
        Ok(findings)
    }
}

fn find_lavapipe() -> Result<PathBuf> {
    let manifests = std::fs::read_dir("/usr/share/vulkan/icd.d")
        .into_iter()
        .flatten()
        .flatten();
    let lavapipe = manifests
        .map(|entry| entry.path())
        .find(|path| path.to_string_lossy().contains("/lvp_icd"));
    lavapipe
        .context("lavapipe is not installed: install mesa-vulkan-drivers, or pass --no-reference")
}

/// The inner error is that of a client which does not run on lavapipe either.
fn judge(
    client: &clients::Client,
    reference: Option<&Path>,
    pictures: Option<&Path>,
) -> Result<Result<String>> {
    let reference = reference.map(|manifest| (client.run)(&Runner::new(Some(manifest))?));
    let (own, mut reference) = match ((client.run)(&Runner::new(None)?), reference) {
        (Err(_), Some(Err(error))) => return Ok(Err(error)),
        (own, reference) => (own, reference),
    };
    let mut own = own?;
    let findings = match &mut reference {
        Some(Ok(reference)) => own.compare(reference),
        Some(Err(error)) => Ok(vec![format!("on lavapipe: {error:#}")]),
        None => Ok(Vec::new()),
    };
    for (outcome, label) in [
        (Some(&own), "scoria"),
        (reference.iter().flatten().next(), "lavapipe"),
    ] {
        if let Some((folder, picture)) =
            pictures.zip(outcome.and_then(|outcome| outcome.pictures.first()))
        {
            std::fs::create_dir_all(folder)?;
            picture.save(&folder.join(format!("{}.{label}.png", client.name)))?;
        }
    }
    let parts = std::iter::once(own.summary)
        .filter(|summary| !summary.is_empty())
        .chain(findings?);
    Ok(Ok(parts.collect::<Vec<_>>().join("; ")))
}

fn main() -> Result<()> {
    let options = Options::parse();
    let reference = (!options.no_reference).then(find_lavapipe).transpose()?;
    let is_chosen = |name: &str| {
        options.clients.is_empty() || options.clients.iter().any(|word| name.contains(word))
    };
    let clients = Vec::from_iter(CLIENTS.iter().filter(|client| is_chosen(client.name)));
    let mut failures = 0;
    ensure!(
        !clients.is_empty(),
        "the clients are {}",
        Vec::from_iter(CLIENTS.iter().map(|client| client.name)).join(", ")
    );
    println!("{:16}{:13}details", "client", "result");
    for client in clients {
        let (result, details) =
            match judge(client, reference.as_deref(), options.pictures.as_deref()) {
                Ok(Ok(details)) => ("ok", details),
                Ok(Err(error)) => (
                    "unavailable",
                    format!("it fails on lavapipe too: {error:#}"),
                ),
                Err(error) => ("FAILED", format!("{error:#}")),
            };
        failures += usize::from(result == "FAILED");
        println!("{:16}{result:13}{details}", client.name);
    }
    ensure!(failures == 0, "{failures} clients failed");
    Ok(())
}
