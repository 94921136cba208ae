use std::io::Write;
use std::sync::Once;

use scoria_jit::{
    Access, Backend, Frame, Function, LANES, Lanes, Progress, Routine, Tier, U32, argument,
    assert_valid, build,
};

pub const LINE: usize = size_of::<Lanes>();

/// Those that this CPU can run. The first call names the others.
pub fn backends() -> impl Iterator<Item = Backend> {
    static REPORTED: Once = Once::new();
    REPORTED.call_once(|| {
        for backend in Backend::ALL
            .into_iter()
            .filter(|backend| !backend.is_supported())
        {
            // The harness hides what a passing test prints with `eprintln!`, but not this.
            let line = format!(
                "NOT TESTED: this CPU cannot run the {} back end\n",
                backend.name()
            );
            std::io::stderr().write_all(line.as_bytes()).unwrap();
        }
    });
    Backend::ALL
        .into_iter()
        .filter(|backend| backend.is_supported())
}

/// The function on every back end, with and without the optional passes.
pub fn routines(function: &Function) -> Vec<(String, Routine)> {
    routines_at(function, &[Tier::First, Tier::Unoptimised])
}

/// The function on every back end, at those of `tiers` that it has a use for. Each pass is verified.
pub fn routines_at(function: &Function, tiers: &[Tier]) -> Vec<(String, Routine)> {
    let mut routines = Vec::new();
    for backend in backends() {
        for &tier in tiers {
            if let Some(routine) = function.compile(backend, tier, &mut assert_valid) {
                assert_eq!(routine.is_native(), backend != Backend::Portable);
                routines.push((format!("{} {tier:?}", backend.name()), routine));
            }
        }
    }
    routines
}

/// Runs a routine whose accesses stay inside `memory`.
pub fn run<T: Copy>(routine: &Routine, memory: &mut [T]) {
    // SAFETY: each test sizes the memory for its function.
    let progress = unsafe { routine.run(memory.as_mut_ptr().cast(), &mut Frame::default()) };
    assert_eq!(progress, Progress::Finished);
}

const EDGES: [u32; 30] = [
    0,
    1,
    2,
    15,
    16,
    31,
    32,
    33,
    0xff,
    0x7bff,
    0x7c00,
    0x8000,
    0xffff,
    0x7f_ffff,
    0x80_0000,
    0x3f00_0000,
    0x3f80_0000,
    0x3fc0_0000,
    0x4020_0000,
    0x477f_f000,
    0x4eff_ffff,
    0x4f00_0000,
    0x7f7f_ffff,
    0x7f80_0000,
    0x7fc0_0000,
    0x7fff_ffff,
    0x8000_0000,
    0xbf00_0000,
    0xcf00_0000,
    0xffff_ffff,
];

pub fn interesting_word(rng: &mut fastrand::Rng) -> u32 {
    match rng.u8(..4) {
        0 => EDGES[rng.usize(..EDGES.len())],
        1 => (rng.f32() * 200.0 - 100.0).to_bits(),
        2 => rng.u32(..) >> rng.u32(..32),
        _ => rng.u32(..),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Varying,
    Uniform,
    Constant(u32),
}

/// Checks `code` against `accepts` for varying, uniform and constant operands.
pub fn check(
    name: &str,
    code: impl Fn([U32; 3]) -> U32,
    accepts: impl Fn([Lanes; 3], usize, u32) -> bool,
) {
    use Shape::{Constant, Uniform, Varying};
    let mut rng = fastrand::Rng::with_seed(name.len() as u64);
    let mut cases = vec![
        [Varying; 3],
        [Uniform; 3],
        [Varying, Uniform, Varying],
        [Uniform, Varying, Uniform],
    ];
    for word in EDGES
        .into_iter()
        .step_by(3)
        .chain([1, 7, 0x3f80_0000, 0x4000_0000, u32::MAX])
    {
        let [other, constant] = [Constant(interesting_word(&mut rng)), Constant(word)];
        cases.extend([
            [Varying, constant, Varying],
            [Uniform, constant, Uniform],
            [constant, Varying, other],
        ]);
        cases.push([other, constant, other]);
    }
    for (case, shapes) in cases.into_iter().enumerate() {
        let (function, ()) = build(|| {
            let operand = |index: usize| match shapes[index] {
                Varying => argument().load_vector(index * LINE, Access::Ordered),
                Uniform => argument().load(index * LINE, Access::Ordered),
                Constant(word) => U32::from(word),
            };
            argument().store_vector(3 * LINE, code([0, 1, 2].map(operand)));
        });
        let routines = routines(&function);
        for _ in 0..if case < 4 { 400 } else { 8 } {
            let inputs = shapes.map(|shape| match shape {
                Varying => std::array::from_fn(|_| interesting_word(&mut rng)),
                Uniform => [interesting_word(&mut rng); LANES],
                Constant(word) => [word; LANES],
            });
            for (backend, routine) in &routines {
                let mut memory = [inputs[0], inputs[1], inputs[2], [0; LANES]];
                run(routine, &mut memory);
                for (lane, &got) in memory[3].iter().enumerate() {
                    let operands = inputs.map(|lanes| lanes[lane]);
                    assert!(
                        accepts(inputs, lane, got),
                        "{name} on {backend}, {shapes:?}: {operands:x?} gave {got:x}"
                    );
                }
            }
        }
    }
}

pub fn check_words(name: &str, code: impl Fn([U32; 3]) -> U32, expected: impl Fn([u32; 3]) -> u32) {
    check(name, code, |inputs, lane, got| {
        got == expected(inputs.map(|lanes| lanes[lane]))
    });
}
