//! Runs generated, valid shaders on every tier and back end, and compares them with the interpreter.

mod grammar;
mod rig;
mod shader;

use anyhow::{Result, bail};

use crate::sameness::back_ends;
use crate::{Feature, Gpu, Instance, loader};
pub use rig::Rig;
pub use shader::Shader;

/// What generated shaders may use.
pub const FEATURES: &[Feature] = &[
    Feature::Bindless,
    Feature::DeviceAddresses,
    Feature::EveryWidth,
    Feature::FragmentEffects,
    Feature::RobustBuffers,
    Feature::SampleRateShading,
];

const TIERS: [&str; 4] = ["unoptimised", "first", "last", "finest"];

pub struct Fuzzer {
    /// The first is the oracle.
    rigs: Vec<(String, Rig)>,
    has_peer: bool,
}

impl Fuzzer {
    /// Makes a device for each tier of each back end. A `peer` shares no code with them, so it checks the translation
    /// of SPIR-V too, but only on shaders without floats.
    ///
    /// # Safety
    /// No other thread may use the environment meanwhile.
    pub unsafe fn new(peer: Option<ash::Entry>) -> Result<Fuzzer> {
        let rig = |entry: ash::Entry| {
            Gpu::new(Instance::new(entry, Default::default())?, FEATURES).map(Rig::new)
        };
        let mut fuzzer = Fuzzer {
            rigs: Vec::new(),
            has_peer: peer.is_some(),
        };
        for back_end in back_ends().into_iter().rev() {
            for tier in TIERS {
                // SAFETY: passed on from the caller.
                unsafe {
                    std::env::set_var("SCORIA_BACKEND", back_end);
                    std::env::set_var("SCORIA_TIER", tier);
                    std::env::set_var("SCORIA_VERIFY", "1");
                    std::env::set_var("SCORIA_THREADS", "1");
                }
                fuzzer.rigs.push((
                    format!("{back_end} at the tier {tier}"),
                    rig(loader::system()?)?,
                ));
            }
        }
        if let Some(entry) = peer {
            fuzzer.rigs.push(("the peer".to_owned(), rig(entry)?));
        }
        Ok(fuzzer)
    }

    pub fn shader(&self, seed: u64) -> Shader {
        Shader::new(seed, self.has_peer)
    }

    /// Fails if any device disagrees with the oracle. Returns whether the shader produced anything.
    pub fn check(&self, shader: &Shader) -> Result<bool> {
        let (oracle_name, oracle) = &self.rigs[0];
        let expected = oracle.run(shader);
        for (name, rig) in &self.rigs[1..] {
            let got = rig.run(shader);
            if let Some(index) = got
                .iter()
                .zip(&expected)
                .position(|(got, expected)| got != expected)
            {
                bail!(
                    "word {index} is {:#x} on {name}, and {:#x} on {oracle_name}",
                    got[index],
                    expected[index]
                );
            }
        }
        Ok(expected.iter().any(|&word| word != 0))
    }
}
