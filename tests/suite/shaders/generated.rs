//! A short, seeded run of the shader fuzzer.

use scoria_tests::fuzz::{FEATURES, Fuzzer, Rig, Shader};

use crate::support::{gpu, in_child, seeds};

#[test]
fn every_tier_and_back_end_agrees_with_the_interpreter() {
    in_child(&[], || {
        // SAFETY: the child runs nothing else.
        let fuzzer = unsafe { Fuzzer::new(None) }.unwrap();
        let mut blank = 0;
        for seed in seeds(0..50) {
            let shader = fuzzer.shader(seed);
            match fuzzer.check(&shader) {
                Ok(produced) => blank += u64::from(!produced),
                Err(error) => panic!("seed {seed}: {error}\n{}", shader.source),
            }
        }
        assert!(
            blank <= seeds(0..50).count() as u64 / 5,
            "{blank} shaders produced nothing"
        );
    });
}

#[test]
fn generated_shaders_are_valid_vulkan() {
    let rig = Rig::new(gpu(FEATURES));
    let mut produced = 0;
    for seed in 0..10 {
        let words = rig.run(&Shader::new(seed, false));
        if words.iter().any(|&word| word != 0) {
            produced += 1;
        }
    }
    assert!(produced >= 8);
}
