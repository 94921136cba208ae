//! The same bits for every back end, thread count and floating-point mode.

use scoria_tests::sameness::{check_benchmark_scenes, check_generated_scenes};
use scoria_tests::scenes::{Generated, SCENES, Scale};

use crate::support::{gpu, in_child};

const SMALL: Scale = Scale { shrink: 8, multiple: 1 };

#[test]
fn in_the_benchmark_scenes() {
    // SAFETY: the child runs nothing else.
    in_child(&[], || assert!(unsafe { check_benchmark_scenes(SMALL) } >= 5 * SCENES.len()));
}

#[test]
fn in_generated_scenes() {
    // SAFETY: the child runs nothing else.
    in_child(&[], || assert!(unsafe { check_generated_scenes(40) } >= 5 * 40));
}

#[test]
fn those_scenes_are_valid_vulkan() {
    for scene in SCENES {
        let gpu = gpu(scene.features);
        (scene.build)(&gpu, SMALL).frame_milliseconds(&gpu);
        assert!(gpu.instance.take_messages().is_empty(), "{}", scene.name);
    }
    let gpu = gpu(Generated::FEATURES);
    (0..20).for_each(|seed| _ = Generated::new(seed).render(&gpu));
}
