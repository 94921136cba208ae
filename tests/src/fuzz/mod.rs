//! Runs generated, valid shaders on every tier and back end, and compares them with the interpreter.

mod grammar;
mod rig;
mod shader;

use anyhow::{Result, ensure};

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

struct Device {
    name: String,
    rig: Rig,
}

impl Device {
    fn open(name: String, entry: ash::Entry) -> Result<Device> {
        let instance = Instance::new(entry, Default::default())?;
        let rig = Rig::new(Gpu::new(instance, FEATURES)?);
        Ok(Device { name, rig })
    }
}

pub struct Fuzzer {
    /// The first is the oracle.
    devices: Vec<Device>,
    has_peer: bool,
}

impl Fuzzer {
    /// Makes a device for each tier of each back end. A `peer` shares no code with them, so it checks the translation
    /// of SPIR-V too, but only on shaders without floats.
    ///
    /// # Safety
    /// No other thread may use the environment meanwhile.
    pub unsafe fn new(peer: Option<ash::Entry>) -> Result<Fuzzer> {
        let has_peer = peer.is_some();
        let mut devices = Vec::new();
        for back_end in back_ends().into_iter().rev() {
            for tier in TIERS {
                // SAFETY: passed on from the caller.
                unsafe {
                    std::env::set_var("SCORIA_BACKEND", back_end);
                    std::env::set_var("SCORIA_TIER", tier);
                    std::env::set_var("SCORIA_VERIFY", "1");
                    std::env::set_var("SCORIA_THREADS", "1");
                }
                let name = format!("{back_end} at the tier {tier}");
                devices.push(Device::open(name, loader::system()?)?);
            }
        }
        if let Some(entry) = peer {
            devices.push(Device::open("the peer".to_owned(), entry)?);
        }
        Ok(Fuzzer { devices, has_peer })
    }

    pub fn shader(&self, seed: u64) -> Shader {
        Shader::new(seed, self.has_peer)
    }

    /// Fails if any device disagrees with the oracle. Returns whether the shader produced anything.
    pub fn check(&self, shader: &Shader) -> Result<bool> {
        let oracle = &self.devices[0];
        let expected = oracle.rig.run(shader);
        for device in &self.devices[1..] {
            let words = device.rig.run(shader);
            for (index, (got, expected)) in words.iter().zip(&expected).enumerate() {
                ensure!(
                    got == expected,
                    "word {index} is {got:#x} on {}, and {expected:#x} on {}",
                    device.name,
                    oracle.name
                );
            }
        }
        Ok(expected.iter().any(|&word| word != 0))
    }
}
