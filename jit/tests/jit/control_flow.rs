//! Seeded random programs with nested, divergent control flow, against a scalar run of each lane.

use fastrand::Rng;
use scoria_jit::{
    Access, Bool, LANES, Label, Tier, U32, Var, argument, build, for_range, in_order_from_here,
    repeat,
};

use crate::harness::{LINE, routines, routines_at, run};

/// More than any back end has registers for.
const VARIABLES: usize = 40;

#[derive(Debug)]
enum Statement {
    Assign {
        to: usize,
        op: u8,
        from: [usize; 3],
    },
    Constant {
        to: usize,
        word: u32,
    },
    /// Adds a variable to the lane's trace in memory.
    Trace(usize),
    /// Leaves the block that many levels out, if the variable has the bit.
    Break {
        levels: usize,
        test: Option<(usize, u32)>,
    },
    Block(Vec<Statement>),
    /// Also a block. Runs as often as the variable's low bits say, or a constant number of times.
    Loop {
        count: Result<usize, u32>,
        counter: usize,
        body: Vec<Statement>,
    },
}

fn generate(rng: &mut Rng, depth: usize, variables: usize) -> Vec<Statement> {
    let statement = |rng: &mut Rng| {
        let [to, a, b, c] = [(); 4].map(|()| rng.usize(..variables));
        match rng.u8(..20) {
            0..=2 if depth < 5 => Statement::Block(generate(rng, depth + 1, variables)),
            3 | 4 if depth < 4 => {
                let count = if rng.bool() { Ok(a) } else { Err(rng.u32(..4)) };
                Statement::Loop {
                    count,
                    counter: to,
                    body: generate(rng, depth + 1, variables),
                }
            }
            5..=8 if depth > 0 => Statement::Break {
                levels: rng.usize(..depth),
                test: (rng.u8(..6) > 0).then(|| (a, 1 << rng.u32(..3))),
            },
            9 => Statement::Trace(a),
            10 => Statement::Constant {
                to,
                word: rng.u32(..9),
            },
            _ => Statement::Assign {
                to,
                op: rng.u8(..6),
                from: [a, b, c],
            },
        }
    };
    (0..rng.usize(2..if depth == 0 { 24 } else { 9 }))
        .map(|_| statement(rng))
        .collect()
}

/// Returns the levels still to leave.
fn execute(body: &[Statement], state: &mut [u32], trace: &mut u32) -> Option<usize> {
    for statement in body {
        let leaving = match statement {
            Statement::Assign { to, op, from } => {
                let [a, b, c] = from.map(|index| state[index]);
                let fused = ((a & 255) * (b & 255) + (c & 255)) ^ c;
                state[*to] = [
                    a.wrapping_add(b),
                    a.wrapping_sub(c),
                    a ^ (b >> 1),
                    a.wrapping_mul(b | 1),
                    if a < b { c } else { a },
                    fused,
                ][*op as usize];
                None
            }
            Statement::Constant { to, word } => (state[*to] = *word, None).1,
            Statement::Trace(from) => {
                (
                    *trace = trace.wrapping_mul(31).wrapping_add(state[*from]),
                    None,
                )
                    .1
            }
            Statement::Break { levels, test }
                if test.is_none_or(|(var, bit)| state[var] & bit != 0) =>
            {
                return Some(*levels);
            }
            Statement::Break { .. } => None,
            Statement::Block(body) => execute(body, state, trace),
            Statement::Loop {
                count,
                counter,
                body,
            } => (0..count.map_or_else(|count| count, |var| state[var] & 3)).find_map(|index| {
                state[*counter] = state[*counter].wrapping_add(index);
                execute(body, state, trace)
            }),
        };
        if let Some(levels @ 1..) = leaving {
            return Some(levels - 1);
        }
    }
    None
}

fn emit(body: &[Statement], state: &[Var<U32>], labels: &mut Vec<Label>, trace: &dyn Fn(U32)) {
    for statement in body {
        match statement {
            Statement::Assign { to, op, from } => {
                let [a, b, c] = from.map(|index| state[index].get());
                let [x, y, z] = [a, b, c].map(|word| (word & 255).signed().to_float());
                let fused = x.mul_add(y, z).to_int().unsigned() ^ c;
                state[*to].set(
                    [
                        a + b,
                        a - c,
                        a ^ (b >> 1),
                        a * (b | 1),
                        a.lt(b).select(c, a),
                        fused,
                    ][*op as usize],
                );
            }
            Statement::Constant { to, word } => state[*to].set(U32::from(*word)),
            Statement::Trace(from) => trace(state[*from].get()),
            Statement::Break { levels, test } => {
                let condition = test.map_or(Bool::from(true), |(var, bit)| {
                    (state[var].get() & bit).ne(0)
                });
                labels[labels.len() - 1 - levels].jump_if(condition);
            }
            Statement::Block(body) => {
                labels.push(Label::ahead());
                emit(body, state, labels, trace);
                labels.pop().unwrap().place();
            }
            Statement::Loop {
                count,
                counter,
                body,
            } => {
                let count = count.map_or_else(U32::from, |var| state[var].get() & 3);
                let index = Var::new(U32::from(0));
                labels.push(Label::ahead());
                repeat(|| {
                    let current = index.get();
                    labels.last().unwrap().jump_if(current.ge(count));
                    state[*counter].set(state[*counter].get() + current);
                    emit(body, state, labels, trace);
                    index.set(current + 1);
                });
                labels.pop().unwrap().place();
            }
        }
    }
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
        let (function, ()) = build(|| {
            let load = |(index, &varies): (usize, &bool)| {
                let at = (1 + index) * LINE;
                Var::new(if varies {
                    argument().load_vector(at, Access::Ordered)
                } else {
                    argument().load(at, Access::Ordered)
                })
            };
            let state: Vec<Var<U32>> = varies.iter().enumerate().map(load).collect();
            emit(&program, &state, &mut Vec::new(), &|word| {
                let trace = argument().load_vector(0, Access::Ordered) * 31 + word;
                argument().write(U32::lane_index() * 4, None, 4, &[trace]);
            });
            for (index, var) in state.iter().enumerate() {
                argument().store_vector((1 + index) * LINE, var.get());
            }
        });
        let routines = routines(&function);
        for _ in 0..4 {
            let line = |&varies: &bool| {
                if varies {
                    [(); LANES].map(|()| rng.u32(..))
                } else {
                    [rng.u32(..); LANES]
                }
            };
            let initial: Vec<[u32; LANES]> = [[0; LANES]]
                .into_iter()
                .chain(varies.iter().map(line))
                .collect();
            let mut expected = initial.clone();
            for lane in 0..LANES {
                let mut state: Vec<u32> = initial[1..].iter().map(|line| line[lane]).collect();
                let mut trace = 0;
                execute(&program, &mut state, &mut trace);
                for (line, word) in expected.iter_mut().zip([trace].into_iter().chain(state)) {
                    line[lane] = word;
                }
            }
            for (backend, routine) in &routines {
                let mut memory = initial.clone();
                run(routine, &mut memory);
                assert!(memory == expected, "seed {seed} on {backend}");
            }
        }
    }
}

/// Line 0 has the count, and lines 1 and 2 take results in order. Then come the inputs of each iteration.
#[test]
fn random_programs_match_a_scalar_run_in_stages() {
    let mut staged = 0;
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let variables = rng.usize(2..=VARIABLES / 2);
        let varying_share = rng.u8(1..6);
        let varies: Vec<bool> = (0..variables)
            .map(|index| index > 0 && rng.u8(..6) < varying_share)
            .collect();
        let program: Vec<Statement> = (0..3)
            .flat_map(|_| generate(&mut rng, 0, variables))
            .collect();
        let (function, ()) = build(|| {
            let total = Var::new(U32::from(0));
            let stride = (variables * LINE) as u32;
            for_range(
                U32::from(0),
                argument().load(0, Access::Invariant) * stride,
                stride,
                |offset| {
                    let inputs = argument().offset(offset + 3 * LINE as u32);
                    let load = |(index, &varies): (usize, &bool)| match (varies, index % 3) {
                        (false, _) => inputs.load(index * LINE, Access::Ordered),
                        (true, 0) => {
                            inputs.gather(U32::lane_index() * 4, index * LINE, 1, Access::Ordered)
                                [0]
                        }
                        // Each lane's word is the second of the two that it reads.
                        (true, 1) => {
                            let offsets = U32::lane_index() * 4
                                + (offset + (3 + index as u32) * LINE as u32 - 4);
                            let limit =
                                argument().load(0, Access::Invariant) * stride + 3 * LINE as u32;
                            let pair = argument().read(offsets, Some(limit), 2, Access::Ordered);
                            pair[1] + (pair[0] | 1).eq(0).then_word(1)
                        }
                        (true, _) => inputs.load_vector(index * LINE, Access::Ordered),
                    };
                    let state: Vec<Var<U32>> =
                        varies.iter().enumerate().map(load).map(Var::new).collect();
                    // A pointer and both kinds of condition have to pass through every stage.
                    let is_odd = (state[0].get() & 1).ne(0);
                    let is_less = state[1].get().lt(state[0].get());
                    let output = is_odd.select(
                        argument().offset(2 * LINE as u32),
                        argument().offset(LINE as u32),
                    );
                    let trace = Var::new(U32::from(0));
                    emit(&program, &state, &mut Vec::new(), &|word| {
                        trace.set(trace.get() * 31 + word)
                    });
                    let digest = state
                        .iter()
                        .fold(trace.get(), |digest, var| digest * 7 + var.get());
                    in_order_from_here();
                    output.store_vector(
                        0,
                        output.load_vector(0, Access::Ordered) * 3 + digest + is_less.then_word(5),
                    );
                    total.set(total.get() * 5 + digest + is_odd.then_word(9));
                },
            );
            argument().store_vector(0, total.get());
        });
        let mut routines = routines_at(&function, &[Tier::Staged]);
        staged += usize::from(!routines.is_empty());
        if seed % 8 == 0 {
            routines.extend(routines_at(&function, &[Tier::FinestStages]));
        }
        for count in [0, 1, 16, rng.usize(..40)] {
            let line = |&varies: &bool| {
                if varies {
                    [(); LANES].map(|()| rng.u32(..))
                } else {
                    [rng.u32(..); LANES]
                }
            };
            let inputs = varies.iter().cycle().take(count * variables).map(line);
            let initial = Vec::from_iter(
                [[count as u32; LANES], [0; LANES], [0; LANES]]
                    .into_iter()
                    .chain(inputs),
            );
            let mut expected = [[0_u32; LANES]; 3];
            for (lane, inputs) in (0..LANES).flat_map(|lane| {
                initial[3..]
                    .chunks(variables)
                    .map(move |lines| (lane, lines))
            }) {
                let mut state: Vec<u32> = inputs.iter().map(|line| line[lane]).collect();
                let mut trace = 0;
                let odd = state[0] & 1;
                let less = u32::from(state[1] < state[0]);
                execute(&program, &mut state, &mut trace);
                let digest = state.iter().fold(trace, |digest, &word| {
                    digest.wrapping_mul(7).wrapping_add(word)
                });
                for (line, factor, extra) in [(1 + odd as usize, 3, 5 * less), (0, 5, 9 * odd)] {
                    expected[line][lane] = expected[line][lane]
                        .wrapping_mul(factor)
                        .wrapping_add(digest)
                        .wrapping_add(extra);
                }
            }
            for (backend, routine) in &routines {
                let mut memory = initial.clone();
                run(routine, &mut memory);
                assert!(
                    memory[..3] == expected,
                    "seed {seed} with {count} iterations on {backend}"
                );
            }
        }
    }
    assert!(staged > 400, "only {staged} programs were cut into stages");
}
