//! Checks that scenes have the same bits however Scoria is set up.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::scenes::{Generated, SCENES, Scale, Scene};
use crate::{Feature, Gpu, Instance, loader};

#[derive(Clone, Copy, Debug)]
struct Setup {
    back_end: &'static str,
    threads: u32,
    has_odd_float_mode: bool,
}

/// Those that this CPU can run, fastest first.
pub fn back_ends() -> Vec<&'static str> {
    let mut names = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        if is_x86_feature_detected!("avx512vl") {
            names.push("avx512");
        }
        if is_x86_feature_detected!("avx2") {
            names.push("avx2");
        }
    }
    names.push("portable");
    names
}

/// With this many threads, the benchmark's scenes must also be the same from frame to frame.
const THREADS_THAT_REPEAT: u32 = 7;

fn setups() -> Vec<Setup> {
    let plain = Setup {
        back_end: back_ends()[0],
        threads: 2,
        has_odd_float_mode: false,
    };
    let mut setups = Vec::new();
    for back_end in back_ends() {
        setups.push(Setup { back_end, ..plain });
    }
    for threads in [1, THREADS_THAT_REPEAT, 32] {
        setups.push(Setup { threads, ..plain });
    }
    setups.push(Setup {
        has_odd_float_mode: true,
        ..plain
    });
    setups
}

#[cfg(target_arch = "x86_64")]
fn set_float_mode(is_odd: bool) {
    const EXCEPTIONS_MASKED: u32 = 0x1f80;
    const SUBNORMALS_ARE_ZERO: u32 = 0x0040;
    const ROUND_UPWARD: u32 = 0x4000;
    const FLUSH_TO_ZERO: u32 = 0x8000;
    let mut control = EXCEPTIONS_MASKED;
    if is_odd {
        control |= SUBNORMALS_ARE_ZERO | ROUND_UPWARD | FLUSH_TO_ZERO;
    }
    // SAFETY: exceptions stay masked, and `in_float_mode` restores the standard mode.
    unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &control) };
}

#[cfg(not(target_arch = "x86_64"))]
fn set_float_mode(_is_odd: bool) {}

/// Rounds upward and flushes subnormals, if `is_odd`. `work` must do no arithmetic of its own.
fn in_float_mode<T>(is_odd: bool, work: impl FnOnce() -> T) -> T {
    set_float_mode(is_odd);
    let result = work();
    set_float_mode(false);
    result
}

#[derive(Clone, Debug, PartialEq)]
struct PictureHash {
    name: String,
    hash: u64,
}

/// The hash of a picture, which must not be blank.
fn hash<T: Hash + PartialEq>(name: &str, pixels: &[T]) -> u64 {
    assert!(
        pixels.iter().any(|pixel| *pixel != pixels[0]),
        "{name} is blank"
    );
    let mut hasher = DefaultHasher::new();
    pixels.hash(&mut hasher);
    hasher.finish()
}

/// Calls `render` on a device for each setup, and panics if the hashes that it returns are not all the same.
///
/// # Safety
/// No other thread may use the environment meanwhile.
unsafe fn compare(features: &[Feature], render: impl Fn(&Gpu, Setup) -> Vec<PictureHash>) -> usize {
    let mut first: Option<Vec<PictureHash>> = None;
    for setup in setups() {
        // SAFETY: passed on from the caller.
        unsafe {
            std::env::set_var("SCORIA_BACKEND", setup.back_end);
            std::env::set_var("SCORIA_THREADS", setup.threads.to_string());
        }
        // The device's threads inherit the mode.
        let gpu = in_float_mode(setup.has_odd_float_mode, || {
            let instance = Instance::new(loader::system()?, Default::default())?;
            Gpu::new(instance, features)
        });
        let hashes = render(&gpu.unwrap(), setup);
        let expected = first.get_or_insert_with(|| hashes.clone());
        for (got, expected) in hashes.iter().zip(expected) {
            assert_eq!(got, expected, "with {setup:?}");
        }
    }
    setups().len() * first.map_or(0, |hashes| hashes.len())
}

/// Panics if the scene's picture changes within so many `frames`.
fn hash_benchmark_scene(gpu: &Gpu, scene: &Scene, scale: Scale, frames: u32) -> PictureHash {
    let mut repeats = Vec::new();
    // A scene whose point is its size would take minutes on each setup.
    let least_shrink = if scene.is_huge() { 4 } else { 1 };
    let scale = Scale {
        shrink: scale.shrink.max(least_shrink),
        ..scale
    };
    gpu.scope(|| {
        let workload = (scene.build)(gpu, scale);
        for _ in 0..frames {
            workload.frame_milliseconds(gpu);
            let picture = workload.picture(gpu);
            repeats.push(hash(scene.name, &picture.pixels));
        }
    });
    assert!(
        repeats.iter().all(|&again| again == repeats[0]),
        "{} differs from frame to frame",
        scene.name
    );
    PictureHash {
        name: scene.name.to_owned(),
        hash: repeats[0],
    }
}

/// Returns how many pictures agreed.
///
/// # Safety
/// No other thread may use the environment meanwhile.
pub unsafe fn check_benchmark_scenes(scale: Scale) -> usize {
    let features = Vec::from_iter(SCENES.iter().flat_map(|scene| scene.features).copied());
    let render = |gpu: &Gpu, setup: Setup| {
        let mut hashes = Vec::new();
        for scene in SCENES {
            let repeats = setup.threads == THREADS_THAT_REPEAT && !scene.measures_compilation();
            let frames = if repeats { 3 } else { 1 };
            hashes.push(hash_benchmark_scene(gpu, scene, scale, frames));
        }
        hashes
    };
    // SAFETY: passed on from the caller.
    unsafe { compare(&features, render) }
}

/// Returns how many pictures agreed.
///
/// # Safety
/// No other thread may use the environment meanwhile.
pub unsafe fn check_generated_scenes(count: u64) -> usize {
    let render = |gpu: &Gpu, setup: Setup| {
        let mut hashes = Vec::new();
        for seed in 0..count {
            let scene = Generated::new(seed);
            let pixels =
                in_float_mode(setup.has_odd_float_mode, || gpu.scope(|| scene.render(gpu)));
            let name = format!("seed {seed}");
            let hash = hash(&name, &pixels);
            hashes.push(PictureHash { name, hash });
        }
        hashes
    };
    // SAFETY: passed on from the caller.
    unsafe { compare(Generated::FEATURES, render) }
}
