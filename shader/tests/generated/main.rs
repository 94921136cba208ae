//! Seeded, valid shaders give the same words on every back end, with and without optimisation.

mod host;
mod source;

use std::process::Command;

use scoria_jit::{Backend, Frame, LANES, build};
use scoria_shader::{ExecutionModel, Shader, words_of};

use crate::host::Host;

const WORDS: usize = 16 * LANES;

/// As glslang emits it, with variables, and after `spirv-opt`, with phis.
fn compile(source: &str) -> [Vec<u32>; 2] {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("shader.comp"), source).unwrap();
    [
        ("glslangValidator -V shader.comp -o", "plain.spv"),
        ("spirv-opt --merge-return --inline-entry-points-exhaustive --ssa-rewrite plain.spv -o", "ssa.spv"),
    ]
    .map(|(line, file)| {
        let mut words = line.split(' ');
        let output =
            Command::new(words.next().unwrap()).args(words).arg(file).current_dir(folder.path()).output().unwrap();
        assert!(output.status.success(), "{output:?}\n{source}");
        words_of(&std::fs::read(folder.path().join(file)).unwrap()).unwrap()
    })
}

#[test]
fn back_ends_and_optimisation_agree() {
    let seeds = std::env::var("SCORIA_TEST_SEEDS").map_or(0..60, |text| {
        let (first, end) = text.split_once("..").expect("SCORIA_TEST_SEEDS has the form FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let (source, inputs) =
            (source::generate(&mut random), Vec::from_iter((0..WORDS + 4).map(|_| random.u32(..) >> random.u32(..32))));
        for code in compile(&source) {
            let shader = Shader::new(&code, ExecutionModel::GLCompute, "main", &[]).unwrap();
            let (function, _) = build(|| shader.emit(&mut Host(0), &mut Host(4 * WORDS as u32)));
            let mut expected = None;
            for backend in Backend::ALL.into_iter().rev().filter(|backend| backend.is_supported()) {
                for (routine, form) in
                    [(function.compile_unoptimised(backend), "unoptimised"), (function.compile(backend), "optimised")]
                {
                    let mut words = inputs.clone();
                    // SAFETY: the routine touches only its one buffer, which has the size that it was told, and slack.
                    unsafe { routine.run(words.as_mut_ptr().cast(), &mut Frame::default()) };
                    assert_ne!(words, inputs, "seed {seed} writes nothing");
                    assert_eq!(
                        &words,
                        expected.get_or_insert_with(|| words.clone()),
                        "seed {seed}, {backend:?}, {form}:\n{source}"
                    );
                }
            }
        }
    }
}
