//! Random programs on every back end, against a scalar run of each lane.

use fastrand::Rng;
use scoria_jit::{
    Access, LANES, Lanes, Tier, U32, Var, argument, build, for_range, in_order_from_here,
};

use crate::harness::{LINE, routines, routines_at, run};
use crate::program::{Statement, emit, execute, generate};

/// More than any back end has registers for.
const VARIABLES: usize = 40;

/// A line for each variable.
fn random_inputs(rng: &mut Rng, varies: &[bool]) -> Vec<Lanes> {
    let mut lines = Vec::new();
    for &varies in varies {
        let line = if varies {
            std::array::from_fn(|_| rng.u32(..))
        } else {
            [rng.u32(..); LANES]
        };
        lines.push(line);
    }
    lines
}

fn words_of_lane(lines: &[Lanes], lane: usize) -> Vec<u32> {
    lines.iter().map(|line| line[lane]).collect()
}

/// Line 0 takes the trace, and each variable has one of the lines after it.
fn emit_once(program: &[Statement], varies: &[bool]) {
    let mut state = Vec::new();
    for (index, &varies) in varies.iter().enumerate() {
        let at = (1 + index) * LINE;
        let initial = if varies {
            argument().load_vector(at, Access::Ordered)
        } else {
            argument().load(at, Access::Ordered)
        };
        state.push(Var::new(initial));
    }
    emit(program, &state, &mut Vec::new(), &|word| {
        let trace = argument().load_vector(0, Access::Ordered) * 31 + word;
        argument().write(U32::lane_index() * 4, None, 4, &[trace]);
    });
    for (index, var) in state.iter().enumerate() {
        argument().store_vector((1 + index) * LINE, var.get());
    }
}

/// The memory that `emit_once` should leave.
fn execute_once(program: &[Statement], inputs: &[Lanes]) -> Vec<Lanes> {
    let mut memory = vec![[0; LANES]; 1 + inputs.len()];
    for lane in 0..LANES {
        let mut state = words_of_lane(inputs, lane);
        execute(program, &mut state, &mut memory[0][lane]);
        for (line, word) in memory[1..].iter_mut().zip(state) {
            line[lane] = word;
        }
    }
    memory
}

#[test]
fn random_programs_match_a_scalar_run() {
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let variables = rng.usize(2..=VARIABLES);
        let varying_share = rng.u8(..4);
        let varies: Vec<bool> = (0..variables)
            .map(|_| rng.u8(..6) < varying_share)
            .collect();
        let program = generate(&mut rng, 0, variables);
        let (function, ()) = build(|| emit_once(&program, &varies));
        let routines = routines(&function);
        for _ in 0..4 {
            let inputs = random_inputs(&mut rng, &varies);
            let expected = execute_once(&program, &inputs);
            for (backend, routine) in &routines {
                let mut memory = vec![[0; LANES]];
                memory.extend(&inputs);
                // SAFETY: there is a line for the trace and one for each variable.
                unsafe { run(routine, &mut memory) };
                assert!(memory == expected, "seed {seed} on {backend}");
            }
        }
    }
}

/// In the test of stages, line 0 has the count and then takes a total, and lines 1 and 2 take
/// results in order. Then come the inputs of each iteration.
const RESULT_LINES: usize = 3;
const INPUTS_START: u32 = (RESULT_LINES * LINE) as u32;

/// The size of the inputs of all iterations.
fn input_bytes(stride: u32) -> U32 {
    argument().load(0, Access::Invariant) * stride
}

/// The variables of the iteration at `offset`, loaded in every way there is.
fn load_variables(varies: &[bool], offset: U32, stride: u32) -> Vec<Var<U32>> {
    let inputs = argument().offset(offset + INPUTS_START);
    let mut state = Vec::new();
    for (index, &varies) in varies.iter().enumerate() {
        let at = index * LINE;
        let initial = match (varies, index % 3) {
            (false, _) => inputs.load(at, Access::Ordered),
            (true, 0) => inputs.gather(U32::lane_index() * 4, at, 1, Access::Ordered)[0],
            // Each lane's word is the second of the two that it reads.
            (true, 1) => {
                let offsets = U32::lane_index() * 4 + (offset + (INPUTS_START + at as u32) - 4);
                let limit = input_bytes(stride) + INPUTS_START;
                let pair = argument().read(offsets, Some(limit), 2, Access::Ordered);
                pair[1] + (pair[0] | 1).eq(0).then_word(1)
            }
            (true, _) => inputs.load_vector(at, Access::Ordered),
        };
        state.push(Var::new(initial));
    }
    state
}

fn emit_iteration(program: &[Statement], state: &[Var<U32>], total: &Var<U32>) {
    // A pointer and both kinds of condition have to pass through every stage.
    let is_odd = (state[0].get() & 1).ne(0);
    let is_less = state[1].get().lt(state[0].get());
    let odd_output = argument().offset(2 * LINE as u32);
    let even_output = argument().offset(LINE as u32);
    let output = is_odd.select(odd_output, even_output);

    let trace = Var::new(U32::from(0));
    emit(program, state, &mut Vec::new(), &|word| {
        trace.set(trace.get() * 31 + word);
    });
    let mut digest = trace.get();
    for var in state {
        digest = digest * 7 + var.get();
    }

    in_order_from_here();
    let result = output.load_vector(0, Access::Ordered) * 3 + digest + is_less.then_word(5);
    output.store_vector(0, result);
    total.set(total.get() * 5 + digest + is_odd.then_word(9));
}

fn emit_iterations(program: &[Statement], varies: &[bool]) {
    let total = Var::new(U32::from(0));
    let stride = (varies.len() * LINE) as u32;
    for_range(U32::from(0), input_bytes(stride), stride, |offset| {
        let state = load_variables(varies, offset, stride);
        emit_iteration(program, &state, &total);
    });
    argument().store_vector(0, total.get());
}

/// The results that `emit_iterations` should leave in a lane, given the inputs of each iteration.
fn execute_iterations(program: &[Statement], iterations: &[Vec<Lanes>], lane: usize) -> Vec<u32> {
    let mut results = vec![0_u32; RESULT_LINES];
    for inputs in iterations {
        let mut state = words_of_lane(inputs, lane);
        let odd = state[0] & 1;
        let less = u32::from(state[1] < state[0]);
        let mut digest = 0;
        execute(program, &mut state, &mut digest);
        for word in state {
            digest = digest.wrapping_mul(7).wrapping_add(word);
        }

        let output = &mut results[1 + odd as usize];
        *output = output
            .wrapping_mul(3)
            .wrapping_add(digest)
            .wrapping_add(5 * less);
        let total = &mut results[0];
        *total = total
            .wrapping_mul(5)
            .wrapping_add(digest)
            .wrapping_add(9 * odd);
    }
    results
}

#[test]
fn random_programs_match_a_scalar_run_in_stages() {
    let mut staged = 0;
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let variables = rng.usize(2..=VARIABLES / 2);
        let varying_share = rng.u8(1..6);
        // The first variable picks a pointer, so it has to be uniform.
        let mut varies = vec![false];
        for _ in 1..variables {
            varies.push(rng.u8(..6) < varying_share);
        }
        let mut program = Vec::new();
        for _ in 0..3 {
            program.extend(generate(&mut rng, 0, variables));
        }
        let (function, ()) = build(|| emit_iterations(&program, &varies));
        let mut routines = routines_at(&function, &[Tier::Staged]);
        staged += usize::from(!routines.is_empty());
        if seed % 8 == 0 {
            routines.extend(routines_at(&function, &[Tier::FinestStages]));
        }

        let random_count = rng.usize(..40);
        for count in [0, 1, 16, random_count] {
            let mut iterations = Vec::new();
            for _ in 0..count {
                iterations.push(random_inputs(&mut rng, &varies));
            }
            let expected: [Vec<u32>; LANES] =
                std::array::from_fn(|lane| execute_iterations(&program, &iterations, lane));
            for (backend, routine) in &routines {
                let mut memory = vec![[count as u32; LANES], [0; LANES], [0; LANES]];
                memory.extend(iterations.concat());
                // SAFETY: the inputs of `count` iterations follow the results.
                unsafe { run(routine, &mut memory) };
                let got = std::array::from_fn(|lane| words_of_lane(&memory[..RESULT_LINES], lane));
                assert!(
                    got == expected,
                    "seed {seed} with {count} iterations on {backend}"
                );
            }
        }
    }
    assert!(staged > 400, "only {staged} programs were cut into stages");
}
