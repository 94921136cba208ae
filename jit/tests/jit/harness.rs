//! Compiles a function for every back end, runs it, and checks an operation on many operands.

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
    REPORTED.call_once(report_unsupported);
    Backend::ALL
        .into_iter()
        .filter(|backend| backend.is_supported())
}

fn report_unsupported() {
    for backend in Backend::ALL {
        if !backend.is_supported() {
            // The harness hides what a passing test prints with `eprintln!`, but not this.
            let name = backend.name();
            let line = format!("NOT TESTED: this CPU cannot run the {name} back end\n");
            std::io::stderr().write_all(line.as_bytes()).unwrap();
        }
    }
}

/// The function on every back end, with and without the optional passes.
pub fn routines(function: &Function) -> Vec<(String, Routine)> {
    routines_at(function, &[Tier::Hot, Tier::First, Tier::Unoptimised])
}

/// The function on every back end, at those of `tiers` that it has a use for. Each pass is
/// verified.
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

/// Runs a routine to its end, with `memory` as its argument.
///
/// # Safety
/// Its accesses stay inside `memory` or are otherwise valid, and any bits make a valid `T`.
pub unsafe fn run<T: Copy>(routine: &Routine, memory: &mut [T]) {
    // SAFETY: passed on from the caller.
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

impl Shape {
    /// The operand whose input is at this offset from the argument.
    fn load(self, at: usize) -> U32 {
        match self {
            Shape::Varying => argument().load_vector(at, Access::Ordered),
            Shape::Uniform => argument().load(at, Access::Ordered),
            Shape::Constant(word) => U32::from(word),
        }
    }

    fn random_input(self, rng: &mut fastrand::Rng) -> Lanes {
        match self {
            Shape::Varying => std::array::from_fn(|_| interesting_word(rng)),
            Shape::Uniform => [interesting_word(rng); LANES],
            Shape::Constant(word) => [word; LANES],
        }
    }
}

const CASES_WITHOUT_CONSTANTS: [[Shape; 3]; 4] = [
    [Shape::Varying; 3],
    [Shape::Uniform; 3],
    [Shape::Varying, Shape::Uniform, Shape::Varying],
    [Shape::Uniform, Shape::Varying, Shape::Uniform],
];

fn cases_with_constants(rng: &mut fastrand::Rng) -> Vec<[Shape; 3]> {
    use Shape::{Constant, Uniform, Varying};
    let some_edges = EDGES.into_iter().step_by(3);
    let others = [1, 7, 1.0_f32.to_bits(), 2.0_f32.to_bits(), u32::MAX];
    let mut cases = Vec::new();
    for word in some_edges.chain(others) {
        let constant = Constant(word);
        let other = Constant(interesting_word(rng));
        cases.extend([
            [Varying, constant, Varying],
            [Uniform, constant, Uniform],
            [constant, Varying, other],
            [other, constant, other],
        ]);
    }
    cases
}

/// Checks `code` for varying, uniform and constant operands. `accepts` is given the operands, a
/// lane, and the result in that lane.
pub fn check(
    name: &str,
    code: impl Fn([U32; 3]) -> U32,
    accepts: impl Fn([Lanes; 3], usize, u32) -> bool,
) {
    let mut rng = fastrand::Rng::with_seed(name.len() as u64);
    let mut cases = CASES_WITHOUT_CONSTANTS.to_vec();
    cases.extend(cases_with_constants(&mut rng));
    for (case, shapes) in cases.into_iter().enumerate() {
        let (function, ()) = build(|| {
            let memory = argument();
            let operands = std::array::from_fn(|index| shapes[index].load(index * LINE));
            memory.store_vector(3 * LINE, code(operands));
        });
        let routines = routines(&function);
        let rounds = if case < CASES_WITHOUT_CONSTANTS.len() {
            400
        } else {
            8
        };
        for _ in 0..rounds {
            let inputs = shapes.map(|shape| shape.random_input(&mut rng));
            for (backend, routine) in &routines {
                let mut memory = [inputs[0], inputs[1], inputs[2], [0; LANES]];
                // SAFETY: there is a line for each operand and one for the result.
                unsafe { run(routine, &mut memory) };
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
