//! Repeated work that must leave the process as it found it.

use std::fs::{read_dir, read_to_string};

use ash::{ext, khr};

use crate::scenes::Generated;
use crate::servers::eventually;
use crate::{
    Feature, Gpu, Graphics, Instance, InstanceOptions, Pass, RGBA8, Swapchain, glsl, loader,
};

/// What this process holds.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub resident_bytes: u64,
    pub mapped_bytes: u64,
    pub threads: usize,
    pub descriptors: usize,
}

/// A size from `/proc/self/status`.
pub fn status_bytes(field: &str) -> u64 {
    let status = read_to_string("/proc/self/status").unwrap();
    let value = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))
        .expect(field);
    let kibibytes: u64 = value.trim_end_matches("kB").trim().parse().unwrap();
    kibibytes * 1024
}

impl Usage {
    pub fn now() -> Usage {
        let threads = read_dir("/proc/self/task").unwrap().count();
        let descriptors = read_dir("/proc/self/fd").unwrap().count();
        Usage {
            resident_bytes: status_bytes("VmRSS"),
            mapped_bytes: status_bytes("VmSize"),
            threads,
            descriptors,
        }
    }

    /// Panics unless the counts come back to these. Returns the usage then.
    pub fn assert_counts_return(self) -> Usage {
        // The kernel lists a thread for a moment after it has been joined.
        eventually("the threads and descriptors are as before", || {
            let now = Usage::now();
            let is_same = now.threads == self.threads && now.descriptors == self.descriptors;
            is_same.then_some(now)
        })
    }
}

/// Fills the pass with a colour that a specialisation constant chooses, so that each number compiles anew.
fn numbered_fill(pass: &Pass, number: u32) -> Graphics {
    let fragment = "layout(constant_id = 0) const uint number = 0;
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 result;
        void main() { result = unpackUnorm4x8(number) + uv.x * 1e-5; }";
    Graphics {
        constants: vec![number],
        ..Graphics::new(pass, glsl::full_screen_vertex(), glsl::fragment(fragment))
    }
}

/// Draws on the device and checks the result.
pub fn use_device(gpu: &Gpu, number: u32) {
    gpu.scope(|| {
        let pass = Pass::new(&[gpu.attachment(RGBA8, [130, 70])], None);
        let program = gpu.program(&numbered_fill(&pass, number));
        gpu.run(|cmd| {
            cmd.render(&pass, || {
                cmd.bind(&program);
                cmd.draw(0..3);
            });
        });
        assert_eq!(gpu.read::<u32>(pass.colors[0]), [number; 130 * 70]);
    });
}

/// Loads the loader and the driver, creates an instance and a device, draws, and destroys and unloads them all.
pub fn lifecycle(number: u32) {
    let instance = Instance::new(loader::system().unwrap(), Default::default()).unwrap();
    let gpu = Gpu::new(instance, &[]).unwrap();
    use_device(&gpu, number);
}

pub fn lifecycles(count: u32, threads: u32) {
    std::thread::scope(|scope| {
        for thread in 0..threads {
            scope.spawn(move || {
                for number in (thread..count).step_by(threads as usize) {
                    lifecycle(number);
                }
            });
        }
    });
}

/// Presents frames that each have a new pipeline, with a new swapchain and a whole scene now and then. Returns the
/// usage after a fifth of them, and at the end.
pub fn frames(count: u32) -> [Usage; 2] {
    let options = InstanceOptions {
        extensions: &[khr::surface::NAME, ext::headless_surface::NAME],
        ..Default::default()
    };
    let instance = Instance::new(loader::system().unwrap(), options).unwrap();
    let features = [Generated::FEATURES, &[Feature::Swapchain]].concat();
    let gpu = Gpu::new(instance, &features).unwrap();
    let mut swapchain = Swapchain::headless(&gpu, [320, 200]);
    let mut early = Usage::now();
    for frame in 0..count {
        if frame % 50 == 0 {
            swapchain.recreate([320 + frame % 7, 200]);
            gpu.scope(|| Generated::new(frame.into()).render(&gpu));
        }
        let fits = swapchain.present(|cmd, image| {
            let pass = Pass::new(&[image], None);
            let program = gpu.program(&numbered_fill(&pass, frame));
            cmd.bind(&program);
            cmd.render(&pass, || cmd.draw(0..3));
        });
        assert!(fits, "the swapchain no longer suits its surface");
        if frame == count / 5 + 25 {
            early = Usage::now();
        }
    }
    let last = early.assert_counts_return();
    [early, last]
}
