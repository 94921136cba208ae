//! Runs real applications, unmodified, on Scoria and on lavapipe, and compares what they make.

mod clients;
mod opengl;
mod outcome;
mod python;
mod runner;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::Parser;

use crate::clients::{CLIENTS, Client};
use crate::outcome::Outcome;
use crate::runner::Runner;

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

fn find_lavapipe() -> Result<PathBuf> {
    if let Ok(entries) = std::fs::read_dir("/usr/share/vulkan/icd.d") {
        for entry in entries.flatten() {
            let path = entry.path();
            if path.to_string_lossy().contains("/lvp_icd") {
                return Ok(path);
            }
        }
    }
    bail!("lavapipe is not installed: install mesa-vulkan-drivers, or pass --no-reference")
}

/// How a client fared, unless it failed on Scoria alone.
enum Verdict {
    Passed {
        details: String,
    },
    /// It does not run on lavapipe either.
    Unavailable(anyhow::Error),
}

/// Saves the first of the outcome's pictures, if it has any.
fn save_picture(outcome: &Outcome, folder: &Path, name: &str) -> Result<()> {
    if let Some(picture) = outcome.pictures.first() {
        std::fs::create_dir_all(folder)?;
        picture.save(&folder.join(format!("{name}.png")))?;
    }
    Ok(())
}

fn run_on_lavapipe(client: &Client, manifest: &Path) -> Result<Outcome> {
    let runner = Runner::new(Some(manifest))?;
    (client.run)(&runner)
}

fn judge(client: &Client, lavapipe: Option<&Path>, pictures: Option<&Path>) -> Result<Verdict> {
    let mut reference = lavapipe.map(|manifest| run_on_lavapipe(client, manifest));
    let own = (client.run)(&Runner::new(None)?);
    if own.is_err()
        && let Some(Err(error)) = reference
    {
        return Ok(Verdict::Unavailable(error));
    }
    let mut own = own?;
    let findings = match &mut reference {
        Some(Ok(reference)) => own.compare(reference),
        Some(Err(error)) => Ok(vec![format!("on lavapipe: {error:#}")]),
        None => Ok(Vec::new()),
    };
    // The pictures are saved even if the comparison has failed.
    if let Some(folder) = pictures {
        save_picture(&own, folder, &format!("{}.scoria", client.name))?;
        if let Some(Ok(reference)) = &reference {
            save_picture(reference, folder, &format!("{}.lavapipe", client.name))?;
        }
    }
    let mut parts = findings?;
    if !own.summary.is_empty() {
        parts.insert(0, own.summary);
    }
    let details = parts.join("; ");
    Ok(Verdict::Passed { details })
}

fn print_row(client: &str, result: &str, details: &str) {
    println!("{client:16}{result:13}{details}");
}

fn main() -> Result<()> {
    let options = Options::parse();
    let lavapipe = if options.no_reference {
        None
    } else {
        Some(find_lavapipe()?)
    };
    let is_chosen = |name: &str| {
        options.clients.is_empty() || options.clients.iter().any(|word| name.contains(word))
    };
    let clients = Vec::from_iter(CLIENTS.iter().filter(|client| is_chosen(client.name)));
    if clients.is_empty() {
        let names: Vec<_> = CLIENTS.iter().map(|client| client.name).collect();
        bail!("the clients are {}", names.join(", "));
    }
    print_row("client", "result", "details");
    let mut failures = 0;
    for client in clients {
        match judge(client, lavapipe.as_deref(), options.pictures.as_deref()) {
            Ok(Verdict::Passed { details }) => print_row(client.name, "ok", &details),
            Ok(Verdict::Unavailable(error)) => {
                let details = format!("it fails on lavapipe too: {error:#}");
                print_row(client.name, "unavailable", &details);
            }
            Err(error) => {
                failures += 1;
                print_row(client.name, "FAILED", &format!("{error:#}"));
            }
        }
    }
    ensure!(failures == 0, "{failures} clients failed");
    Ok(())
}
